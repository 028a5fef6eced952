package multigrid

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

// Field is a nodal vector in the solver's layout and units. This file converts from and to the caller's.
type Field []float64

// NewField returns a field of zeros.
func (s *Solver) NewField() Field { return make(Field, s.fine.fieldSize()) }

// unit is the true matrix over ours.
func (s *Solver) unit() float64 { return s.body.Modulus * s.plan.length }

// strides gives the step in a row-major array of the given shape for each of our axes.
func (s *Solver) strides(shape [3]int) (strides [3]int) {
	rowMajor := [3]int{shape[1] * shape[2], shape[2], 1}
	for a, axis := range s.plan.axes {
		strides[a] = rowMajor[axis]
	}
	return strides
}

// eachNode visits each node's place here and its number in the grid.
func (s *Solver) eachNode(visit func(place, node int)) {
	strides := s.strides(lattice.Nodes(s.body.Shape))
	each(lattice.Nodes(s.fine.cells), func(at [3]int) {
		visit(s.fine.index(at), at[0]*strides[0]+at[1]*strides[1]+at[2]*strides[2])
	})
}

// A voxelRow is row j of plane k: its first place here, its first voxel in the grid, and the step to the next voxel.
type voxelRow struct{ j, k, place, voxel, step int }

// voxelsPerTask is enough work to be worth handing to another thread.
const voxelsPerTask = 4096

// eachVoxelRow visits the rows in parallel. Each gets a scratch row of whole vectors.
func (s *Solver) eachVoxelRow(visit func(row voxelRow, scratch []float64)) {
	l := s.fine
	strides := s.strides(s.body.Shape)
	parallel.Ranges(l.cells[1]*l.cells[2], max(1, voxelsPerTask/l.cells[0]), func(lo, hi int) {
		scratch := make([]float64, roundUp(l.cells[0], lanes))
		for row := lo; row < hi; row++ {
			j, k := row%l.cells[1], row/l.cells[1]
			visit(voxelRow{j: j, k: k, place: l.index([3]int{0, j, k}), voxel: j*strides[1] + k*strides[2], step: strides[0]}, scratch)
		}
	})
}

// Assemble takes each voxel's modulus, as a share of the body's, and builds the preconditioner.
func (s *Solver) Assemble(moduli []float64) {
	s.assemble(func(row voxelRow, exact []float64) {
		for i := range exact {
			exact[i] = moduli[row.voxel+i*row.step]
		}
	})
}

// Axes is that of solver.RowEngine.
func (s *Solver) Axes() [3]int { return s.plan.axes }

// AssembleRows is that of solver.RowEngine.
func (s *Solver) AssembleRows(fill func(j, k int, moduli []float64)) {
	s.assemble(func(row voxelRow, exact []float64) { fill(row.j, row.k, exact) })
}

func (s *Solver) assemble(fill func(row voxelRow, moduli []float64)) {
	l := s.fine
	var broken atomic.Bool
	s.eachVoxelRow(func(row voxelRow, _ []float64) {
		exact := s.modulus[row.place:][:l.cells[0]]
		rounded := l.modulus[l.lead()+row.place:]
		fill(row, exact)
		for i := range exact {
			rounded[i] = float32(exact[i])
			if !(rounded[i] > 0 && rounded[i] < math.MaxFloat32) {
				broken.Store(true)
			}
		}
	})
	s.finite = !broken.Load()
	if s.finite {
		s.prepare()
	}
}

// Load is a right side.
type Load struct {
	sparse []solver.Entry // by ascending place
	dense  Field
	norm   float64
}

// NewLoad converts a right side that has entries on free unknowns only.
func (s *Solver) NewLoad(entries []solver.Entry) *Load {
	l, axes := s.fine, s.plan.axes
	load := &Load{}
	for _, entry := range entries {
		at := lattice.Position(lattice.Nodes(s.body.Shape), entry.Index/l.unknowns)
		component := slices.Index(s.plan.components, entry.Index%l.unknowns)
		place := component*l.Component + l.index([3]int{at[axes[0]], at[axes[1]], at[axes[2]]})
		load.sparse = append(load.sparse, solver.Entry{Index: place, Value: entry.Value})
		load.norm = math.Hypot(load.norm, entry.Value)
	}
	slices.SortFunc(load.sparse, func(a, b solver.Entry) int { return cmp.Compare(a.Index, b.Index) })
	return load
}

// DenseLoad converts a nodal vector and adds base, unless that is nil. The load lasts until the next call.
func (s *Solver) DenseLoad(values []float64, base *Load) *Load {
	if s.denseLoad.dense == nil {
		s.denseLoad.dense = s.NewField()
	}
	f := s.denseLoad.dense
	s.importField(f, values, 1)
	if base != nil {
		for _, entry := range base.sparse {
			f[entry.Index] += entry.Value
		}
	}
	s.denseLoad.norm = math.Sqrt(simd.Dot(f, f))
	return &s.denseLoad
}

func (l *Load) dot(u Field) float64 {
	total := 0.0
	if l.dense != nil {
		total = simd.Dot(l.dense, u)
	}
	for _, entry := range l.sparse {
		total += entry.Value * u[entry.Index]
	}
	return total
}

// importField sets the free unknowns of a field to scale times a nodal vector, and the others to zero.
func (s *Solver) importField(f Field, values []float64, scale float64) {
	l := s.fine
	s.eachNode(func(place, node int) {
		for c, component := range s.plan.components {
			f[c*l.Component+place] = scale * values[l.unknowns*node+component]
		}
	})
	for _, place := range l.fixed {
		f[place] = 0
	}
}

// Export writes a solution as a nodal vector, in the caller's units.
func (s *Solver) Export(values []float64, u Field) {
	l := s.fine
	scale := 1 / s.unit()
	s.eachNode(func(place, node int) {
		for c, component := range s.plan.components {
			values[l.unknowns*node+component] = scale * u[c*l.Component+place]
		}
	})
}

// EnergyRows is that of solver.RowEngine, for these solutions.
func (s *Solver) EnergyRows(solutions []Field, weights []float64, take func(j, k int, energies []float64)) {
	s.eachVoxelRow(func(row voxelRow, energies []float64) {
		clear(energies)
		for c, u := range solutions {
			s.fine.operator.Energy(energies, u[row.place:], u[row.place:], weights[c]/s.unit())
		}
		take(row.j, row.k, energies[:s.fine.cells[0]])
	})
}

// AddSensitivity adds −weight·vᵀ(∂K/∂θ)u to each voxel of gradient, where the slope of its modulus by θ is
// scale·slopes[voxel].
func (s *Solver) AddSensitivity(gradient []float64, u, v Field, weight, scale float64, slopes []float64) {
	l := s.fine
	// u and v each carry the unit, and the element's matrix lacks it once.
	weight *= -scale / s.unit()
	s.eachVoxelRow(func(row voxelRow, energies []float64) {
		clear(energies)
		l.operator.Energy(energies, u[row.place:], v[row.place:], weight)
		for i, energy := range energies[:l.cells[0]] {
			voxel := row.voxel + i*row.step
			gradient[voxel] += energy * slopes[voxel]
		}
	})
}
