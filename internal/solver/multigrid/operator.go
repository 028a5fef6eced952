package multigrid

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Operator applies the matrix, and an approximation of its inverse, to nodal vectors. Held unknowns are zero in every
// result.
type Operator struct {
	solver  *Solver
	in, out Field
}

// Operator is for eigensolvers. It uses the solver's own work space.
func (s *Solver) Operator() *Operator {
	return &Operator{solver: s, in: s.NewField(), out: s.NewField()}
}

func (o *Operator) export(y []float64, scale float64) {
	o.solver.Export(y, o.out)
	simd.Affine(y, y, scale, 0)
}

// Multiply sets y to Kx.
func (o *Operator) Multiply(y, x []float64) {
	s := o.solver
	s.importField(o.in, x, 1)
	l, space := s.fine, s.scratchFor(0)
	for number := range l.tiles() {
		t := l.tile(number)
		s.exactForces(space, t, o.in)
		place, n := l.span(t)
		for c := range l.unknowns {
			copy(o.out[c*l.line+place:], space.out64.Line(c, n))
		}
	}
	// Export divides by the unit, as for a solution, where a product must be multiplied by it.
	o.export(y, s.unit()*s.unit())
}

// Precondition sets y to about K⁻¹x. It is told the work done so far, in calls, and grows stronger if that is much.
func (o *Operator) Precondition(y, x []float64, calls int) {
	s := o.solver
	s.useStiffPart(calls)
	// A unit vector fits float32. The tiny term is for an x of zero.
	norm := math.Sqrt(simd.Dot(x, x)) + 1e-300
	s.importField(o.in, x, 1/norm)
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
func (s *Solver) Smooth() { s.fine.smooth(1) }
