package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/sheet"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
)

type sweepPoint struct {
	Samples         int    `json:"sample_count"`
	IoU             number `json:"iou"`
	FailPercent     number `json:"fail_percent"`
	ComplianceError number `json:"median_compliance_error"`
	UnfitPercent    number `json:"unfit_percent"`
}

func (a *App) sweepCommand() *cobra.Command {
	var (
		f          trainFlags
		validation string
		sizes      []int
	)
	c := &cobra.Command{
		Use: "sweep DATASET... --val DATASET --out DIR", Short: "Plot IoU and fail percentage against training-set size", Args: cobra.MinimumNArgs(1),
		Long: `Train one model per size, each on a subset that contains the smaller ones, and score it on --val, which picks
no checkpoint. DIR gets the runs, sweep.csv and sweep.png. --epochs and --max-time are per model.`,
		Example: `  selto sweep train.tar.gz --val val.tar.gz --sizes 10,30,100,300 --max-time 2m --out sweep`,
	}
	c.Flags().StringVar(&validation, "val", "", "dataset that the models are scored on")
	c.Flags().IntSliceVar(&sizes, "sizes", nil, "training-set sizes (default: all, and a third as many down to 5)")
	a.addTrainFlags(c, &f)
	require(c, "val")
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		dataset, err := openDatasets(args...)
		test, testErr := datasets.Open(validation)
		if err = cmp.Or(err, testErr); err != nil {
			return err
		}
		for n, automatic := dataset.Len(), sizes == nil; automatic && (n >= 5 || sizes == nil); n /= 3 {
			sizes = append(sizes, n)
		}
		sizes = slices.Compact(slices.Sorted(slices.Values(sizes)))
		if sizes[0] < 1 || slices.Max(sizes) > dataset.Len() {
			return usagef("--sizes must be between 1 and the dataset's %d samples", dataset.Len())
		}
		var points []sweepPoint
		var failed failures
		for _, size := range sizes {
			point, err := a.sweepPoint(ctx, &f, devices, dataset.Subset(size, f.Seed), test, &failed)
			if err != nil {
				return fmt.Errorf("%d samples: %w", size, err)
			}
			points = append(points, point)
		}
		if err = a.reportSweep(points, failed, f.Folder); len(failed) > 0 {
			err = cmp.Or(err, fmt.Errorf("samples gave %d errors, and were left out", len(failed)))
		}
		return err
	})
}

func (a *App) sweepPoint(ctx context.Context, f *trainFlags, devices []tensor.Device, dataset, test *datasets.Dataset, failed *failures) (sweepPoint, error) {
	options, err := a.trainOptions(f, devices[0], dataset)
	if err != nil {
		return sweepPoint{}, err
	}
	options.Folder = filepath.Join(f.Folder, fmt.Sprint(dataset.Len()))
	a.note("training on %d samples", dataset.Len())
	result, err := a.train(ctx, dataset, options, failed)
	if err != nil {
		return sweepPoint{}, err
	}
	scores := []criteria.Criterion{criteria.IoU{}, criteria.ComplianceError{}}
	e, errs, err := a.evaluate(ctx, test, train.EvaluateOptions{Predictor: result.Model, Criteria: scores, Devices: devices})
	*failed = append(*failed, errs...)
	if err != nil {
		return sweepPoint{}, err
	}
	return sweepPoint{
		Samples: dataset.Len(), IoU: number(e.Mean("iou")), FailPercent: number(e.FailPercent()),
		ComplianceError: number(e.Median(complianceError)), UnfitPercent: number(e.UnfitPercent()),
	}, nil
}

func (a *App) reportSweep(points []sweepPoint, failed failures, folder string) error {
	rows := [][]any{{"sample_count", "iou", "fail_percent", "median_compliance_error", "unfit_percent"}}
	var iou, fail chart.Line
	for _, p := range points {
		rows = append(rows, []any{p.Samples, float64(p.IoU), float64(p.FailPercent), float64(p.ComplianceError), float64(p.UnfitPercent)})
		iou.Add(float64(p.Samples), float64(p.IoU))
		fail.Add(float64(p.Samples), float64(p.FailPercent))
	}
	a.table(rows)
	var table strings.Builder
	if err := cmp.Or(a.printJSON(map[string]any{"points": points, "failed": failed}), sheet.Encode(&table, rows)); err != nil {
		return err
	}
	csv := filepath.Join(folder, "sweep.csv")
	png := filepath.Join(folder, "sweep.png")
	// A sweep that only adds sizes or columns loses nothing of the earlier one.
	earlier, err := os.ReadFile(csv)
	contained := err == nil
	for line := range strings.Lines(string(earlier)) {
		widened := strings.TrimRight(line, "\r\n") + ","
		contained = contained && (strings.Contains("\n"+table.String(), "\n"+line) || strings.Contains("\n"+table.String(), "\n"+widened))
	}
	if err := cmp.Or(atomicfile.Vacant(csv, a.overwrite || contained), atomicfile.Vacant(png, a.overwrite || contained)); err != nil {
		return err
	}
	return cmp.Or(sheet.Write(csv, rows), chart.Write(png,
		chart.Panel{X: "training samples", Y: "IoU", LogX: true, Lines: []chart.Line{iou}},
		chart.Panel{X: "training samples", Y: "fail percentage", LogX: true, FromZero: true, Lines: []chart.Line{fail}}))
}
