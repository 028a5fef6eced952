//go:build unix

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A contest is default runs of both binaries on the same inputs.
type contest struct {
	name string
	// inputs are the arguments of simp run.
	inputs []any
	// pairs is how often both are run; the median ratio counts.
	pairs int
}

// The folders in which a contest leaves its designs.
func ourDesigns() string      { return scratch + "/ours" }
func releasedDesigns() string { return scratch + "/released" }

// race prints the times.
func (c contest) race() {
	keep := func(folder string) {
		must(0, os.RemoveAll(folder))
		must(0, os.Rename(scratch+"/out", folder))
	}
	ours := func() measurement {
		defer keep(ourDesigns())
		m, _ := simpRun(1, c.inputs...)
		return m
	}
	// The release checks no part.
	theirs := func() measurement {
		defer keep(releasedDesigns())
		return measure(1, append([]any{*release, "run", "--json", "--out", scratch + "/out", "--device", *device}, c.inputs...)...)
	}
	p, spread := medianPair(c.pairs, wallTime, ours, theirs)
	row(c.name+", s", p.ours.seconds, "the release"+spread, p.theirs.seconds)
}

// judge has our binary take a criterion of each design in a folder, always on the problem as we read it.
func judge(designs, criterion string) (values []float64) {
	m := measure(1, "bin/selto", "eval", ourDesigns(), "--designs", designs, "--criteria", criterion, "--json")
	var document struct{ Samples []map[string]any }
	must(0, json.Unmarshal([]byte(m.output), &document))
	for _, sample := range document.Samples {
		values = append(values, sample[criterion].(float64))
	}
	return values
}

// compare prints a criterion of our binarised designs over that of the release's.
func (c contest) compare(what, criterion string) {
	ratios := judge(ourDesigns(), criterion)
	for i, theirs := range judge(releasedDesigns(), criterion) {
		ratios[i] /= theirs
	}
	slices.Sort(ratios)
	median := (ratios[(len(ratios)-1)/2] + ratios[len(ratios)/2]) / 2
	fmt.Printf("| %s, binarised %s over the release's | median %.4f, worst %.4f | | | |\n", c.name, what, median, slices.Max(ratios))
}

// stiffness is a contest for the least compliance.
func (c contest) stiffness() {
	c.race()
	c.compare("compliance", "compliance_joule")
	c.compare("volume", "volume_fraction")
}

func arguments(paths []string) (args []any) {
	for _, path := range paths {
		args = append(args, path)
	}
	return args
}

func releaseCantilever() {
	contest{name: "Cantilever 128×64×64, radius 3", inputs: []any{problems.defaultCantilever(128, 64, 64)}, pairs: 1}.stiffness()
}

func releaseSolids() {
	contest{name: "4 random problems of 96×48×48", inputs: arguments(problems.randomSolids()), pairs: 1}.stiffness()
}

func releasePlanes() {
	contest{name: "24 random problems of 64×64", inputs: arguments(problems.randomPlanes()), pairs: 3}.stiffness()
}

func releaseBracket() {
	contest{name: "The README's bracket", inputs: []any{"examples/bracket.toml"}, pairs: 1}.stiffness()
}

func releaseDiscs() {
	contest{name: "40 SELTO discs", inputs: []any{*selto, "--samples", 40, "--volume", 0.12}, pairs: 1}.stiffness()
}

func releaseLBracket() {
	c := contest{name: "The L-bracket", inputs: []any{"examples/lbracket.toml"}, pairs: 1}
	c.race()
	c.compare("mass", "mass")
	// A run counts a limit as met within 0.5%.
	const limit = 1.005
	ours := largestStress(ourDesigns())
	verdict := "holds"
	if ours > limit {
		verdict = "is broken"
	}
	row("The L-bracket's stress over its limit, which "+verdict, ours, "the release", largestStress(releasedDesigns()))
}

// largestStress is what the L-bracket's file limits: the relaxed stress of the design as it is, at a run's penalty.
func largestStress(designs string) float64 {
	const file = "/lbracket.npz"
	problem := must(datasets.ReadResult(ourDesigns() + file)).Problem
	batch := must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{problem}, fem.Options{Penalty: 3}))
	defer batch.Close()
	density := batch.Density(must(datasets.ReadDesign(designs+file, problem)).Density)
	subject := criteria.NewDesigns(context.Background(), batch, density, criteria.Options{})
	return must(criteria.RelaxedStress{}.Exact().Evaluate(subject)).Item()
}
