package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/train"
)

// optimizerFlags are those of selto train that a learned optimizer takes.
var optimizerFlags = []string{
	"learned-optimizer", "out", "samples", "epochs", "max-time", "seed", "unlabelled", "batch-size", "rate", "precision",
	"checkpoint-every", "memory", "overwrite", "threads", "device", "json", "quiet",
}

func refuseUNetFlags(c *cobra.Command) (err error) {
	c.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains(optimizerFlags, flag.Name) {
			err = cmp.Or(err, usagef("--%s is for a U-Net, and not for --learned-optimizer", flag.Name))
		}
	})
	return err
}

func (a *App) trainOptimizer(ctx context.Context, dataset *datasets.Dataset, f *trainFlags, sources []string) error {
	options := learned.Options{
		Epochs: f.Epochs, MaxTime: f.MaxTime, BatchSize: f.BatchSize, Rate: f.Rate, Seed: f.Seed, BFloat16: f.Precision == train.BFloat16,
		Folder: f.Folder, CheckpointEvery: f.CheckpointEvery,
		OnStep: func(progress float64) { a.showProgress(progress, "training") },
	}
	if f.volume > 0 {
		dataset = dataset.WithBudget(f.volume)
	}
	var failed failures
	var result *learned.Result
	err := a.inRunFolder(f.Folder, func() (err error) {
		failed = nil
		options.OnSample = a.counter("reading problems", dataset.Len(), &failed)
		result, err = learned.Train(ctx, dataset, options)
		return err
	})
	if err == nil {
		err = noteSources(f.Folder, sources, dataset)
	}
	if err != nil {
		return err
	}
	last := result.History[len(result.History)-1]
	a.println("%d problems in %.0f s; the model is in %s", last.Problems, last.Seconds, f.Folder)
	if err = a.printJSON(map[string]any{"history": result.History, "failed": failed}); len(failed) > 0 {
		err = fmt.Errorf("%d samples gave an error; the model was trained without them", len(failed))
	}
	return err
}
