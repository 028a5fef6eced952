package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

// batchFlags are shared by the commands that run a batch.
type batchFlags struct {
	batch.Options
	simp          simpFlags
	report, shard string
	noVerify      bool
}

// part is this process's share of a dataset.
func (a *App) part(dataset *datasets.Dataset, f *batchFlags) (_ *datasets.Dataset, err error) {
	if f.shard == "" {
		if f.shard, err = slurmShard(); err != nil {
			return nil, err
		}
	}
	if f.report != "" && f.shard != "" && f.shard != "0/1" {
		return nil, usagef("a shard's report would show only its part; when all are done, run again with --report and no shard")
	}
	return a.shard(dataset, f.shard)
}

func (a *App) addBatchFlags(c *cobra.Command, f *batchFlags) {
	c.Flags().StringVarP(&f.Folder, "out", "o", "", "folder for the results")
	require(c, "out")
	f.simp.add(c)
	positiveFlag(c, &f.Snapshots, "snapshots", "keep every so many iterations' design, as the dataset OUT/snapshots")
	c.Flags().DurationVar(&f.CheckpointEvery, "checkpoint-every", 0, "time between a long problem's checkpoints (default 1m)")
	shardFlag(c, &f.shard, "a Slurm array's, or else all")
	queueFlags(c, &f.Queue, "have workers solve the problems, through this NATS server")
	a.memoryFlag(c)
	a.overwriteFlag(c)
}

func (a *App) runCommand() *cobra.Command {
	var (
		f       batchFlags
		inputs  inputFlags
		samples int
		model   string
	)
	c := &cobra.Command{
		Use: "run INPUT... --out DIR", Short: "Optimize problems", Args: cobra.MinimumNArgs(1),
		Long: `Optimize problems, and leave DIR/<id>.npz and DIR/<id>.png for each.

INPUT is a problem file, a NASTRAN deck, a dataset, or a built-in problem: ` + strings.Join(datasets.BuiltinNames(), ", ") + `.
Flags override a problem file. The run of a problem file or a deck ends with the check of simp verify.
Without a budget, an unsolved sample keeps the one that it records; a solved one does so with --recorded-budget.
A rerun skips what is finished and resumes the rest.`,
		Example: `  simp run cantilever --out results
  simp run bracket.toml --out results --export stl,vti --report bracket.html
  simp run disc_simple_test.tar.gz --out discs --volume 0.12`,
	}
	a.addBatchFlags(c, &f)
	inputs.add(c)
	positiveFlag(c, &samples, "samples", "take only so many samples, drawn by --seed")
	c.Flag("seed").Usage = "seed of --samples and of the network method"
	c.Flags().StringVar(&model, "model", "", "start from this model's prediction: a training run's folder, a model's file, or builtin")
	c.Flags().BoolVar(&f.SIMP.RecordedBudget, "recorded-budget", false, "give solved samples the budget that they record, as unsolved ones get")
	c.Flags().BoolVar(&f.noVerify, "no-verify", false, "do not check the part of a problem file or a deck, nor hold its limits for that part")
	c.Flags().BoolVar(&f.NoPictures, "no-pictures", false, "write no PNG")
	c.Flags().StringSliceVar(&f.Exports, "export", nil, "also write each design as any of "+strings.Join(export.Formats(), ", "))
	c.Flags().BoolVar(&f.Animate, "animate", false, "write a GIF of each run, and its convergence curve")
	reportFlag(c, &f.report)
	return a.computing(c, func(ctx context.Context, devices []tensor.Device, args []string) error {
		dataset, err := a.gather(args, inputs, &f)
		if err == nil {
			dataset, err = subset(dataset, samples, f.simp.given.Seed)
		}
		if err == nil {
			dataset, err = a.part(dataset, &f)
		}
		if err != nil {
			return err
		}
		if model != "" {
			m, err := a.loadModel(model, devices[0])
			if err != nil {
				return err
			}
			f.Start = m.Predict
		}
		return a.runBatch(ctx, devices, dataset, &f)
	})
}

