package multigrid

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// A part is some of a box's voxels, clamped at x = 0, on rollers at y = 0, and loaded at the far corner of the last one.
type part struct {
	solver.Structure
	grid voxel.Grid
	// moduli is NaN where a voxel is absent.
	moduli []float64
}

func newPart(shape [3]int, edges voxel.Vector, present func(at [3]int) bool) *part {
	p := &part{grid: voxel.Grid{Shape: shape, Edges: edges}, moduli: kit.Uniform(1, lattice.Volume(shape), 0.2, 1)}
	p.Body = solver.Body{Shape: shape, Element: hex.Element{Edges: edges, Material: hex.NewElastic(0.3, false)}, Modulus: 7}
	last := 0
	for v := range p.moduli {
		p.Absent = append(p.Absent, !present(lattice.Position(shape, v)))
		if p.Absent[v] {
			p.moduli[v] = math.NaN()
		} else {
			last = v
		}
	}
	p.Fixed = make([]uint8, p.grid.Nodes())
	for node := range p.Fixed {
		switch at := lattice.Position(lattice.Nodes(shape), node); {
		case at[0] == 0:
			p.Fixed[node] = 7
		case at[1] == 0:
			p.Fixed[node] = 2
		}
	}
	p.Loads = [][]solver.Entry{{{Index: 3*p.grid.Corners(last)[7] + 2, Value: 1}}}
	return p
}

func (p *part) solve(settings solver.Settings) (*Solver, Field, solver.Report) {
	s := New(p.Body, p.Fixed, p.Absent, settings)
	s.Assemble(p.moduli)
	u := s.NewField()
	return s, u, kit.Must(s.Solve(context.Background(), u, s.NewLoad(p.Loads[0])))
}

func (p *part) export(s *Solver, u Field) []float64 {
	values := slices.Repeat([]float64{math.NaN()}, p.NodalSize())
	s.Export(values, u)
	return values
}

func (p *part) oracle(shape [3]int) kit.Oracle {
	problem := kit.Must(voxel.NewProblem(voxel.Grid{Shape: shape, Edges: p.grid.Edges}, voxel.Material{Young: p.Modulus, Poisson: 0.3}))
	return kit.Oracle{Problem: problem, Density: slices.Repeat([]float64{1}, lattice.Volume(shape)), Penalty: 1}
}

// eachForce visits the oracle's element matrix times u, for each unknown of each present voxel.
func (p *part) eachForce(u []float64, visit func(v, unknown int, force float64)) {
	one, whole := p.oracle([3]int{1, 1, 1}), p.oracle(p.Shape)
	element, own := mat.DenseCopyOf(one.Stiffness()), one.Unknowns(0)
	for v, absent := range p.Absent {
		if absent {
			continue
		}
		unknowns := whole.Unknowns(v)
		for i, unknown := range unknowns {
			force, row := 0.0, element.RawRowView(own[i])
			for j, other := range unknowns {
				force += row[own[j]] * u[other]
			}
			visit(v, unknown, force)
		}
	}
}

func testParts() map[string]*part {
	cube := voxel.Vector{1, 1, 1}
	parts := map[string]*part{
		"an L": newPart([3]int{37, 11, 29}, cube, func(at [3]int) bool { return at[0] < 4 || at[2] < 5 }),
		"a tube with walls of one voxel": newPart([3]int{23, 19, 17}, voxel.Vector{1, 0.8, 1.7}, func(at [3]int) bool {
			return at[1] == 3 || at[1] == 18 || at[2] == 0 || at[2] == 16
		}),
		"a diagonal rod": newPart([3]int{41, 31, 53}, cube, func(at [3]int) bool {
			return math.Hypot(float64(at[1]-3)-0.6*float64(at[0]), float64(at[2]-3)-1.1*float64(at[0])) < 4
		}),
		"a band across several strips": newPart([3]int{97, 101, 2}, cube, func(at [3]int) bool {
			return at[1] >= at[0] && at[1] < at[0]+20
		}),
		"a wall": newPart([3]int{13, 11, 63}, cube, func(at [3]int) bool { return at[0] < 5 }),
		"a hole": newPart([3]int{19, 13, 7}, cube, func(at [3]int) bool { return at[0] < 5 || at[0] > 9 || at[1] < 4 || at[1] > 8 }),
	}
	// Random blocks hang on a solid floor and wall, or on an edge, or on nothing.
	for seed, shape := range [][3]int{{67, 13, 11}, {7, 5, 4}, {13, 17, 59}} {
		blocks := kit.Uniform(uint64(seed), lattice.Volume(shape), 0, 1)
		parts[fmt.Sprint("random blocks in ", shape)] = newPart(shape, cube, func(at [3]int) bool {
			block := lattice.Index(shape, [3]int{at[0] / 3, at[1] / 2, at[2] / 3})
			return at[1] == shape[1]-1 || at[2] == shape[2]-1 || blocks[block] < 0.06+0.2*float64(seed%2)
		})
	}
	return parts
}

