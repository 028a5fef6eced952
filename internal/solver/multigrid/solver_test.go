package multigrid

import (
	"testing"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func cantilever(shape [3]int) (*Solver, *Load) {
	nodes := lattice.Volume(lattice.Nodes(shape))
	fixed := make([]uint8, nodes)
	for node := range (shape[1] + 1) * (shape[2] + 1) {
		fixed[node] = 7
	}
	element := hex.Element{Edges: [3]float64{1, 1, 1}, Material: hex.NewElastic(0.3, false)}
	s := New(solver.Body{Shape: shape, Element: element, Modulus: 1}, fixed, nil, solver.Settings{Tolerance: 1e-6, MaxIterations: 200})
	moduli := kit.Uniform(1, lattice.Volume(shape), 0.5, 1)
	for i, density := range moduli {
		moduli[i] = density * density * density
	}
	s.Assemble(moduli)
	return s, s.NewLoad([]solver.Entry{{Index: 3*nodes - 1, Value: 1}})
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
		speckle[i] = 1e-6
		if v > 0.8 || i%72 == 71 {
			speckle[i] = 1
		}
	}
	s.Assemble(speckle)
	report := kit.Must(s.Solve(t.Context(), s.NewField(), load))
	if s.stiff.factor == nil || report.Residual > 1e-6 {
		t.Fatalf("%+v without the stiff part", report)
	}
}
