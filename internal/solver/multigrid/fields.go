package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

// Field is a nodal vector in the solver's layout and units. This file converts from and to the caller's.
type Field []float64

// NewField returns a field of zeros.
func (s *Solver) NewField() Field { return make(Field, s.fine.fieldSize()) }

// unit is the true matrix over ours.
func (s *Solver) unit() float64 { return s.body.Modulus * slices.Min(s.body.Edges[:]) }

// eachNode visits each node of a present element, with its place here and its number in the grid.
func (s *Solver) eachNode(visit func(place, node int)) {
	steps := strides(lattice.Nodes(s.body.Shape), s.axes)
	s.fine.eachNode(func(at [3]int, place int) { visit(place, at[0]*steps[0]+at[1]*steps[1]+at[2]*steps[2]) })
}

// Load is a right side.
type Load struct {
	sparse []solver.Entry // by ascending place
	dense  Field
	norm   float64
}

// NewLoad converts a right side that has no entries on held unknowns. Those on nodes of no present element are dropped.
func (s *Solver) NewLoad(entries []solver.Entry) *Load {
	l, axes := s.fine, s.axes
	load := &Load{}
	for _, entry := range entries {
		at := lattice.Position(lattice.Nodes(s.body.Shape), entry.Index/l.unknowns)
		component := slices.Index(s.components, entry.Index%l.unknowns)
		index := l.index([3]int{at[axes[0]], at[axes[1]], at[axes[2]]})
		if !l.hasNode(index) {
			continue
		}
		load.sparse = append(load.sparse, solver.Entry{Index: component*l.line + l.place(index), Value: entry.Value})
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

// importField sets the free unknowns of a field to scale times a nodal vector. It leaves the others, which are zero.
func (s *Solver) importField(f Field, values []float64, scale float64) {
	l := s.fine
	s.eachNode(func(place, node int) {
		for c, component := range s.components {
			if l.isFree(c, place) {
				f[c*l.line+place] = scale * values[l.unknowns*node+component]
			}
		}
	})
}

// Export writes a solution as a nodal vector, in the caller's units.
func (s *Solver) Export(values []float64, u Field) {
	l := s.fine
	scale := 1 / s.unit()
	clear(values[:s.body.NodalSize()])
	s.eachNode(func(place, node int) {
		for c, component := range s.components {
			if l.isFree(c, place) {
				values[l.unknowns*node+component] = scale * u[c*l.line+place]
			}
		}
	})
}