func TestAbsentVoxelsAreLeftOut(t *testing.T) {
	packedLevels, turned := 0, map[int]bool{}
	for name, p := range testParts() {
		s, field, report := p.solve(solver.Settings{Tolerance: 1e-8, MaxIterations: 150})
		u := p.export(s, field)
		imbalance, touched := make([]float64, len(u)), make([]bool, len(u))
		load := p.Loads[0][0]
		imbalance[load.Index] = load.Value
		p.eachForce(u, func(v, unknown int, force float64) {
			imbalance[unknown] -= p.moduli[v] * force
			touched[unknown] = true
		})
		p.ZeroHeld(imbalance)
		kit.AtMost(t, name+": the residual", floats.Norm(imbalance, 2), 1.1e-8)
		kit.Near(t, name+": the work", report.Work, u[load.Index], 1e-8)
		for unknown, value := range u {
			if value != 0 && (!touched[unknown] || p.Fixed[unknown/3]>>(unknown%3)&1 == 1) {
				t.Fatalf("%s: unknown %d has moved", name, unknown)
			}
		}
		checkEnergies(t, name, p, s, field)
		for _, l := range s.levels[1:] {
			if l.packed {
				packedLevels++
			}
		}
		turned[s.Axes()[0]] = true
	}
	if packedLevels < 4 || len(turned) < 3 {
		t.Fatalf("the parts cover only %d packed coarse levels, and the row axes %v", packedLevels, turned)
	}
}

func checkEnergies(t *testing.T, name string, p *part, s *Solver, field Field) {
	u, other := p.export(s, field), s.NewField()
	s.importField(other, kit.Uniform(2, len(u), -1, 1), 1)
	v := p.export(s, other)
	own, mutual := make([]float64, len(p.moduli)), make([]float64, len(p.moduli))
	p.eachForce(u, func(voxel, unknown int, force float64) {
		own[voxel] += force * u[unknown]
		mutual[voxel] -= force * v[unknown]
	})
	got, steps := make([]float64, len(own)), strides(p.Shape, s.Axes())
	s.EnergyRows([]Field{field, field}, []float64{3, -2}, func(j, k int, energies []float64) {
		for i, energy := range energies {
			if voxel := i*steps[0] + j*steps[1] + k*steps[2]; !p.Absent[voxel] {
				got[voxel] = energy
			}
		}
	})
	kit.AllNear(t, name+": energies", got, own, 1e-7)
	clear(got)
	s.AddSensitivity(got, field, other, 2, 0.25, slices.Repeat([]float64{2}, len(got)))
	kit.AllNear(t, name+": sensitivities", got, mutual, 1e-9)
}

func TestAPartAgreesWithTheAssembledSolver(t *testing.T) {
	p := newPart([3]int{47, 7, 5}, voxel.Vector{1, 1, 1}, func(at [3]int) bool { return at[1] == 6 || at[2] == 4 })
	oracle := p.oracle(p.Shape)
	held := slices.Repeat([]voxel.Axes{voxel.XYZ}, len(p.Fixed))
	for v, absent := range p.Absent {
		oracle.Density[v] = 0
		if !absent {
			oracle.Density[v] = p.moduli[v]
			for _, node := range p.grid.Corners(v) {
				held[node] = voxel.Axes(p.Fixed[node])
			}
		}
	}
	for node, axes := range held {
		oracle.Problem.Supports = append(oracle.Problem.Supports, voxel.Support{Index: node, Axes: axes})
	}
	oracle.Problem.Cases[0].Forces = []voxel.Load{{Index: p.Loads[0][0].Index / 3, Value: voxel.Vector{0, 0, 1}}}
	want, _, work := oracle.Solve(0)
	s, u, _ := p.solve(solver.Settings{Tolerance: 1e-9, MaxIterations: 100})
	kit.AllNear(t, "displacements", p.export(s, u), want, 1e-8)
	_, _, rough := p.solve(solver.Settings{Tolerance: 1e-9, MaxIterations: 100, Rough: 1e-5})
	kit.Near(t, "the work of a rough solve", rough.Work, work, 1e-4)
}

