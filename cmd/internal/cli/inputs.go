package cli

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// inputFlags shape the problems that have no settings of their own.
type inputFlags struct {
	resolution  int
	edge        float64
	includeRoot string
}

func (f *inputFlags) add(c *cobra.Command) {
	positiveFlag(c, &f.resolution, "resolution", "voxels along a built-in problem's longest side (default 60)")
	positiveFlag(c, &f.edge, "voxel", "voxel edge for a deck (default: its hexahedra, or 100,000 voxels)")
	c.Flags().StringVar(&f.includeRoot, "include-root", "", "folder that a deck's INCLUDE may not leave (default: the deck's)")
}

// input is what one argument stands for.
type input struct {
	*datasets.Dataset
	// options are those of a problem file.
	options *simp.Options
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

// lone is a dataset of one problem, whose mistakes come when it is loaded.
func lone(path string, p *voxel.Problem, err error) *datasets.Dataset {
	return datasets.New([]string{problemfile.Name(path)}, func(int) (voxel.Design, error) { return voxel.Design{Problem: p}, err })
}

func (f inputFlags) readDeck(path string) ([]*voxel.Problem, error) {
	return simp.ReadDeck(path, simp.DeckOptions{Edges: voxel.Vector{f.edge, f.edge, f.edge}, IncludeRoot: f.includeRoot})
}

// openDataset also takes a problem file, a deck or a built-in name, as a dataset of one problem. A folder wins over a name.
func openDataset(argument string) (*datasets.Dataset, error) {
	info, err := os.Stat(argument)
	isFile := err == nil && !info.IsDir()
	switch {
	case err != nil && slices.Contains(datasets.BuiltinNames(), builtinName(argument)):
		p, err := datasets.Builtin(builtinName(argument), 0)
		return lone(builtinName(argument), p, nil), err
	case isFile && extension(argument) == ".toml":
		p, _, err := simp.ReadProblem(argument)
		return lone(argument, p, nil), err
	case isFile && problemfile.IsDeck(argument):
		p, err := inputFlags{}.readLoneDeck(argument)
		return lone(argument, p, nil), err
	}
	return datasets.Open(argument)
}

// openForModel is openDataset, and warns of what a problem file asks for in vain.
func (a *App) openForModel(argument string) (*datasets.Dataset, error) {
	if info, err := os.Stat(argument); err != nil || info.IsDir() || extension(argument) != ".toml" {
		return openDataset(argument)
	}
	p, options, err := simp.ReadProblem(argument)
	if err != nil {
		return nil, err
	}
	a.warn(argument+": ", simp.Options{Volume: options.Volume, VolumeOfSpace: options.VolumeOfSpace, Mass: options.Mass}.WarningsFor(p))
	var ignored []string
	for key, isGiven := range map[string]bool{
		"constraints": len(options.Constraints) > 0, "objective": options.Objective != nil, "cases": options.WorstCase,
		"min_size": options.MinSize > 0, "radius": options.Filter.Radius > 0,
		"symmetry": options.Filter.Symmetry != 0, "extrusion": options.Filter.Extrusion != 0,
	} {
		if isGiven {
			ignored = append(ignored, key)
		}
	}
	if len(ignored) > 0 {
		slices.Sort(ignored)
		a.say("warning: %s: a prediction ignores the file's %s; simp run --model starts from one, and applies the whole file",
			argument, strings.Join(ignored, ", "))
	}
	return lone(argument, p, nil), nil
}

func builtinName(argument string) string {
	return strings.ReplaceAll(strings.ToLower(argument), "-", "_")
}

// readLoneDeck takes a deck that is one problem.
func (f inputFlags) readLoneDeck(path string) (*voxel.Problem, error) {
	problems, err := f.readDeck(path)
	if len(problems) > 1 {
		err = blame.Errorf(path, 0, "the subcases have different supports; choose subcases in a problem file's [deck]")
	}
	return append(problems, nil)[0], err
}

// openInput takes a problem file, a deck, a built-in name or a dataset.
func (a *App) openInput(argument string, f inputFlags) (input, error) {
	name := builtinName(argument)
	builtin := slices.Contains(datasets.BuiltinNames(), name)
	if f.resolution != 0 && !builtin {
		a.say("warning: %s: --resolution is for built-in problems, and is ignored", argument)
	}
	if (f.edge != 0 || f.includeRoot != "") && !problemfile.IsDeck(argument) {
		a.say("warning: %s: --voxel and --include-root are for a deck that is given by itself, and are ignored; a problem file has keys for them", argument)
	}
	switch {
	case builtin:
		// The name wins over a folder, which is most likely an earlier run's results; ./name reaches that.
		p, err := datasets.Builtin(name, f.resolution)
		return input{Dataset: lone(name, p, nil)}, usage(err)
	case !atomicfile.Exists(argument):
		return input{}, blame.Errorf(argument, 0, "no such file, folder or built-in problem (%s)", strings.Join(datasets.BuiltinNames(), ", "))
	case extension(argument) == ".toml":
		p, options, err := simp.ReadProblem(argument)
		return input{lone(argument, p, err), &options}, nil
	case extension(argument) == ".stl":
		return input{}, blame.Errorf(argument, 0, "a mesh has no material, supports or loads; name it as stl in a problem file (see simp init)")
	case problemfile.IsDeck(argument):
		p, err := f.readLoneDeck(argument)
		return input{Dataset: lone(argument, p, err)}, nil
	}
	d, err := datasets.Open(argument)
	return input{Dataset: d}, err
}

// openProblem takes an input of one problem, with the design that it has, if any.
func (a *App) openProblem(argument string, f inputFlags) (design voxel.Design, options simp.Options, err error) {
	in, err := a.openInput(argument, f)
	if err != nil {
		return design, options, err
	}
	if in.Len() != 1 {
		return design, options, usagef("%s has %d samples; name one of its files", argument, in.Len())
	}
	if in.options != nil {
		options = *in.options
		a.warn(argument+": ", options.Warnings())
	}
	design, err = slices.Collect(in.All())[0].Load()
	return design, options, err
}

// withDensity takes the density from a file if one is named, and makes a design without any solid.
func withDensity(design voxel.Design, file string) (voxel.Design, error) {
	switch {
	case file != "":
		return datasets.ReadDesign(file, design.Problem)
	case design.Density == nil:
		return voxel.SolidDesign(design.Problem), nil
	}
	return design, nil
}
