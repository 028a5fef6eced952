package plane

import (
	"context"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// sheet builds a structure and its moduli.
type sheet struct {
	*solver.Structure
	moduli []float64
}

// cantilever is solid, clamped at x = 0, and has a skew force on its last node.
func cantilever(nx, ny int) sheet {
	element := hex.Element{Edges: [3]float64{2, 2, 0.3}, Material: hex.NewElastic(0.3, true)}
	s := sheet{moduli: slices.Repeat([]float64{1}, nx*ny), Structure: &solver.Structure{
		Body:  solver.Body{Shape: [3]int{nx, ny, 1}, Element: element, Modulus: 7e4, Plane: true},
		Fixed: slices.Repeat([]uint8{heldAcross}, layers*(nx+1)*(ny+1)),
	}}
	for j := range ny + 1 {
		s.hold(0, j, 3)
	}
	s.load(nx, ny)
	return s
}

func (s sheet) pair(i, j int) int { return i*(s.Shape[1]+1) + j }

func (s sheet) hold(i, j int, axes uint8) {
	s.Fixed[layers*s.pair(i, j)] |= axes
	s.Fixed[layers*s.pair(i, j)+1] |= axes
}

func (s sheet) load(i, j int) {
	at := perPair * s.pair(i, j)
	s.Loads = [][]solver.Entry{{{Index: at, Value: 1}, {Index: at + 1, Value: -3}, {Index: at + 3, Value: 1}, {Index: at + 4, Value: -3}}}
}

// draw makes the voxels that are not solid as soft as a floor.
func (s sheet) draw(floor float64, solid func(i, j int) bool) {
	for v := range s.moduli {
		if !solid(v/s.Shape[1], v%s.Shape[1]) {
			s.moduli[v] = floor
		}
	}
}

// multiply returns Ku by the slab's 24×24 matrix, and each voxel's vᵀKu at a modulus of 1.
func (s sheet) multiply(u, v []float64) (forces, energies []float64) {
	matrix, offsets := s.Matrix(), s.CornerOffsets()
	forces, energies = make([]float64, len(u)), make([]float64, len(s.moduli))
	for voxel, modulus := range s.moduli {
		if s.Absent != nil && s.Absent[voxel] {
			continue
		}
		first := perPair * s.pair(voxel/s.Shape[1], voxel%s.Shape[1])
		for row := range 24 {
			force := 0.0
			for column, entry := range matrix[24*row:][:24] {
				force += s.Modulus * entry * (u[first+offsets[column/3]+column%3] - u[first+column%3])
			}
			at := first + offsets[row/3] + row%3
			forces[at] += modulus * force
			energies[voxel] += force * (v[at] - v[first+row%3])
		}
	}
	return forces, energies
}

type solved struct {
	*Solver
	field  Field
	u      []float64
	report solver.Report
}

func (s sheet) solve(t kit.T, settings solver.Settings) solved {
	t.Helper()
	r := solved{Solver: New(s.Structure, settings), u: make([]float64, s.NodalSize())}
	r.field = r.NewField()
	r.Assemble(s.moduli)
	var err error
	r.report, err = r.Solve(context.Background(), r.field, r.NewLoad(s.Loads[0]))
	kit.OK(t, err)
	r.Export(r.u, r.field)
	return r
}

// solveAndCheck holds the solution to the slab's equations.
func (s sheet) solveAndCheck(t kit.T, tolerance float64) solved {
	t.Helper()
	r := s.solve(t, solver.Settings{Tolerance: tolerance, MaxIterations: 2000})
	imbalance, _ := s.multiply(r.u, r.u)
	var load, work, residual float64
	for _, entry := range s.Loads[0] {
		imbalance[entry.Index] -= entry.Value
		load = math.Hypot(load, entry.Value)
		work += entry.Value * r.u[entry.Index]
	}
	s.ZeroHeld(imbalance)
	for _, force := range imbalance {
		residual += force * force
	}
	kit.AtMost(t, "the slab's residual", math.Sqrt(residual)/load, tolerance)
	kit.AtMost(t, "the error of the reported residual", math.Abs(r.report.Residual-math.Sqrt(residual)/load), tolerance/10)
	kit.Near(t, "work", r.report.Work, work, 100*tolerance)
	free := slices.Clone(r.u)
	s.ZeroHeld(free)
	kit.AllNear(t, "with the supports at rest", r.u, free, 0)
	return r
}

func drawSheet(t *rapid.T) sheet {
	size := rapid.OneOf(rapid.IntRange(1, 4), rapid.IntRange(12, 34), rapid.IntRange(45, 50))
	s := cantilever(size.Draw(t, "nx"), size.Draw(t, "ny"))
	s.Edges[1] *= rapid.SampledFrom([]float64{1, 0.3, 1.4, 5}).Draw(t, "aspect")
	material := hex.NewElastic(rapid.Float64Range(-0.3, 0.45).Draw(t, "poisson"), rapid.Bool().Draw(t, "plane stress"))
	material.Incompatible = rapid.Bool().Draw(t, "incompatible")
	s.Material = material
	s.hold(rapid.IntRange(0, s.Shape[0]-1).Draw(t, "roller x"), rapid.IntRange(0, s.Shape[1]).Draw(t, "roller y"), 2)
	s.moduli = kit.Uniform(1, len(s.moduli), 0.05, 1)
	return s
}

func (s sheet) slenderness() float64 {
	return float64(s.Shape[0]) * s.Edges[0] / (float64(s.Shape[1]) * s.Edges[1])
}

func TestSolutionsAndEnergiesAreTheSlabs(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		s := drawSheet(t)
		if s.slenderness() > 50 {
			t.Skip("rounding the displacements to float64 alone leaves a residual near 1e-7; the next test has such strips")
		}
		r := s.solveAndCheck(t, 1e-7)
		_, energies := s.multiply(r.u, r.u)
		gradient := make([]float64, len(energies))
		r.AddSensitivity(gradient, r.field, r.field, 0.5, -1, slices.Repeat([]float64{2}, len(gradient)))
		kit.AllNear(t, "sensitivity", gradient, energies, 1e-9)

		byRows := make([]float64, len(energies))
		r.EnergyRows([]Field{r.field, r.field}, []float64{0.25, 0.75}, func(j, k int, row []float64) {
			for i, energy := range row {
				var at [3]int
				at[r.Axes()[0]], at[r.Axes()[1]], at[r.Axes()[2]] = i, j, k
				byRows[at[0]*s.Shape[1]+at[1]+at[2]] = energy
			}
		})
		kit.AllNear(t, "energies", byRows, energies, 1e-9)
	})
}

