package simp_test

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// sheet is a plane cantilever that is loaded on a pad at its lower corner. It is clamped along a part of its left edge.
func sheet(nx, ny int, clamp voxel.Box) *voxel.Problem {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{nx, ny, 1}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3}))
	p.PlaneStress = true
	pad := voxel.Box{{float64(nx - 4), 0, 0}, {float64(nx), 4, 1}}
	kit.Must(0, errors.Join(p.KeepSolid(pad), p.Fix(clamp, voxel.XYZ), p.AddForce(0, pad, voxel.Vector{0, -1, 0})))
	return p
}

var leftEdge = voxel.Box{{}, {0, 1000, 1}}

// largeSheet has just enough material for a sketch, at a volume of 0.5, and odd sides.
func largeSheet() *voxel.Problem { return sheet(201, 101, leftEdge) }

func complianceOf(t *testing.T, d voxel.Design, penalty float64) float64 {
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{d.Problem}, fem.Options{Penalty: penalty}))
	defer batch.Close()
	return tensor.Sum(kit.Must(batch.Solve(t.Context(), batch.Density(d.Density))).Compliance()).Item()
}

// isSketched tells from the second design whether voxels come in equal pairs, which a finer design's do not.
func isSketched(t *testing.T, p *voxel.Problem) (sketched bool) {
	stop := errors.New("seen")
	_, err := simp.Run(t.Context(), p, simp.Options{Volume: 0.5, OnStep: func(s simp.Step) error {
		if s.Iteration < 2 {
			return nil
		}
		distinct := slices.Compact(slices.Sorted(slices.Values(s.Density())))
		sketched = len(distinct) < len(p.Roles)/3
		return stop
	}})
	if !errors.Is(err, stop) {
		t.Fatal(err)
	}
	return sketched
}

func TestADefaultRunIsAsGoodAsTheFixedScheduleForLessWork(t *testing.T) {
	for name, c := range map[string]struct {
		problem *voxel.Problem
		options simp.Options
	}{
		"small":     {sheet(60, 30, leftEdge), simp.Options{Volume: 0.4}},
		"sketched":  {largeSheet(), simp.Options{Volume: 0.5}},
		"solid":     {kit.Cantilever(32, 16, 16), simp.Options{Volume: 0.2}},
		"symmetric": {kit.Cantilever(24, 12, 12), simp.Options{Volume: 0.3, Filter: simp.Filter{Symmetry: voxel.Y}}},
	} {
		t.Run(name, func(t *testing.T) {
			got := kit.Must(simp.Run(t.Context(), c.problem, c.options))
			fixed := c.options
			fixed.Iterations, fixed.Solver.Tolerance = 60, 1e-5
			want := kit.Must(simp.Run(t.Context(), c.problem, fixed))
			kit.AtMost(t, "binarised compliance", complianceOf(t, got.Binary(), 1), 1.01*complianceOf(t, want.Binary(), 1))
			kit.AtMost(t, "binarised volume", got.Binary().VolumeFraction(), max(c.options.Volume, 1.002*want.Binary().VolumeFraction()))
			kit.Near(t, "volume", got.VolumeFraction(), c.options.Volume, 1e-4)
			kit.Near(t, "the last solve", got.Compliance(), complianceOf(t, got.Design, 3), 1e-7)
			kit.AtMost(t, "iterations", float64(len(got.History)), 55)
			kit.AtMost(t, "the solver's iterations", float64(got.SolverIterations), float64(want.SolverIterations)/2)
		})
	}
}

// A strip of 8 voxels has flanges of two, which bold steps would break and mend in turn.
func TestThinMembersDoNotSwingToTheEnd(t *testing.T) {
	history := kit.Must(simp.Run(t.Context(), sheet(200, 8, leftEdge), simp.Options{Volume: 0.6})).History
	last := history[len(history)-5:]
	kit.AtMost(t, "the highest of the last compliances", slices.Max(last), 1.05*slices.Min(history))
}

func TestTheLastComplianceOfASmallGridIsAnAnalysisOfItsVoidToo(t *testing.T) {
	p := sheet(120, 60, leftEdge)
	kit.OK(t, p.SetRole(voxel.Box{{0, 6, 0}, {120, 60, 1}}, voxel.Void))
	for _, iterations := range []int{0, 1, 12} {
		result := kit.Must(simp.Run(t.Context(), p, simp.Options{VolumeOfSpace: 0.8, Iterations: iterations}))
		kit.Near(t, "compliance", result.Compliance(), complianceOf(t, result.Design, 3), 1e-7)
	}
}

func TestMembersThinnerThanTheFilterAreSharpenedFurther(t *testing.T) {
	run := func(sharpness float64) (overweight, last float64) {
		options := simp.Options{Volume: 0.1, Sharpness: sharpness, Filter: simp.Filter{Radius: 2.5}}
		options.OnStep = func(s simp.Step) error {
			last = s.Sharpness
			return nil
		}
		return kit.Must(simp.Run(t.Context(), kit.Cantilever(36, 16, 16), options)).Binary().VolumeFraction()/0.1 - 1, last
	}
	given, last := run(32)
	kit.Near(t, "a sharpness that is given", last, 32, 0)
	kit.AtMost(t, "a bound on its excess", 0.005, given)
	own, last := run(0)
	kit.AtMost(t, "the excess", own, given/2)
	kit.AtMost(t, "the sharpness", last, 64)
}

