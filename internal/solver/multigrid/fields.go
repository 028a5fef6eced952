package multigrid

import (
	"cmp"
	"math"
	"slices"
	"sync/atomic"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// Field is a nodal vector in the solver's layout. A displacement is stored times the solver's unit of stiffness.
type Field []float64

// NewField returns a field of zeros.
func (s *Solver) NewField() Field { return make(Field, 3*s.fine.Component) }

func (s *Solver) stiffness() float64 { return s.body.Young * s.plan.length }

// strides gives the step in a row-major array of the given shape for each of our axes.
func (s *Solver) strides(shape [3]int) (strides [3]int) {
	for a, axis := range s.plan.axes {
		strides[a] = [3]int{shape[1] * shape[2], shape[2], 1}[axis]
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

// eachVoxelRow visits, in parallel, the first place of each row of elements, its first voxel and the step to the next.
func (s *Solver) eachVoxelRow(visit func(place, voxel, step int)) {
	l, strides := s.fine, s.strides(s.body.Shape)
	parallel.Ranges(l.cells[1]*l.cells[2], max(1, 4096/l.cells[0]), func(lo, hi int) {
		for row := lo; row < hi; row++ {
			j, k := row%l.cells[1], row/l.cells[1]
			visit(l.index([3]int{0, j, k}), j*strides[1]+k*strides[2], strides[0])
		}
	})
}

func power(x, exponent float64) float64 {
	switch exponent {
	case 0:
		return 1
	case 1:
		return x
	case 2:
		return x * x
	case 3:
		return x * x * x
	default:
		return math.Pow(x, exponent)
	}
}

// Assemble sets the moduli from a density and builds the preconditioner.
func (s *Solver) Assemble(density []float64, penalty float64) {
	l, floor := s.fine, s.settings.Floor
	var broken atomic.Bool
	s.eachVoxelRow(func(place, voxel, step int) {
		exact := s.modulus[place:][:l.cells[0]]
		rounded := l.modulus[l.lead()+place:]
		for i := range exact {
			exact[i] = floor + (1-floor)*power(density[voxel+i*step], penalty)
			rounded[i] = float32(exact[i])
			if !(rounded[i] > 0 && rounded[i] < math.MaxFloat32) {
				broken.Store(true)
			}
		}
	})
	s.penalty, s.finite = penalty, !broken.Load()
	if s.finite {
		s.prepare()
	}
}

// Load is a right side.
type Load struct {
	sparse []backend.Entry // by ascending place
	dense  Field
	norm   float64
}

// NewLoad converts forces on free components.
func (s *Solver) NewLoad(forces []backend.Entry) *Load {
	load := &Load{}
	for _, force := range forces {
		at := lattice.Position(lattice.Nodes(s.body.Shape), force.Index/3)
		a := s.plan.axes
		place := slices.Index(a[:], force.Index%3)*s.fine.Component + s.fine.index([3]int{at[a[0]], at[a[1]], at[a[2]]})
		load.sparse = append(load.sparse, backend.Entry{Index: place, Value: force.Value})
		load.norm = math.Hypot(load.norm, force.Value)
	}
	slices.SortFunc(load.sparse, func(a, b backend.Entry) int { return cmp.Compare(a.Index, b.Index) })
	return load
}

// DenseLoad converts forces [node, 3] and adds base, unless that is nil. The load lasts until the next call.
func (s *Solver) DenseLoad(forces []float64, base *Load) *Load {
	if s.denseLoad.dense == nil {
		s.denseLoad.dense = s.NewField()
	}
	f := s.denseLoad.dense
	s.Import(f, forces, 1)
	for i := 0; base != nil && i < len(base.sparse); i++ {
		f[base.sparse[i].Index] += base.sparse[i].Value
	}
	s.denseLoad.norm = math.Sqrt(simd.Dot(f, f))
	return &s.denseLoad
}

func (l *Load) dot(u Field) float64 {
	total := 0.0
	if l.dense != nil {
		total = simd.Dot(l.dense, u)
	}
	for _, force := range l.sparse {
		total += force.Value * u[force.Index]
	}
	return total
}

// Import sets the free components of a field to scale times values [node, 3], and the others to zero.
func (s *Solver) Import(f Field, values []float64, scale float64) {
	s.eachNode(func(place, node int) {
		for c, axis := range s.plan.axes {
			f[c*s.fine.Component+place] = scale * values[3*node+axis]
		}
	})
	for _, place := range s.fine.fixed {
		f[place] = 0
	}
}

// Export writes a solution as displacements [node, 3].
func (s *Solver) Export(values []float64, u Field) {
	scale := 1 / s.stiffness()
	s.eachNode(func(place, node int) {
		for c, axis := range s.plan.axes {
			values[3*node+axis] = scale * u[c*s.fine.Component+place]
		}
	})
}

// AddSensitivity adds −weight·vᵀ(∂K/∂θ)u to each voxel of gradient, for the density of the last Assemble.
func (s *Solver) AddSensitivity(gradient, density []float64, u, v Field, weight float64) {
	l := s.fine
	weight *= -s.penalty * (1 - s.settings.Floor) / s.stiffness()
	s.eachVoxelRow(func(place, voxel, step int) {
		var energies [256]float64
		for lo := 0; lo < l.cells[0]; lo += len(energies) {
			n := min(len(energies), l.cells[0]-lo)
			clear(energies[:roundUp(n, 8)])
			simd.Energy(energies[:roundUp(n, 8)], u[place+lo:], v[place+lo:], l.modal, weight, l.Strides)
			for i, energy := range energies[:n] {
				at := voxel + (lo+i)*step
				gradient[at] += energy * power(density[at], s.penalty-1)
			}
		}
	})
}