func TestSlenderStripsMeetTheDefaultTolerance(t *testing.T) {
	for _, poisson := range []float64{-0.3, 0.45} {
		for _, incompatible := range []bool{false, true} {
			s := cantilever(50, 1)
			s.Edges[1] *= 0.3
			material := hex.NewElastic(poisson, false)
			material.Incompatible = incompatible
			s.Material = material
			s.moduli = kit.Uniform(1, len(s.moduli), 0.05, 1)
			s.solveAndCheck(t, 1e-5)
		}
	}
}

// product is a level's Kx by its kernels, without springs if the structure has no supports.
func (l *level) product(x []float32) []float32 {
	copy(l.x, x)
	clear(l.b)
	l.run(residual)
	y := make([]float32, len(x))
	for i := range y {
		y[i] = -l.work[i]
	}
	return y
}

func widened(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, value := range values {
		wide[i] = float64(value)
	}
	return wide
}

func TestACoarseLevelIsTheGalerkinProductOfTheFinerOne(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		sheet := drawSheet(t)
		clear(sheet.Fixed)
		s := New(sheet.Structure, solver.Settings{})
		s.Assemble(sheet.moduli)
		s.fine.prepareSmoother()
		for fine := s.fine; fine.doublings[0]+fine.doublings[1] < 4; fine = fine.next() {
			coarse := fine.next()
			coarse.update()
			coarse.prepareSmoother()
			x := make([]float32, len(coarse.x))
			for place, value := range kit.Uniform(2, len(x), -1, 1) {
				if coarse.inverse[place] > 0 {
					x[place] = float32(value)
				}
			}
			got := coarse.product(x)
			clear(fine.x)
			fine.run(prolongation)
			copy(fine.work, fine.product(fine.x))
			coarse.run(restriction)
			for place, inverse := range coarse.inverse {
				if inverse == 0 {
					coarse.b[place] = 0
				}
			}
			kit.AllNear(t, "PᵀKPx", widened(got), widened(coarse.b), 1e-5)
		}
	})
}

