package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/tensor"
)

func (a *App) generateCommand() *cobra.Command {
	var (
		f                  batchFlags
		options            datasets.GenerateOptions
		samples            int
		pictures, unsolved bool
	)
	c := &cobra.Command{
		Use: "generate --out DIR", Short: "Make a dataset of random problems, solved by SIMP", Args: cobra.NoArgs,
		Long: `Make a dataset of random problems in the style of SELTO, solved by SIMP.

A sample depends on its id and the seed alone, so a rerun with more samples adds to a folder.`,
		Example: `  selto generate --samples 200 --out discs
  selto generate --family hemisphere --loads 2 --samples 50 --seed 7 --out hemispheres`,
	}
	positiveFlag(c, &samples, "samples", "number of samples (default 100)")
	wordFlag(c, &options.Family, "family", "kind of problem", datasets.Disc, datasets.Hemisphere)
	positiveFlag(c, &options.Loads, "loads", "load patches: 1 or 2 (default 1)")
	c.Flags().Uint64Var(&options.Seed, "seed", 0, "seed of the problems")
	a.addBatchFlags(c, &f)
	c.Flag("volume").Usage = "budget, as a share of the whole grid (default: 0.12 for discs, 0.04 for hemispheres)"
	c.Flags().BoolVar(&pictures, "pictures", false, "write a PNG of each design")
	c.Flags().BoolVar(&unsolved, "unsolved", false, "write the problems alone, for training without labels")
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, _ []string) error {
		dataset, err := datasets.Generate(cmp.Or(samples, 100), options)
		if err == nil {
			dataset, err = a.part(dataset, &f)
		}
		if err != nil {
			return usage(err)
		}
		if unsolved {
			return a.writeProblems(ctx, dataset, f.Folder)
		}
		f.SIMP.Volume, f.NoPictures = options.Family.Volume(), !pictures
		return a.runBatch(ctx, devices, dataset, &f)
	})
}

func (a *App) writeProblems(ctx context.Context, dataset *datasets.Dataset, folder string) error {
	if err := keepApart(folder, seltoSuffix); err != nil {
		return err
	}
	a.resumes = true
	count := a.counter("writing", dataset.Len(), nil)
	for sample := range dataset.All() {
		design, err := sample.Load()
		if err == nil {
			err = a.writeDesign(folder, sample.ID, datasets.Result{Design: design})
		}
		if err = cmp.Or(err, count(sample.ID, nil), ctx.Err()); err != nil {
			return err
		}
	}
	a.println("%d problems are in %s", dataset.Len(), folder)
	return a.printJSON(map[string]any{"problems": dataset.IDs(), "failed": failures{}})
}
