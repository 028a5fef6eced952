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
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

func (a *App) predictCommand() *cobra.Command {
	var (
		f        evalFlags
		folder   string
		volume   float64
		noVerify bool
	)
	c := &cobra.Command{
		Use: "predict DATASET... --model RUN --out DIR", Short: "Write a model's designs", Args: cobra.MinimumNArgs(1),
		Long: `Predict a design for each problem, analyse it, and write it as DIR/<id>.npz.

DATASET may be a problem file, a deck or a built-in problem too. A design meets its problem's budget, or that of --volume.
With --refine, each design is stiffened by so many solves, and written binary.
With --repair, a design that fails is mended by a few SIMP steps, within its budget or else with at most 10% more material.
A rerun goes on where an interrupted one stopped.`,
		Example: `  selto predict test.tar.gz --model run --out predictions --repair
  selto predict test.tar.gz --designs others --out mended --repair
  selto predict bracket.toml --model builtin --refine 5 --out designs --volume 0.2`,
	}
	c.Flags().StringVarP(&folder, "out", "o", "", "folder for the designs")
	positiveFlag(c, &volume, "volume", "budget of every design, as a share of the grid (default: the problem's own, if any)")
	c.Flags().BoolVar(&noVerify, "no-verify", false, "judge failure at the voxels' centres, which spares the check of the part")
	a.addEvalFlags(c, &f, "one in DIR")
	c.MarkFlagsMutuallyExclusive("volume", "designs")
	require(c, "out")
	c.MarkFlagsOneRequired("model", "designs")
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		if volume > 1 {
			return usagef("--volume is %g; it is a share of the grid, at most 1", volume)
		}
		dataset, release, err := a.openEvaluation(ctx, &f, devices, args)
		if err != nil {
			return err
		}
		defer release()
		if volume > 0 {
			dataset = dataset.WithBudget(volume)
			if model, ok := f.Predictor.(*models.Model); ok {
				model.FollowBudgets()
			}
		}
		if err := keepApart(folder, seltoSuffix); err != nil {
			return err
		}
		var fail criteria.Fail
		if noVerify {
			fail.Stress = criteria.AtCentres
		}
		f.Criteria = []criteria.Criterion{criteria.VolumeFraction{}, fail}
		if _, seeksStiffness := f.Predictor.(train.Refiner); seeksStiffness || f.Refine > 0 {
			f.Criteria = append(f.Criteria, criteria.ComplianceJoule{})
		}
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