func TestTheSmootherAndTheFactorHaveTheKernelsMatrix(t *testing.T) {
	sheet := cantilever(7, 5)
	sheet.Edges[0] = 2.6
	sheet.moduli = kit.Uniform(1, len(sheet.moduli), 0.05, 1)
	clear(sheet.Fixed)
	s := New(sheet.Structure, solver.Settings{})
	s.Assemble(sheet.moduli)
	for _, l := range []*level{s.fine, s.fine.next()} {
		l.update()
		l.prepareSmoother()
		d := planDirect(l, 0)
		d.matrix.Clear()
		l.eachElement(d.addElement)
		for number, place := range d.places {
			unit := make([]float32, len(l.x))
			unit[place] = 1
			column, sum := widened(l.product(unit)), 0.0
			for _, entry := range column {
				sum += math.Abs(entry)
			}
			kit.Near(t, "sum of magnitudes", 1/float64(l.inverse[place]), sum, 1e-5)
			stored := d.matrix.Column(int32(number))
			want := make([]float64, len(stored))
			for i := range min(len(want), len(d.places)-number) {
				want[i] = column[d.places[number+i]]
			}
			kit.AllNear(t, "column", stored, want, 1e-5)
		}
	}
}

// Multigrid gains a digit in about one iteration on a solid, whatever its size, and wherever its supports are.
func TestASolidTakesFewIterations(t *testing.T) {
	for _, edges := range [][3]float64{{1, 1, 1}, {1, 4, 1}, {4, 1, 1}} {
		s := cantilever(127, 95)
		s.Edges = edges
		s.hold(125, 1, 2)
		r := s.solveAndCheck(t, 1e-8)
		kit.AtMost(t, "iterations", float64(r.report.Iterations), 14)
		kit.AtMost(t, "a bound on the last level's doublings", 2, float64(r.bottom.doublings[0]+r.bottom.doublings[1]))
	}
}

func TestHardDesignsConverge(t *testing.T) {
	const nx, ny = 100, 80
	speckles := kit.Uniform(3, nx*ny, 0, 1)
	for name, solid := range map[string]func(i, j int) bool{
		"a comb and an island": func(i, j int) bool { return j >= ny-20 || i%3 == 0 && j > 10 || i > 20 && i < 50 && j < 8 },
		"speckles":             func(i, j int) bool { return j >= ny-20 || speckles[i*ny+j] > 0.55 },
	} {
		t.Run(name, func(t *testing.T) {
			s := cantilever(nx, ny)
			s.draw(1e-9, solid)
			r := s.solveAndCheck(t, 1e-9)
			kit.AtMost(t, "iterations, of which the cycle alone takes thousands", float64(r.report.Iterations), 400)
		})
	}
}

// Too large for its factor to be worth it, a lattice gets that of its members.
func TestThinMembersAreFactorised(t *testing.T) {
	const nx, ny = 200, 150
	s := cantilever(nx, ny)
	s.draw(1e-9, func(i, j int) bool { return j >= ny-4 || (i+j)%15 < 2 || (i-j+ny)%15 < 2 })
	r := s.solveAndCheck(t, 1e-9)
	kit.AtMost(t, "iterations", float64(r.report.Iterations), 100)
	if !r.usesStiffPart() || r.bottom == r.fine {
		t.Error("the stiff part did not suffice")
	}
}

func TestAFactorSolvesItsLevel(t *testing.T) {
	for _, ny := range []int{widestBand, widestBand + 3} {
		s := cantilever(61, ny)
		s.moduli = kit.Uniform(1, len(s.moduli), 0.05, 1)
		r := s.solveAndCheck(t, 1e-9)
		load := r.NewLoad(s.Loads[0])
		for place, force := range load.values {
			r.fine.b[place] = float32(force)
		}
		r.endAt(r.fine)
		r.cycle(r.fine, true, smooth)
		kit.AllNear(t, "solution", widened(r.fine.x), r.field, 1e-6)
	}
}

