package multigrid

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Operator applies the stiffness, and an approximation of its inverse, to vectors [node, 3]. Held components are zero
// in every result.
type Operator struct {
	solver  *Solver
	in, out Field
	space   *scratch
}

// Operator is for eigensolvers. It uses the solver's own work space.
func (s *Solver) Operator() *Operator {
	return &Operator{solver: s, in: s.NewField(), out: s.NewField(), space: s.scratchFor(0)}
}

func (o *Operator) export(y []float64, scale float64) {
	for _, place := range o.solver.fine.fixed {
		o.out[place] = 0
	}
	o.solver.Export(y, o.out)
	simd.Affine(y, y, scale, 0)
}

// Multiply sets y to Kx.
func (o *Operator) Multiply(y, x []float64) {
	s := o.solver
	s.Import(o.in, x, 1)
	for tile := range s.fine.tiles() {
		for c, force := range s.forces(o.space, o.in, tile, tile == 0) {
			lo, hi := s.fine.span(tile, c)
			copy(o.out[lo:hi], force)
		}
	}
	o.export(y, s.stiffness()*s.stiffness())
}

// Precondition sets y to about K⁻¹x. It is told the work done so far, in calls, and grows stronger if that is much.
func (o *Operator) Precondition(y, x []float64, calls int) {
	s, norm := o.solver, math.Sqrt(simd.Dot(x, x))+1e-300
	s.useStiffPart(calls)
	s.Import(o.in, x, 1/norm)
	parallel.Ranges(len(o.in), 1<<16, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			s.fine.b[i] = float32(o.in[i])
		}
	})
	s.precondition()
	for i := range o.out {
		o.out[i] = float64(s.fine.x[i])
	}
	o.export(y, norm)
}

// Smooth does one sweep on the finest level, for benchmarks.
func (s *Solver) Smooth() { s.fine.relax(smooth, 1) }
