package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/setting"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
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
		Long: `Make a dataset of random problems, solved by SIMP.

The families disc and hemisphere are in the style of SELTO. The family mixed draws grids, supports, loads, holes and
budgets, in 2-D and 3-D. A sample depends on its id, the seed and the flags alone, so a rerun with more samples adds to a folder.`,
		Example: `  selto generate --samples 200 --out discs
  selto generate --family hemisphere --loads 2 --samples 50 --seed 7 --out hemispheres
  selto generate --family mixed --shape 64,64 --samples 3000 --out plates
  selto generate --family mixed --shape 16-40,16-32,8-24 --supports clamp,pin --cases 1 --unsolved --out blocks`,
	}
	positiveFlag(c, &samples, "samples", "number of samples (default 100)")
	wordFlag(c, &options.Family, "family", "kind of problem", datasets.Disc, datasets.Hemisphere, datasets.Mixed)
	positiveFlag(c, &options.Loads, "loads", "load patches: 1 or 2 (default 1)")
	addMixedFlags(c, &options)
	c.Flags().Uint64Var(&options.Seed, "seed", 0, "seed of the problems")
	a.addBatchFlags(c, &f)
	c.Flag("volume").Usage = "budget, as a share of the whole grid (default: 0.12 for discs, 0.04 for hemispheres, or as drawn)"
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
			return a.writeProblems(ctx, dataset, &f)
		}
		f.SIMP.Volume, f.NoPictures = options.Family.Volume(), !pictures
		return a.runBatch(ctx, devices, dataset, &f)
	})
}

func (a *App) writeProblems(ctx context.Context, dataset *datasets.Dataset, f *batchFlags) error {
	if err := keepApart(f.Folder, seltoSuffix); err != nil {
		return err
	}
	a.resumes = true
	var (
		failed   failures
		counting sync.Mutex
	)
	count := a.counter("writing", dataset.Len(), &failed)
	note := func(id string, err error) {
		counting.Lock()
		defer counting.Unlock()
		_ = count(id, err)
	}
	write := func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
		// The processor takes one sample at a time.
		p, err := withGivenBudget(designs[0].Problem, f.simp.given)
		if err != nil {
			return err
		}
		if err := a.writeDesign(f.Folder, p.Name, datasets.Result{Design: voxel.Design{Problem: p}}); err != nil {
			return stream.Stop(err)
		}
		note(p.Name, nil)
		return nil
	}
	if err := (stream.Job{Work: write, Fail: note}).Run(ctx, dataset); err != nil {
		return err
	}
	written := slices.DeleteFunc(dataset.IDs(), func(id string) bool {
		return slices.ContainsFunc(failed, func(f failure) bool { return f.ID == id })
	})
	a.println("%d problems are in %s", len(written), f.Folder)
	return cmp.Or(a.printJSON(map[string]any{"problems": written, "failed": failed}), failed.verdict(dataset.Len()))
}

// withGivenBudget lets a flag's budget replace one that was drawn. Unsolved discs and hemispheres record none.
func withGivenBudget(p *voxel.Problem, given simp.Options) (*voxel.Problem, error) {
	if p.Budget == 0 {
		return p, nil
	}
	return simp.Options{Volume: given.Volume, VolumeOfSpace: given.VolumeOfSpace, Mass: given.Mass, RecordedBudget: true}.Budgeted(p)
}

// addMixedFlags leaves options.Mixed nil unless one of them is given. A flag that is given again adds to its list.
func addMixedFlags(c *cobra.Command, options *datasets.GenerateOptions) {
	var mixed datasets.MixedOptions
	add := func(name, help string, read func(text string) error) {
		addFlag(c, name, "mixed: "+help, setting.Value{Kind: setting.Text, Set: func(text string) error {
			options.Mixed = &mixed
			return read(strings.ToLower(text))
		}})
	}
	add("shape", "a grid such as 64,64 or 32,24,16, a range such as 32-96,32-64, 2d or 3d; repeat it for several (default: 2d and 3d)",
		func(text string) error {
			shapes, err := datasets.ParseShapes(text)
			mixed.Shapes = append(mixed.Shapes, shapes)
			return err
		})
	add("supports", fmt.Sprint("kinds of support, with commas, out of ", datasets.SupportKinds(), " (default: all)"), func(text string) error {
		for kind := range strings.SplitSeq(text, ",") {
			mixed.Supports = append(mixed.Supports, datasets.SupportKind(strings.TrimSpace(kind)))
		}
		return nil
	})
	add("cases", "numbers of load cases to draw from, such as 1 or 2-3 (default 1,1,1,2,3)", countsInto(&mixed.Cases))
	add("holes", "numbers of holes to draw from, such as 0 or 1-3 (default 0,0,0,1,1,2,3)", countsInto(&mixed.Holes))
	add("budgets", "range of budgets, as shares of the whole grid (default 0.1-0.5)", func(text string) error {
		least, most := ends(text)
		return cmp.Or(setting.Positive(&mixed.LeastBudget).Set(least), setting.Positive(&mixed.MostBudget).Set(most))
	})
}

// ends splits a range such as 1-3. A single number is both of its ends.
func ends(text string) (first, last string) {
	first, last, isRange := strings.Cut(text, "-")
	if !isRange {
		last = first
	}
	return strings.TrimSpace(first), strings.TrimSpace(last)
}

// countsInto reads a list of small numbers and ranges.
func countsInto(counts *[]int) func(text string) error {
	return func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			first, last := ends(item)
			least, leastErr := strconv.ParseUint(first, 10, 8)
			most, mostErr := strconv.ParseUint(last, 10, 8)
			if leastErr != nil || mostErr != nil || least > most {
				return errors.New("it must be small whole numbers or rising ranges, such as 1,2 or 1-3")
			}
			for count := least; count <= most; count++ {
				*counts = append(*counts, int(count))
			}
		}
		return nil
	}
}
