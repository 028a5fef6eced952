package multigrid

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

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

// Conjugate gradients need a symmetric, positive definite preconditioner, which the scaled visits could spoil.
func TestTheCycleIsSymmetricAndPositiveOnThinMembers(t *testing.T) {
	shape := [3]int{48, 24, 24}
	s, _ := cantilever(shape)
	operator, size := s.Operator(), s.body.NodalSize()
	x, y, forX, forY := make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	// The forces of random displacements are rough enough for the smoother to matter.
	operator.Multiply(x, kit.Uniform(1, size, -1, 1))
	operator.Multiply(y, kit.Uniform(2, size, -1, 1))
	operator.Precondition(forX, x, 0)
	operator.Precondition(forY, y, 0)
	scale := math.Sqrt(floats.Dot(x, forX) * floats.Dot(y, forY))
	kit.AtMost(t, "asymmetry", math.Abs(floats.Dot(x, forY)-floats.Dot(y, forX))/scale, 1e-7)

	// The error e ← e − M⁻¹Ke loses energy in every step if the eigenvalues of M⁻¹K lie between 0 and 2.
	s.Assemble(frame(shape))
	x = kit.Uniform(3, size, -1, 1)
	energy := math.Inf(1)
	for range 12 {
		operator.Multiply(y, x)
		kit.AtMost(t, "the error's energy", floats.Dot(x, y), energy)
		energy = floats.Dot(x, y)
		operator.Precondition(forY, y, 0)
		floats.Sub(x, forY)
	}
}

// frame is bars of 2×2 voxels in void, which lie across the borders of coarse elements.
func frame(shape [3]int) []float64 {
	moduli := slices.Repeat([]float64{1e-6}, lattice.Volume(shape))
	for v := range moduli {
		bars := 0
		for axis, at := range lattice.Position(shape, v) {
			if (shape[axis]-1-at)%11 < 2 {
				bars++
			}
		}
		if bars >= 2 {
			moduli[v] = 1
		}
	}
	return moduli
}

func TestScaledVisitsBeatAWCycleOnThinMembers(t *testing.T) {
	shape := [3]int{48, 24, 24}
	s, load := cantilever(shape)
	s.Assemble(frame(shape))
	scaled := kit.Must(s.Solve(t.Context(), s.NewField(), load))
	for _, l := range s.levels {
		l.visits = []float32{1, 1}
	}
	plain := kit.Must(s.Solve(t.Context(), s.NewField(), load))
	kit.Near(t, "work", scaled.Work, plain.Work, 1e-8)
	kit.AtMost(t, "iterations", float64(scaled.Iterations), 0.85*float64(plain.Iterations))
}