func TestAToleranceThatIsGivenHoldsInEverySolve(t *testing.T) {
	p := kit.Cantilever(24, 12, 12)
	for _, method := range []simp.Method{simp.OC, simp.MMA} {
		largestError := func(tolerance float64) (largest float64) {
			options := simp.Options{Method: method, Iterations: 8, Solver: fem.Options{Tolerance: tolerance}}
			options.OnStep = func(s simp.Step) error {
				largest = max(largest, 1-s.Compliance/complianceOf(t, voxel.Design{Problem: p, Density: s.Density()}, 3))
				return nil
			}
			kit.Must(simp.Run(t.Context(), p, options))
			return largest
		}
		kit.AtMost(t, "the error at a tolerance", largestError(1e-5), 1e-9)
		rough := largestError(0)
		kit.AtMost(t, "the error without", rough, 1e-3)
		kit.AtMost(t, "a bound on it", 1e-8, rough)
	}
}

func TestAPacedRunEndsInTheSameBitsAfterAnyStopAndOnAnyThreads(t *testing.T) {
	notched := kit.Cantilever(16, 8, 6)
	kit.OK(t, notched.SetRole(voxel.Box{{8, 0, 3}, {16, 8, 6}}, voxel.Void))
	for i, p := range []*voxel.Problem{largeSheet(), notched, notched} {
		options := simp.Options{Volume: 0.5}
		if i == 2 {
			options.Iterations = 20
		}
		var want *simp.Result
		kit.WithThreads(1, func() { want = kit.Must(simp.Run(t.Context(), p, options)) })
		options.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
		var got *simp.Result
		for stops := 0; got == nil; stops++ {
			ctx, cancel := context.WithCancel(t.Context())
			options.OnStep = func(s simp.Step) error {
				kit.Near(t, "the iteration", float64(s.Iteration), float64(stops+1), 0)
				cancel()
				return nil
			}
			var err error
			kit.WithThreads(3, func() { got, err = simp.Run(ctx, p, options) })
			if !errors.Is(err, context.Canceled) {
				kit.OK(t, err)
			}
		}
		kit.AllNear(t, "history", got.History, want.History, 0)
		kit.AllNear(t, "density", got.Density, want.Density, 0)
	}
}

func TestFeaturesThatASketchWouldBlurKeepARunOnItsOwnGrid(t *testing.T) {
	for name, c := range map[string]struct {
		void     []voxel.Box
		sketched bool
	}{
		"plain":       {nil, true},
		"a wide hole": {[]voxel.Box{{{51, 31, 0}, {90, 60, 1}}}, true},
		"a slot":      {[]voxel.Box{{{20, 40, 0}, {180, 41, 1}}}, false},
		"a thin wall": {[]voxel.Box{{{20, 30, 0}, {180, 40, 1}}, {{20, 41, 0}, {180, 50, 1}}}, false},
	} {
		p := largeSheet()
		for _, box := range c.void {
			kit.OK(t, p.SetRole(box, voxel.Void))
		}
		if got := isSketched(t, p); got != c.sketched {
			t.Errorf("%s: sketched is %v", name, got)
		}
	}
}

func TestASketchOfAnotherStructureIsGivenUp(t *testing.T) {
	// Two neighbouring nodes hold this sheet, and on the coarser grid they are one: a hinge.
	hinged := sheet(200, 100, voxel.Box{{0, 21, 0}, {0, 22, 1}})
	// Beside this one's load, a held pin stands in a hole, which the coarser grid closes.
	pinned, pin := sheet(200, 100, leftEdge), voxel.Box{{190, 6, 0}, {192, 8, 1}}
	kit.OK(t, pinned.SetRole(voxel.Box{{189, 5, 0}, {193, 9, 1}}, voxel.Void), pinned.SetRole(pin, voxel.Solid), pinned.Fix(pin, voxel.XYZ))
	for _, p := range []*voxel.Problem{hinged, pinned} {
		got := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.5}))
		// Any other first sharpness goes without a sketch.
		want := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.5, StartSharpness: 1 + 1e-9}))
		kit.AllNear(t, "the history after the sketch", got.History[len(got.History)-len(want.History):], want.History, 1e-3)
		kit.AllNear(t, "binarised density", got.Binary().Density, want.Binary().Density, 0)
	}
}

func TestProblemsOfABatchEndAsTheyDoAlone(t *testing.T) {
	starts := []voxel.Design{{Problem: kit.Plate([3]int{10, 6, 2}, 1)}, {Problem: kit.Plate([3]int{10, 6, 2}, 2)}}
	for i, got := range kit.Must(simp.RunBatch(t.Context(), starts, simp.Options{Volume: 0.4})) {
		kit.AllNear(t, "density", got.Density, kit.Must(simp.Run(t.Context(), starts[i].Problem, simp.Options{Volume: 0.4})).Density, 0)
	}
	_, err := simp.RunBatch(t.Context(), starts, simp.Options{Volume: 0.01})
	kit.Fails(t, err, "less than the solid voxels alone")
}
