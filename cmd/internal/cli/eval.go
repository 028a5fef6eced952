package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/format/sheet"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// evalFlags are shared by eval and predict.
type evalFlags struct {
	train.EvaluateOptions
	model, designs, shard string
	average, samples      int
	seed                  uint64
	// baselines and training are for eval alone.
	baselines bool
	training  []string
}

func (a *App) addEvalFlags(c *cobra.Command, f *evalFlags, defaultCheckpoint string) {
	c.Flags().StringVar(&f.model, "model", "", "a training run's folder, a model's file, or builtin")
	c.Flags().StringVar(&f.designs, "designs", "", "designs in place of a model's: a dataset, a folder of .npy or .npz, or one stacked array")
	c.MarkFlagsMutuallyExclusive("model", "designs")
	c.Flags().IntVar(&f.Refine, "refine", 0, "spend at most so many solves on stiffening each design, within its budget or else its own volume")
	c.Flags().BoolVar(&f.Repair, "repair", false, "mend designs that fail by a few SIMP steps")
	positiveFlag(c, &f.average, "average", "symmetries that a prediction averages over (default: as trained)")
	positiveFlag(c, &f.samples, "samples", "take only so many samples, drawn by --seed")
	c.Flags().Uint64Var(&f.seed, "seed", 0, "seed of --samples")
	c.Flags().StringVar(&f.Checkpoint, "checkpoint", "", "keep finished samples in this file, and skip those that it has (default: "+defaultCheckpoint+", until the end)")
	shardFlag(c, &f.shard, "all")
	a.memoryFlag(c)
	a.overwriteFlag(c)
}

// checkpointBeside gives a run that names no checkpoint one beside its output, if it has any. finish removes that one,
// unless the run ended in a way that a rerun can go on from.
func (f *evalFlags) checkpointBeside(output string) (finish func(error)) {
	if f.Checkpoint != "" || output == "" {
		return func(error) {}
	}
	if f.shard != "" {
		output += "." + strings.ReplaceAll(f.shard, "/", "-of-")
	}
	f.Checkpoint = output + ".evaluation"
	existed := atomicfile.Exists(f.Checkpoint)
	return func(err error) {
		if err == nil || !existed && isBadInput(err) {
			_ = os.Remove(f.Checkpoint)
		}
	}
}

// openEvaluation returns the samples, sets the predictor, and returns what must be called when it is no longer needed.
func (a *App) openEvaluation(ctx context.Context, f *evalFlags, devices []tensor.Device, paths []string) (*datasets.Dataset, func(), error) {
	open := openDataset
	if f.model != "" {
		open = a.openForModel
	}
	whole, err := openEach(paths, open)
	dataset := whole
	if err == nil {
		dataset, err = subset(dataset, f.samples, f.seed)
	}
	if err == nil {
		dataset, err = a.shard(dataset, f.shard)
	}
	f.Devices = devices
	switch {
	case err != nil:
		return nil, nil, err
	case f.model != "":
		model, err := a.loadModel(f.model, devices[0])
		if err != nil {
			return nil, nil, err
		}
		if unet, ok := model.(*models.Model); ok {
			unet.SetAverage(cmp.Or(f.average, unet.Config().Average))
		} else if f.average > 0 {
			return nil, nil, usagef("--average is for a U-Net; a learned optimizer takes one view of a problem")
		}
		f.Predictor = model
	case f.designs != "" && train.IsArrays(f.designs):
		arrays, err := train.OpenArrays(ctx, f.designs, whole)
		if err != nil {
			return nil, nil, err
		}
		if arrays.Matching != "" {
			a.note("%s: %s", f.designs, arrays.Matching)
		}
		f.Predictor = arrays
		return dataset, arrays.Close, nil
	case f.designs != "":
		designs, err := datasets.Open(f.designs)
		if err != nil {
			return nil, nil, err
		}
		stored, err := train.NewStored(ctx, designs)
		f.Predictor = stored
		return dataset, stored.Close, err
	}
	return dataset, func() {}, nil
}

func (a *App) evaluate(ctx context.Context, dataset *datasets.Dataset, options train.EvaluateOptions) (e *train.Evaluation, failed failures, err error) {
	return a.watch(options, dataset.Len(), func(options train.EvaluateOptions) (*train.Evaluation, error) {
		return train.Evaluate(ctx, dataset, options)
	})
}

// compare is evaluate with the baselines that the flags ask for.
func (a *App) compare(ctx context.Context, dataset *datasets.Dataset, f *evalFlags) (c *train.Comparison, failed failures, err error) {
	if !f.baselines {
		e, failed, err := a.evaluate(ctx, dataset, f.EvaluateOptions)
		return &train.Comparison{Evaluation: e}, failed, err
	}
	training, err := a.openTrainingSet(ctx, f)
	if err != nil {
		return nil, nil, err
	}
	passes := 2
	if training != nil {
		defer training.Close()
		if training.HasDesigns() {
			passes++
		}
	}
	_, failed, err = a.watch(f.EvaluateOptions, passes*dataset.Len(), func(options train.EvaluateOptions) (e *train.Evaluation, err error) {
		c, err = train.Compare(ctx, dataset, training, options)
		if c == nil {
			return nil, err
		}
		return c.Evaluation, err
	})
	return c, failed, err
}

// An evaluator runs an evaluation with the options that it is given.
type evaluator func(options train.EvaluateOptions) (*train.Evaluation, error)

