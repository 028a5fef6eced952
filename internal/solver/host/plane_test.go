package host

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var tight = solver.Settings{Tolerance: 1e-11, MaxIterations: 200}

// sheet is clamped at x = 0, and has two load cases on its last pair of nodes.
func sheet() []*solver.Structure {
	const nx, ny = 9, 5
	element := hex.Element{Edges: [3]float64{1, 1.3, 2}, Material: hex.NewElastic(0.3, true)}
	s := &solver.Structure{Body: solver.Body{Shape: [3]int{nx, ny, 1}, Element: element, Modulus: 50, Plane: true}}
	s.Fixed = slices.Concat(slices.Repeat([]uint8{7}, 2*(ny+1)), slices.Repeat([]uint8{4}, 2*nx*(ny+1)))
	for axis := range 2 {
		last := s.NodalSize() - 6 + axis
		s.Loads = append(s.Loads, []solver.Entry{{Index: last, Value: 2}, {Index: last + 3, Value: 2}})
	}
	return []*solver.Structure{s}
}

// nodalLoads has two cases, whose layers are the same or not.
func nodalLoads(s *solver.Structure, seed uint64, differ bool) []float64 {
	loads := kit.Uniform(seed, 2*s.NodalSize(), -1, 1)
	for pair := range slices.Chunk(loads, 6) {
		if !differ {
			copy(pair[3:], pair)
		}
	}
	return loads
}

// answers is all that an engine gives.
func answers(t *testing.T, e solver.Engine, s *solver.Structure, extra, du []float64) map[string][]float64 {
	e.Assemble(bufferOf(kit.Uniform(1, s.Voxels(), 0.1, 1)))
	reports := kit.Must(e.Solve(t.Context(), bufferOf(extra)))
	u, adjoint := bufferOf(extra), bufferOf(extra)
	ofWork, ofAdjoint, alone := bufferOf(ones(s.Voxels())), bufferOf(ones(s.Voxels())), bufferOf(ones(s.Voxels()))
	slope, weights := solver.Slope{Scale: 3, Field: bufferOf(kit.Uniform(2, s.Voxels(), 0, 1))}, []float64{0.4, 2}
	kit.OK(t, e.Adjoint(t.Context(), alone, nil, slope, bufferOf(du)), e.Adjoint(t.Context(), ofAdjoint, adjoint, slope, bufferOf(du)))
	e.Solution(u)
	e.WorkGradient(ofWork, slope, weights)
	rows, energies := e.(solver.RowEngine), make([]float64, s.Voxels())
	rows.EnergyRows(weights, func(j, k int, row []float64) {
		for i, energy := range row {
			var at [3]int
			at[rows.Axes()[0]], at[rows.Axes()[1]], at[rows.Axes()[2]] = i, j, k
			energies[at[0]*s.Shape[1]+at[1]] = energy
		}
	})
	return map[string][]float64{
		"work": {reports[0].Work, reports[1].Work}, "solution": values(u), "adjoint": values(adjoint), "energies": energies,
		"work's gradient": values(ofWork), "adjoint's gradient": values(ofAdjoint), "gradient alone": values(alone),
	}
}

func TestThePlaneEngineAnswersAsTheSlabDoes(t *testing.T) {
	structures := sheet()
	s, native := structures[0], Physics{}.NewEngine(structures, tight)
	for _, differ := range []struct{ load, adjoint bool }{{true, true}, {false, false}, {true, false}, {false, true}} {
		extra, du := nodalLoads(s, 3, differ.load), nodalLoads(s, 4, differ.adjoint)
		got := answers(t, native, s, extra, du)
		for name, want := range answers(t, newSolidEngine(structures, tight), s, extra, du) {
			kit.AllNear(t, name, got[name], want, 1e-8)
		}
		if sheared := native.(*planeEngine).shear != nil; sheared != (differ.load || differ.adjoint) {
			t.Errorf("%+v: the slab is in use: %v", differ, sheared)
		}
	}
}

func TestAStructureWhoseLayersDifferStaysASlab(t *testing.T) {
	for name, change := range map[string]func(s *solver.Structure){
		"support": func(s *solver.Structure) { s.Fixed[41] |= 1 },
		"load":    func(s *solver.Structure) { s.Loads[1][0].Value = 1 },
		"z":       func(s *solver.Structure) { s.Fixed[40], s.Fixed[41] = 0, 0 },
	} {
		structures := sheet()
		change(structures[0])
		if _, native := (Physics{}).NewEngine(structures, tight).(*planeEngine); native {
			t.Errorf("the %s is ignored", name)
		}
	}
}

func TestThePlaneEngineTakesBackItsOwnStateOnly(t *testing.T) {
	structures := sheet()
	s, first, second := structures[0], newPlaneEngine(structures, tight), newPlaneEngine(structures, tight)
	extra := nodalLoads(s, 3, false)
	want := answers(t, first, s, extra, extra)["solution"]
	state := first.State()
	if second.SetState(newSolidEngine(structures, tight).State()) || second.SetState(ones(len(state))) || !second.SetState(state) {
		t.Fatal("a state is mistaken")
	}
	got := bufferOf(extra)
	second.Solution(got)
	kit.AllNear(t, "solution", values(got), want, 0)
	kit.AllNear(t, "state", second.State()[1:], state[1:], 0)
}
