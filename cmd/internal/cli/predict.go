package cli

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

func (a *App) predictCommand() *cobra.Command {
	var (
		f      evalFlags
		folder string
	)
	c := &cobra.Command{
		Use: "predict DATASET... --model RUN --out DIR", Short: "Write a model's designs", Args: cobra.MinimumNArgs(1),
		Long: `Predict a design for each problem, analyse it, and write it as DIR/<id>.npz.

With --repair, a design that fails is mended by a few SIMP steps, with at most 10% more material.
A rerun goes on where an interrupted one stopped.`,
		Example: `  selto predict test.tar.gz --model run --out predictions --repair
  selto predict test.tar.gz --designs others --out mended --repair`,
	}
	c.Flags().StringVarP(&folder, "out", "o", "", "folder for the designs")
	a.addEvalFlags(c, &f, "one in DIR")
	require(c, "out")
	c.MarkFlagsOneRequired("model", "designs")
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		dataset, release, err := a.openEvaluation(ctx, &f, devices, args)
		if err != nil {
			return err
		}
		defer release()
		if err := keepApart(folder, seltoSuffix); err != nil {
			return err
		}
		f.Criteria = []criteria.Criterion{criteria.VolumeFraction{}, criteria.Fail{}}
		f.OnDesign = func(design voxel.Design, raw, final train.Row) error {
			record := datasets.Record{Repaired: raw.Fail && !final.Fail}
			if final.Fail {
				record.Warnings = []string{final.Reason}
			}
			return a.writeDesign(folder, raw.ID, datasets.Result{Design: design, Record: record})
		}
		// One design that is there already shows, before any is added, whether the folder is another model's.
		ids := dataset.IDs()
		if i := slices.IndexFunc(ids, func(id string) bool { return atomicfile.Exists(resultPath(folder, id)) }); i >= 0 && !a.overwrite {
			if _, err := train.Evaluate(ctx, dataset.Filter(func(id string) bool { return id == ids[i] }), f.EvaluateOptions); err != nil {
				return err
			}
		}
		finish := f.checkpointBeside(filepath.Join(folder, "predictions"))
		e, failed, err := a.evaluate(ctx, dataset, f.EvaluateOptions)
		finish(err)
		if err != nil {
			return err
		}
		a.println("%d designs are in %s", len(e.Rows), folder)
		return cmp.Or(a.printEvaluation(e, failed), failed.verdict(dataset.Len()))
	})
}