func TestAbsentVoxelsAreLeftOut(t *testing.T) {
	for _, shape := range [][2]int{{90, 100}, {110, 40}} {
		s := cantilever(shape[0], shape[1])
		s.Absent = make([]bool, len(s.moduli))
		for v := range s.Absent {
			// A slanted bar with a hole in it.
			x, y := float64(v/shape[1])/float64(shape[0]), float64(v%shape[1])/float64(shape[1])
			s.Absent[v] = math.Abs(y-0.7*x-0.15) > 0.14 || math.Hypot(x-0.4, y-0.43) < 0.05 || x > 0.9
			if s.Absent[v] {
				s.moduli[v] = math.NaN()
			}
		}
		s.load(shape[0]*8/10, shape[1]*7/10)
		r := s.solveAndCheck(t, 1e-8)
		kit.AtMost(t, "iterations", float64(r.report.Iterations), 20)
		kit.AtMost(t, "nodes visited", float64(r.fine.visited), 0.55*float64(r.fine.line*r.fine.rows()))
		kit.AllNear(t, "a corner without voxels", r.u[perPair*s.pair(shape[0], 0):][:perPair], make([]float64, perPair), 0)
		_, energies := s.multiply(r.u, r.u)
		gradient := make([]float64, len(energies))
		r.AddSensitivity(gradient, r.field, r.field, 1, -1, slices.Repeat([]float64{1}, len(gradient)))
		kit.AllNear(t, "sensitivity", gradient, energies, 1e-9)

		// A caller may fill in whole rows.
		r.AssembleRows(func(_, _ int, moduli []float64) { copy(moduli, slices.Repeat([]float64{2}, len(moduli))) })
		halved := kit.Must(r.Solve(t.Context(), r.field, r.NewLoad(s.Loads[0])))
		kit.Near(t, "work at twice the modulus", halved.Work, r.report.Work/2, 1e-7)
		kit.AtMost(t, "iterations from a multiple of the solution", float64(halved.Iterations), 1)

		r.endAt(r.fine)
		clear(r.field)
		kit.AtMost(t, "iterations with a factor", float64(kit.Must(r.Solve(t.Context(), r.field, r.NewLoad(s.Loads[0]))).Iterations), 4)
	}
}

func TestARoughSolveEndsEarlyAndNearTheWork(t *testing.T) {
	s := cantilever(64, 64)
	s.moduli = kit.Uniform(1, len(s.moduli), 0.05, 1)
	exact := s.solveAndCheck(t, 1e-9).report
	rough := s.solve(t, solver.Settings{Tolerance: 1e-9, Rough: 1e-4, MaxIterations: 100}).report
	kit.AtMost(t, "iterations", float64(rough.Iterations), float64(exact.Iterations)/2)
	kit.Near(t, "work", rough.Work, exact.Work, 1e-4)
}

func TestTheBitsDependNeitherOnThreadsNorOnEarlierSolves(t *testing.T) {
	s := cantilever(260, 210)
	s.moduli = kit.Uniform(1, len(s.moduli), 0.05, 1)
	settings := solver.Settings{Tolerance: 1e-4, MaxIterations: 100}
	var first solved
	kit.WithThreads(1, func() { first = s.solve(t, settings) })
	kit.WithThreads(5, func() { kit.AllNear(t, "on five threads", s.solve(t, settings).u, first.u, 0) })

	hard := cantilever(70, 50)
	hard.draw(1e-9, func(i, j int) bool { return j >= 40 || i%3 == 0 })
	used, easy := hard.solve(t, solver.Settings{Tolerance: 1e-8, MaxIterations: 500}), cantilever(70, 50)
	used.Assemble(easy.moduli)
	again := used.NewField()
	kit.Must(used.Solve(t.Context(), again, used.NewLoad(easy.Loads[0])))
	kit.AllNear(t, "after a hard design", again, easy.solve(t, used.settings).field, 0)
}

func TestASteadySolveAllocatesNothing(t *testing.T) {
	s := cantilever(130, 110)
	r := s.solve(t, solver.Settings{Tolerance: 1e-3, MaxIterations: 100})
	load := r.NewLoad(s.Loads[0])
	kit.AtMost(t, "allocations", kit.LeastAllocations(func() {
		clear(r.field)
		r.forget()
		kit.Must(r.Solve(context.Background(), r.field, load))
	}), 0)
}

func TestBadInputIsAnError(t *testing.T) {
	s := cantilever(64, 64)
	r := s.solve(t, solver.Settings{Tolerance: 1e-5, MaxIterations: 100})
	load := r.NewLoad(s.Loads[0])
	r.settings.Tolerance = 1e-30
	_, err := r.Solve(t.Context(), r.field, load)
	kit.Fails(t, err, solver.ErrNotConverged.Error())
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = r.Solve(cancelled, r.field, load)
	kit.Fails(t, err, context.Canceled.Error())
	s.moduli[70] = math.NaN()
	r.Assemble(s.moduli)
	_, err = r.Solve(t.Context(), r.field, load)
	kit.Fails(t, err, solver.ErrNotFinite.Error())
}