func TestAPartHasTheSameBitsOnAnyThreads(t *testing.T) {
	parts := testParts()
	for _, name := range []string{"a diagonal rod", "a band across several strips"} {
		var fields [3]Field
		for i := range fields {
			var s *Solver
			kit.WithThreads(i+1, func() { s, fields[i], _ = parts[name].solve(solver.Settings{Tolerance: 1e-2, MaxIterations: 100}) })
			if !s.fine.packed || name != "a diagonal rod" && s.fine.strips < 2 {
				t.Fatalf("%s is not what it says", name)
			}
			if !slices.EqualFunc(fields[i], fields[0], func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
				t.Errorf("%s differs on %d threads", name, i+1)
			}
		}
	}
}

func TestAPartCostsItsShareOfTheBox(t *testing.T) {
	// A plate across the rows that the box would have: 9 of 65 planes of nodes.
	p := newPart([3]int{31, 31, 64}, voxel.Vector{1, 1, 1}, func(at [3]int) bool { return at[2] < 8 })
	s, u, _ := p.solve(solver.Settings{Tolerance: 1e-6, MaxIterations: 15})
	kit.Near(t, "a field's values", float64(len(u)), 3*32*32*9, 0)
	kit.AtMost(t, "the next level's", float64(len(s.levels[1].x)), 3*17*(17*5+chunkSize))
	load := s.NewLoad(p.Loads[0])
	kit.AtMost(t, "allocations", testing.AllocsPerRun(1, func() {
		clear(u)
		kit.Must(s.Solve(context.Background(), u, load))
	}), 0)
}

func TestADivergedSolveLeavesNoTraceInAPart(t *testing.T) {
	p := testParts()["an L"]
	settings := solver.Settings{Tolerance: 1e-3, MaxIterations: 50}
	s, want, _ := p.solve(settings)
	load := s.NewLoad(p.Loads[0])
	u := Field(slices.Repeat([]float64{math.NaN()}, len(want)))
	_, err := s.Solve(t.Context(), u, load)
	kit.Fails(t, err, "did not converge")
	kit.Must(s.Solve(t.Context(), u, load))
	kit.AllNear(t, "the next solution", u, want, 0)
}

func TestNothingMovesWhereEverythingIsAbsent(t *testing.T) {
	p := newPart([3]int{20, 9, 9}, voxel.Vector{1, 1, 1}, func([3]int) bool { return false })
	s, u, report := p.solve(solver.Settings{Tolerance: 1e-6, MaxIterations: 5})
	gradient := make([]float64, len(p.moduli))
	s.AddSensitivity(gradient, u, u, 1, 1, p.moduli)
	kit.AllNear(t, "the work, the displacements and the gradient", slices.Concat([]float64{report.Work}, p.export(s, u), gradient),
		make([]float64, 1+p.NodalSize()+len(gradient)), 0)
}

func TestHingedPiecesDoNotSpoilAFactorisation(t *testing.T) {
	// Bars hang from a plate by one edge of their ends.
	p := newPart([3]int{30, 13, 12}, voxel.Vector{1, 1, 1}, func(at [3]int) bool {
		underPlate := at[0]%5 == 2 && at[1]%4 == 2 && at[2] < 10
		return at[2] == 11 || at[2] == 10 && at[0]%5 == 3 || underPlate
	})
	s := New(p.Body, p.Fixed, p.Absent, solver.Settings{Tolerance: 1e-8, MaxIterations: patience})
	s.Assemble(p.moduli)
	s.stiff.factor = planDirect(s.fine, s.fine.stiffNodes())
	s.stiff.factor.factor()
	report := kit.Must(s.Solve(t.Context(), s.NewField(), s.NewLoad(p.Loads[0])))
	kit.AtMost(t, "iterations with the whole matrix factorised", float64(report.Iterations), 4)
}
