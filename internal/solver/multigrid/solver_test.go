package multigrid

import (
	"testing"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func cantilever(shape [3]int) (*Solver, *Load) {
	nodes := lattice.Volume(lattice.Nodes(shape))
	fixed := make([]uint8, nodes)
	for node := range (shape[1] + 1) * (shape[2] + 1) {
		fixed[node] = 7
	}
	s := New(backend.Body{Shape: shape, Edges: [3]float64{1, 1, 1}, Young: 1, Poisson: 0.3}, fixed, backend.Settings{Floor: 1e-6, Tolerance: 1e-6, MaxIterations: 200})
	s.Assemble(kit.Uniform(1, lattice.Volume(shape), 0.5, 1), 3)
	return s, s.NewLoad([]backend.Entry{{Index: 3*nodes - 1, Value: 1}})
}

func TestASteadySolveAllocatesNothing(t *testing.T) {
	s, load := cantilever([3]int{32, 16, 16})
	u, ctx := s.NewField(), t.Context()
	solve := func() {
		clear(u)
		if report, err := s.Solve(ctx, u, load); err != nil || report.Iterations < 5 {
			t.Fatalf("%+v, %v", report, err)
		}
	}
	// AllocsPerRun uses one thread, so the threaded path is counted by hand.
	kit.AtMost(t, "allocations on one thread", testing.AllocsPerRun(3, solve), 0)
	kit.WithThreads(3, func() { kit.AtMost(t, "allocations on three threads", kit.LeastAllocations(solve), 0) })
}

func TestIterationsDoNotGrowWithTheGrid(t *testing.T) {
	for _, shape := range [][3]int{{16, 8, 8}, {31, 17, 13}, {64, 32, 32}, {5, 7, 90}} {
		s, load := cantilever(shape)
		kit.AtMost(t, "iterations", float64(kit.Must(s.Solve(t.Context(), s.NewField(), load)).Iterations), 16)
	}
}

func TestFactorisingTheStiffPartRescuesASlowSolve(t *testing.T) {
	s, load := cantilever([3]int{24, 12, 6})
	speckle := kit.Uniform(5, 24*12*6, 0, 1)
	for i, v := range speckle {
		speckle[i] = 0
		if v > 0.8 || i%72 == 71 {
			speckle[i] = 1
		}
	}
	s.Assemble(speckle, 1)
	report := kit.Must(s.Solve(t.Context(), s.NewField(), load))
	if s.stiffPart == nil || report.Residual > 1e-6 {
		t.Fatalf("%+v without the stiff part", report)
	}
}
