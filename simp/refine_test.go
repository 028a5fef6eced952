package simp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func assembledCompliance(d voxel.Design) float64 {
	_, _, compliance := kit.Oracle{Problem: d.Problem, Density: d.Density, Penalty: 1, Floor: 1e-6}.Solve(0)
	return compliance
}

// optimumAndCut returns a binary optimum, and a copy that has lost a slice.
func optimumAndCut(t *testing.T) (optimum, cut voxel.Design) {
	optimum = kit.Must(simp.Run(t.Context(), kit.Plate([3]int{20, 10, 2}, 1), simp.Options{Volume: 0.4})).Binary()
	cut = optimum.Binary()
	clear(cut.Density[14*20 : 15*20])
	cut.Enforce()
	return optimum, cut
}

func TestRefinementComesNearTheOptimumWithinItsBudget(t *testing.T) {
	optimum, cut := optimumAndCut(t)
	optimum.Problem.Budget = 0.4
	before := slices.Clone(cut.Density)
	for name, c := range map[string]struct {
		start  voxel.Design
		solves int
	}{"cut": {cut, 5}, "cold": {kit.Unsolved(cut.Problem), 10}} {
		refined, solves, err := simp.Refine(t.Context(), c.start, simp.RefineOptions{Solves: c.solves})
		kit.OK(t, err)
		kit.Near(t, name+": solves", float64(solves), float64(c.solves), 0)
		kit.AllNear(t, name+": densities", refined.Density, refined.Binary().Density, 0)
		kit.AtMost(t, name+": volume", refined.VolumeFraction(), 0.4)
		kit.Near(t, name+": volume", refined.VolumeFraction(), 0.4, 0.01)
		kit.AtMost(t, name+": compliance", assembledCompliance(refined), 1.1*assembledCompliance(optimum))
	}
	kit.AllNear(t, "the start", cut.Density, before, 0)
}

func TestWithoutABudgetRefinementKeepsItsOwnVolume(t *testing.T) {
	_, cut := optimumAndCut(t)
	heavy := *cut.Problem
	heavy.Material.Density = 1
	heavy.Cases = slices.Clone(heavy.Cases)
	heavy.Cases[0].Gravity = voxel.Vector{0, -1e-6, 0}
	for _, p := range []*voxel.Problem{cut.Problem, &heavy} {
		refined, solves, err := simp.Refine(t.Context(), voxel.Design{Problem: p, Density: cut.Density}, simp.RefineOptions{Solves: 3})
		kit.OK(t, err)
		kit.AtMost(t, "solves", float64(solves), 3)
		kit.AtMost(t, "volume", refined.VolumeFraction(), cut.VolumeFraction())
		kit.Near(t, "volume", refined.VolumeFraction(), cut.VolumeFraction(), 0.02)
		kit.Near(t, "underpinned", judge(refined, criteria.ForcesUnderpinned{}), 1, 0)
	}
	_, _, err := simp.Refine(t.Context(), cut, simp.RefineOptions{})
	kit.Fails(t, err, "the solves are 0")
}

func TestOneSolveJoinsALoadThatTheStartHasNoWayTo(t *testing.T) {
	p := kit.Cantilever(24, 1, 8)
	start := voxel.SolidDesign(p)
	clear(start.Density[len(start.Density)/2:])
	refined, _, err := simp.Refine(t.Context(), start, simp.RefineOptions{Solves: 1})
	kit.OK(t, err)
	kit.Near(t, "underpinned", judge(refined, criteria.ForcesUnderpinned{}), 1, 0)
	kit.AtMost(t, "volume", refined.VolumeFraction(), 0.5)
}

func TestRepairMendsAnEmptyDesignWithinTheBudget(t *testing.T) {
	for _, budget := range []float64{0, 0.22} {
		p := kit.Plate([3]int{20, 10, 2}, 1)
		p.Budget = budget
		if budget == 0 {
			budget = p.Share(voxel.Solid) + 0.3*p.Share(voxel.Free)
		}
		mended, ok, err := simp.Repair(t.Context(), voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}, simp.RepairOptions{})
		if err != nil || !ok || judge(mended, criteria.Fail{}) != 0 {
			t.Fatalf("with a budget of %g, the repair gives %v, %v", budget, ok, err)
		}
		kit.AtMost(t, "volume", mended.VolumeFraction(), budget)
		kit.AtMost(t, "unused budget", math.Abs(mended.VolumeFraction()/budget-1), 0.05)
	}
}

// SIMP's members are grey across their width here, so plain binarising cuts them.
func TestRepairMendsAnEmptyDesignWithinAThinBudget(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{80, 40, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3}))
	p.PlaneStress, p.Budget = true, 0.1
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {0, 40, 1}}, voxel.XYZ))
	kit.OK(t, p.AddForce(0, voxel.Box{{80, 19, 0}, {80, 21, 1}}, voxel.Vector{0, -1, 0}))
	mended, ok, err := simp.Repair(t.Context(), voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}, simp.RepairOptions{})
	if err != nil || !ok || judge(mended, criteria.Fail{}) != 0 {
		t.Fatalf("the repair gives %v, %v", ok, err)
	}
	kit.AtMost(t, "volume", mended.VolumeFraction(), p.Budget)
}

func TestARepairAddsNothingBeyondTheBudget(t *testing.T) {
	_, cut := optimumAndCut(t)
	cut.Problem.Budget = cut.VolumeFraction()
	mended, ok, err := simp.Repair(t.Context(), cut, simp.RepairOptions{ExtraMaterial: 1})
	if err != nil || !ok {
		t.Fatalf("the repair gives %v, %v", ok, err)
	}
	kit.AtMost(t, "volume", mended.VolumeFraction(), cut.Problem.Budget)
}

func TestAStartFarFromItsBudgetIsRefinedAsAUniformOne(t *testing.T) {
	optimum, _ := optimumAndCut(t)
	p := optimum.Problem
	p.Budget = 0.4
	for _, start := range []voxel.Design{voxel.SolidDesign(p), {Problem: p, Density: make([]float64, len(p.Roles))}} {
		once, _, err := simp.Refine(t.Context(), start, simp.RefineOptions{Solves: 1})
		kit.OK(t, err)
		kit.Near(t, "volume after one solve", once.VolumeFraction(), 0.4, 0.02)
		refined, _, err := simp.Refine(t.Context(), start, simp.RefineOptions{Solves: 5})
		kit.OK(t, err)
		kit.AtMost(t, "compliance", assembledCompliance(refined), 1.2*assembledCompliance(optimum))
	}
}

func TestRefinementDoesNotSpoilAnOptimum(t *testing.T) {
	for seed := range uint64(4) {
		optimum := kit.Must(simp.Run(t.Context(), kit.Plate([3]int{40, 16, 1}, seed), simp.Options{Volume: 0.45})).Binary()
		for _, solves := range []int{3, 5} {
			refined, _, err := simp.Refine(t.Context(), optimum, simp.RefineOptions{Solves: solves})
			kit.OK(t, err)
			kit.AtMost(t, "compliance", assembledCompliance(refined), 1.001*assembledCompliance(optimum))
		}
	}
}