// watch runs an evaluation of so many designs with its progress and its warnings.
func (a *App) watch(options train.EvaluateOptions, designs int, run evaluator) (e *train.Evaluation, failed failures, err error) {
	if options.Memory, err = a.memoryBudget(); err != nil {
		return nil, nil, err
	}
	options.OnSample = a.counter("evaluating", designs, &failed)
	a.resumes = a.resumes || options.Checkpoint != ""
	if e, err = run(options); e == nil {
		err = usage(err)
	} else if errors.Is(err, context.Canceled) && !a.resumes {
		err = errors.New("interrupted, and nothing is saved; with --checkpoint, --csv or --report a rerun goes on where it stopped")
	} else if e.Skipped > 0 {
		a.note("%d samples were finished earlier", e.Skipped)
	}
	if stored, ok := options.Predictor.(*train.Stored); ok && stored.OtherLoads() > 0 {
		a.say("warning: %d designs were made for other loads than the sample of their id has; are they of this dataset?", stored.OtherLoads())
	}
	return e, failed, err
}

func (a *App) evalCommand() *cobra.Command {
	var (
		f               evalFlags
		list, csv, page string
		perSample       bool
	)
	c := &cobra.Command{
		Use: "eval DATASET...", Short: "Judge designs and print the fail percentage", Args: cobra.MinimumNArgs(1),
		Long: `Judge designs and print each criterion's mean and median, and the fail and unfit percentages.

With --model or --designs, the dataset's own designs are the ground truth. With neither, they are judged themselves.
A design is unfit if it fails, or is at least twice as soft as the truth. With --refine, the figures are those of the
refined designs, and the raw ones stand beside them.
With --checkpoint, --csv or --report, a rerun goes on where an interrupted one stopped.`,
		Example: `  selto eval test.tar.gz --model run
  selto eval test.tar.gz --model run --refine 5 --baselines
  selto eval test.tar.gz --designs predictions --criteria iou,fail --csv samples.csv
  selto eval results --criteria "volume_constraint(limit=0.12, threshold=relu)"`,
	}
	a.addEvalFlags(c, &f, "one beside --csv or --report")
	c.Flags().BoolVar(&f.baselines, "baselines", false, "also judge the nearest training design, and cold SIMP with as many solves, and report twins")
	c.Flags().StringArrayVar(&f.training, "train", nil,
		"the training set, which implies --baselines; may be repeated (default: the one that the model's run has noted)")
	c.Flags().StringVar(&list, "criteria", "", "criteria, separated by commas (default: all that apply)")
	c.Flags().BoolVar(&f.Continuous, "continuous", false, "do not threshold the densities at 0.5")
	wordFlag(c, &f.Solver.Physics, "physics", "discretisation", fem.FEM, fem.FDM)
	elementFlag(c, &f.Solver.Element)
	positiveFlag(c, &f.Solver.Tolerance, "tolerance", "relative residual of each solve (default 1e-7)")
	c.Flags().BoolVar(&perSample, "per-sample", false, "print a row for each sample")
	c.Flags().StringVar(&csv, "csv", "", "write a row for each sample to this file")
	reportFlag(c, &page)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) (err error) {
		if c.Flags().Changed("criteria") {
			f.Criteria, err = criteria.ParseList(list)
		}
		f.Unfit = true
		f.baselines = f.baselines || len(f.training) > 0
		if f.baselines && f.model == "" && f.designs == "" {
			return usagef("baselines need --model or --designs to stand beside")
		}
		if err = cmp.Or(usage(err), atomicfile.Vacant(csv, a.overwrite), atomicfile.Vacant(page, a.overwrite)); err != nil {
			return err
		}
		dataset, release, err := a.openEvaluation(ctx, &f, devices, args)
		if err != nil {
			return err
		}
		defer release()
		report := &export.Report{Title: "Evaluation of " + filepath.Base(args[0])}
		if page != "" {
			f.OnDesign = func(design voxel.Design, row, final train.Row) error {
				return report.Add(ctx, devices[0], f.reportEntry(design, row, final))
			}
		}
		finish := f.checkpointBeside(cmp.Or(csv, page))
		e, failed, err := a.compare(ctx, dataset, &f)
		if err != nil {
			finish(err)
			return err
		}
		if perSample {
			a.table(sampleRows(e))
			a.println("")
		}
		if err = a.printComparison(e, failed); err == nil && csv != "" {
			err = a.write(csv, func(w io.Writer) error { return sheet.Encode(w, sampleRows(e)) })
		}
		report.Columns = e.Criteria
		report.Summary = summaryLines(e)
		if err == nil && page != "" {
			err = a.writeReport(ctx, page, report, failed)
		}
		finish(err)
		return cmp.Or(err, failed.verdict(dataset.Len()))
	})
}

// reportEntry takes a design's rows from before and after repair.
func (f *evalFlags) reportEntry(design voxel.Design, row, final train.Row) export.Entry {
	if row.Unfit() && !row.Fail {
		row.Reason = fmt.Sprintf("unfit: it is %.3g times as soft as the truth", 1+row.Value(complianceError))
	}
	if row.Fail && !final.Fail {
		row.Reason += "; shown repaired"
	}
	if f.Repair {
		row = beside(row, repairedStage, final)
	}
	if row.Unrefined != nil {
		row = beside(row, rawStage, *row.Unrefined)
	}
	return export.Entry{ID: row.ID, Values: row.Values, Reason: row.Reason, Design: design}
}
