package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/voxel"
)

func (a *App) fetchCommand() *cobra.Command {
	var options datasets.FetchOptions
	c := &cobra.Command{
		Use: "fetch NAME", Short: "Download a published SELTO dataset", Args: cobra.ExactArgs(1),
		ValidArgs: []string{"disc_simple", "disc_complex", "sphere_simple", "sphere_complex"},
		Long: `Download a published SELTO dataset into the cache, verify it, and print the archives' paths.

NAME is disc_simple, disc_complex, sphere_simple or sphere_complex; add _train or _test for one archive.
The data is by Dittmer, Erzmann, Harms, Falck and Gosch (2023), doi:10.5281/zenodo.7781392.`,
		Example: `  selto fetch disc_simple
  selto train "$(selto fetch disc_simple_train)" --out run`,
	}
	c.Flags().StringVar(&options.Cache, "cache", "", "folder for the archives (default: voxtop/selto in the user's cache)")
	c.Flags().StringVar(&options.Server, "server", "", "a mirror of https://zenodo.org")
	return a.command(c, func(ctx context.Context, args []string) (err error) {
		a.resumes = true
		wanted, paths := strings.ToLower(args[0]), map[string]string{}
		for _, name := range []string{wanted, wanted + "_train", wanted + "_test"} {
			if !slices.Contains(datasets.PublishedNames(), name) {
				continue
			}
			options.OnProgress = func(done, total int64) {
				a.showProgress(float64(done)/float64(max(total, done, 1)), "%s: %d MB", name, done>>20)
			}
			if paths[name], err = datasets.Fetch(ctx, name, options); err != nil {
				return err
			}
			a.println("%s", paths[name])
		}
		if len(paths) == 0 {
			return usagef("unknown dataset %q; the choices are %s", args[0], strings.Join(c.ValidArgs, ", "))
		}
		return a.printJSON(map[string]any{"archives": paths})
	})
}

type spread struct {
	Min   float64 `json:"min"`
	Mean  float64 `json:"mean"`
	Max   float64 `json:"max"`
	count float64
}

func (s *spread) add(v float64) {
	s.count++
	if s.count == 1 {
		s.Min, s.Max = v, v
	}
	s.Min = min(s.Min, v)
	s.Max = max(s.Max, v)
	s.Mean = s.Mean + (v-s.Mean)/s.count
}

func describe(d voxel.Design) map[string]float64 {
	p := d.Problem
	figures := map[string]float64{
		"voxel": math.Cbrt(p.Grid.VoxelVolume()), "young": p.Material.Young, "poisson": p.Material.Poisson, "yield": p.Material.Yield,
		"free_share": p.Share(voxel.Free), "solid_share": p.Share(voxel.Solid), "load_cases": float64(len(p.Cases)), "total_load": 0,
	}
	for c := range p.Cases {
		for _, f := range p.NodalForces(c) {
			figures["total_load"] += vec.Norm(f.Value)
		}
	}
	if p.Budget > 0 {
		figures["budget"] = p.Budget
	}
	if d.Density != nil {
		figures["volume_fraction"] = d.VolumeFraction()
	}
	return figures
}

func (a *App) infoCommand() *cobra.Command {
	c := &cobra.Command{
		Use: "info DATASET...", Short: "Read a dataset and summarise it", Args: cobra.MinimumNArgs(1),
		Example: `  selto info disc_simple_train.tar.gz`,
	}
	return a.command(c, func(ctx context.Context, args []string) error {
		dataset, err := openDatasets(args...)
		if err != nil {
			return err
		}
		var failed failures
		shapes := map[string]int{}
		spreads := map[string]*spread{}
		count := a.counter("reading", dataset.Len(), &failed)
		for sample := range dataset.All() {
			design, err := sample.Load()
			if err := cmp.Or(count(sample.ID, err), ctx.Err()); err != nil {
				return err
			}
			if err != nil {
				continue
			}
			shape := design.Problem.Grid.Shape
			shapes[fmt.Sprintf("%dx%dx%d", shape[0], shape[1], shape[2])]++
			for name, value := range describe(design) {
				spreads[name] = cmp.Or(spreads[name], &spread{})
				spreads[name].add(value)
			}
		}
		labelled := int(cmp.Or(spreads["volume_fraction"], &spread{}).count)
		a.println("%d samples, %d with a design", dataset.Len()-len(failed), labelled)
		for _, shape := range slices.Sorted(maps.Keys(shapes)) {
			a.println("%d of shape %s", shapes[shape], shape)
		}
		rows := [][]any{{"", "min", "mean", "max"}}
		for _, name := range slices.Sorted(maps.Keys(spreads)) {
			rows = append(rows, []any{name, spreads[name].Min, spreads[name].Mean, spreads[name].Max})
		}
		a.table(rows)
		document := map[string]any{"sample_count": dataset.Len() - len(failed), "labelled": labelled, "shapes": shapes, "figures": spreads, "failed": failed}
		return cmp.Or(a.printJSON(document), failed.verdict(dataset.Len()))
	})
}

func (a *App) convertCommand() *cobra.Command {
	var (
		options datasets.ConvertOptions
		target  string
	)
	c := &cobra.Command{
		Use: "convert DATASET... --out PATH", Short: "Write a dataset in SELTO's layout", Args: cobra.MinimumNArgs(1),
		Example: `  selto convert results --out results.tar.gz
  selto convert first second --out joined --renumber`,
	}
	c.Flags().StringVarP(&target, "out", "o", "", "a folder, or an archive ending in .tar.gz")
	require(c, "out")
	c.Flags().BoolVar(&options.Renumber, "renumber", false, "give the ids 0, 1, 2 and so on, as DL4TO needs")
	a.overwriteFlag(c)
	return a.command(c, func(ctx context.Context, args []string) error {
		dataset, err := openDatasets(args...)
		if err != nil {
			return err
		}
		if info, err := os.Stat(target); err == nil && info.IsDir() && slices.ContainsFunc(args, func(arg string) bool { return atomicfile.Same(arg, target) }) {
			return usagef("%s is being read; choose another folder", target)
		}
		if err := keepApart(target, ".npz"); err != nil {
			return err
		}
		var failed failures
		options.Overwrite = a.overwrite
		options.OnSample = a.counter("converting", dataset.Len(), &failed)
		if err := datasets.Convert(ctx, dataset, target, options); len(failed) == dataset.Len() {
			return failed.verdict(dataset.Len())
		} else if err != nil {
			return err
		}
		a.println("%d samples are in %s", dataset.Len()-len(failed), target)
		return cmp.Or(a.printJSON(map[string]any{"sample_count": dataset.Len() - len(failed), "failed": failed}), failed.verdict(dataset.Len()))
	})
}