// gather joins the inputs, and notes the settings of those that are problem files.
func (a *App) gather(args []string, inputs inputFlags, f *batchFlags) (*datasets.Dataset, error) {
	var parts []*datasets.Dataset
	owners := map[string]string{}
	f.PerProblem = map[string]simp.Options{}
	for _, argument := range args {
		in, err := a.openInput(argument, inputs)
		if err != nil {
			return nil, err
		}
		for _, id := range in.IDs() {
			if other, taken := owners[strings.ToLower(id)]; taken {
				return nil, usagef("%s and %s both have the id %q, so their results would collide; give each its own --out", other, argument, id)
			}
			owners[strings.ToLower(id)] = argument
		}
		parts = append(parts, in.Dataset)
		f.Inputs = append(f.Inputs, argument)
		if problemfile.IsDeck(argument) {
			in.options = &simp.Options{}
		}
		if in.options != nil {
			in.options.Verify = !f.noVerify
			f.Inputs = append(f.Inputs, in.options.Sources()...)
			id := in.IDs()[0]
			if f.PerProblem[id], err = f.simp.apply(*in.options); err != nil {
				return nil, err
			}
			a.warn(argument+": ", f.PerProblem[id].Warnings())
		}
	}
	return datasets.Concat(parts...), nil
}

func (a *App) warn(prefix string, warnings []string) {
	for _, warning := range warnings {
		a.say("warning: %s%s", prefix, warning)
	}
}

func (a *App) runBatch(ctx context.Context, devices []tensor.Device, dataset *datasets.Dataset, f *batchFlags) (err error) {
	// Flags that only suit a problem file's own settings are fine where every input has such.
	if slices.ContainsFunc(dataset.IDs(), func(id string) bool { _, own := f.PerProblem[id]; return !own }) {
		if f.SIMP, err = f.simp.apply(f.SIMP); err != nil {
			return err
		}
	}
	if f.Memory, err = a.memoryBudget(); err != nil {
		return err
	}
	for i, format := range f.Exports {
		f.Exports[i] = strings.ToLower(strings.Trim(format, " ."))
	}
	if err := cmp.Or(f.Validate(), keepApart(f.Folder, seltoSuffix)); err != nil {
		return usage(err)
	}
	a.warn("", f.SIMP.Warnings())
	var (
		failed  failures
		mutex   sync.Mutex
		done    int
		running = map[string]float64{}
	)
	show := func(update func(), detail string) {
		mutex.Lock()
		defer mutex.Unlock()
		update()
		share := float64(done)
		for _, part := range running {
			share += part
		}
		a.showProgress(share/float64(dataset.Len()), "%d of %d done%s", done, dataset.Len(), detail)
	}
	f.Devices, f.Overwrite, a.resumes = devices, a.overwrite, true
	// Solved samples are left out, since scripts that run a folder of results again count on the default budget.
	f.BudgetsOfUnsolved = true
	elements := elementTeller{app: a}
	f.OnStep = func(s simp.Step) {
		elements.tellOfBatch(&f.Options, s.Problem)
		show(func() { running[s.Problem.Name] = float64(s.Iteration) / float64(s.Iterations) }, ", compliance "+formatCell(s.Compliance))
	}
	f.OnOutcome = func(o batch.Outcome) {
		a.noteFailure(&failed, o.ID, o.Err)
		show(func() { delete(running, o.ID); done++ }, "")
	}
	outcomes, err := batch.Run(ctx, dataset, f.Options)
	if outcomes == nil && err != nil {
		return err
	}
	results := a.printOutcomes(outcomes, len(failed), f.Folder)
	if f.report != "" && err == nil {
		err = a.reportOf(ctx, devices[0], f.Folder, f.report, results, failed)
	}
	return cmp.Or(a.printJSON(map[string]any{"results": results, "failed": failed}), err, failed.verdict(dataset.Len()))
}
