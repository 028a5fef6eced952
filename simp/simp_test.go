package simp_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestReferenceProblems(t *testing.T) {
	for name, want := range map[string][2]float64{"mbb": {1007.0221, 233.7146}, "top3d": {28354.780, 2417.7}, "cantilever64": {814900, 14523}} {
		problem, options, err := simp.ReadProblem(kit.Root("testdata", "problems", name+".toml"))
		kit.OK(t, err)
		result := kit.Must(simp.Run(t.Context(), problem, options))
		kit.Near(t, name+": first compliance", result.History[0], want[0], 1e-4)
		kit.Near(t, name+": last compliance", result.Compliance(), want[1], 0.003)
	}
}

func judge(d voxel.Design, c criteria.Criterion) float64 {
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{d.Problem}, fem.Options{}))
	return kit.Must(criteria.NewDesigns(context.Background(), batch, batch.Density(d.Density), criteria.Options{}).Evaluate(c)).Item()
}

func TestTheDesignDoesNotDependOnUnits(t *testing.T) {
	run := func(edge, young, load float64) voxel.Design {
		p := kit.Plate([3]int{40, 10, 10}, 3)
		p.Grid.Edges = voxel.Vector{edge, edge, edge}
		p.Material.Young = young
		p.Cases[0].ForceDensities[0].Value = voxel.Vector{0, 0, -load / (edge * edge * edge)}
		return kit.Must(simp.Run(t.Context(), p, simp.Options{})).Design
	}
	metres := run(0.001, 7e10, 1)
	kit.AtMost(t, "the grey share", 1-judge(metres, criteria.Binariness{}), 0.01)
	for name, other := range map[string]voxel.Design{"millimetres": run(1, 7e4, 1), "light": run(0.001, 7e10, 1e-6), "heavy": run(0.001, 7e10, 1e6)} {
		kit.AllNear(t, name, other.Binary().Density, metres.Binary().Density, 0)
	}
}

func TestEveryMethodAndFilterFindsAStiffDesign(t *testing.T) {
	p := kit.Plate([3]int{20, 10, 2}, 1)
	for name, options := range map[string]simp.Options{
		"adam": {Method: simp.Adam}, "network": {Method: simp.Network}, "uniform": {Filter: simp.Filter{Kind: simp.UniformFilter}},
		"max pool": {Method: simp.Adam, Filter: simp.Filter{Kind: simp.MaxPoolFilter}},
	} {
		// A cube of 3 voxels allows no finer detail than a cone of radius 2.5, so that is what it is compared with.
		plain := simp.Options{Volume: 0.45}
		options.Volume = 0.45
		if options.Filter.Kind != "" {
			plain.Filter.Radius = 2.5
		}
		reference := judge(kit.Must(simp.Run(t.Context(), p, plain)).Binary(), criteria.ComplianceJoule{})
		result := kit.Must(simp.Run(t.Context(), p, options))
		kit.Near(t, name+": volume", result.VolumeFraction(), 0.45, 0.01)
		kit.AtMost(t, name+": compliance", judge(result.Design, criteria.ComplianceJoule{}), 1.3*reference)
	}
}

func TestAdamTakesAnyObjective(t *testing.T) {
	objective := kit.Must(criteria.Parse("log_compliance + 50*volume_constraint(limit=0.4, threshold=relu)"))
	result := kit.Must(simp.Run(t.Context(), kit.Plate([3]int{20, 10, 2}, 1), simp.Options{Objective: objective}))
	kit.Near(t, "volume", result.VolumeFraction(), 0.4, 0.1)
	if !result.Underpinned {
		t.Fatal("the design fell apart")
	}
	_, err := simp.Run(t.Context(), result.Problem, simp.Options{Objective: criteria.Fail{}})
	kit.Fails(t, err, "fail is not differentiable")
}

func TestASymmetricProblemKeepsASymmetricDesign(t *testing.T) {
	p := kit.Cantilever(24, 5, 8)
	for i := range p.Cases[0].Forces {
		p.Cases[0].Forces[i].Value[1] = 0
	}
	d := tensor.New(kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.2, Iterations: 150})).Density, 24, 5, 8)
	kit.AllNear(t, "mirror image", tensor.Flip(d, 1).Float64s(), d.Float64s(), 1e-9)
}

func TestImpossibleOrIdleSettingsAreNamed(t *testing.T) {
	p := kit.Plate([3]int{10, 4, 2}, 1)
	_, err := simp.Run(t.Context(), p, simp.Options{Volume: 0.1})
	kit.Fails(t, err, "least feasible budget is 0.1125")
	kit.Contains(t, fmt.Sprint(simp.Options{Filter: simp.Filter{Radius: 0.9}}.Warnings()), "nothing is filtered")
	starved := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.15}))
	kit.Contains(t, fmt.Sprint(starved.Warnings()), "falls apart")
}

func TestAResumedRunEndsWithTheSameBits(t *testing.T) {
	p := kit.Plate([3]int{20, 10, 6}, 1)
	for _, method := range simp.Methods() {
		options := simp.Options{Method: method, Iterations: 12}
		want := kit.Must(simp.Run(t.Context(), p, options))
		options.Checkpoint = filepath.Join(t.TempDir(), "run.checkpoint")
		var got *simp.Result
		for steps := 0; got == nil; {
			ctx, cancel := context.WithCancel(t.Context())
			options.OnStep = func(s simp.Step) error {
				steps++
				if s.Iteration != steps {
					t.Fatalf("%s: step %d is iteration %d", method, steps, s.Iteration)
				} else if steps%5 == 0 {
					cancel()
				}
				return nil
			}
			var err error
			if got, err = simp.Run(ctx, p, options); !errors.Is(err, context.Canceled) {
				kit.OK(t, err)
			}
			cancel()
		}
		if !slices.Equal(got.Density, want.Density) || !slices.Equal(got.History, want.History) {
			t.Fatalf("%s: the resumed run differs", method)
		}
		options.Volume = 0.5
		if _, err := simp.Run(t.Context(), p, options); !errors.Is(err, simp.ErrOtherRun) {
			t.Fatalf("%s: other settings gave %v", method, err)
		}
	}
}

func TestRepairJoinsACutDesign(t *testing.T) {
	p := kit.Plate([3]int{20, 10, 2}, 1)
	cut := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.4})).Binary()
	clear(cut.Density[14*20 : 15*20])
	kit.Near(t, "fail before", judge(cut, criteria.Fail{}), 1, 0)
	mended, ok, err := simp.Repair(t.Context(), cut, simp.RepairOptions{})
	kit.OK(t, err)
	if !ok || judge(mended, criteria.Fail{}) != 0 {
		t.Fatal("the design still fails")
	}
	kit.AtMost(t, "volume", mended.VolumeFraction(), 1.1*cut.VolumeFraction())
}
