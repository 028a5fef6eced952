package plane

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// A pass is one loop over the rows of a level.
type pass int

const (
	// These multiply by K, and so carry forces from one row to the next.
	smooth           pass = iota // work = x + weight·inverse·(b − Kx)
	smoothAndProject             // the same, and adds up work·b
	residual                     // work = b − Kx
	multiply                     // work = K·direction, and adds up direction·work
	trueResidual                 // b = (f − Ku) / ‖f‖, and adds up b·b, u·b and u·f

	// In these, each row stands alone.
	smoothFromZero // x = weight·inverse·b
	restriction    // b = Pᵀ·(the finer level's work)
	prolongation   // x += P·(the coarser level's x)
	project        // adds up x·b
	firstDirection // direction = x
	rescale        // u = step·u
	redirect       // direction = x + weight·direction
	advance        // u += step·direction and b −= step·work, and adds up b·b
	coarsening     // the moments, from the finer level's
	rowSums        // inverse, from the moments
)

// parallelNodes is the size from which a pass takes longer than handing half of it to another thread.
const parallelNodes = 12000

// scratch is one thread's room, for rows of any level.
type scratch struct {
	carry     []float32
	wideCarry []float64
	// discarded takes the output of a row that is run for its carry alone.
	discarded, moments []float32
	energies           []float64
}

func (s *Solver) scratchFor(slot int) *scratch {
	if s.scratch[slot] == nil {
		line := s.fine.line
		s.scratch[slot] = &scratch{
			carry: make([]float32, 4*line), wideCarry: make([]float64, 4*line),
			discarded: make([]float32, 2*line), moments: make([]float32, momentCount*line+lanes), energies: make([]float64, line),
		}
	}
	return s.scratch[slot]
}

func (l *level) run(p pass) {
	l.pass = p
	if l.visited < parallelNodes {
		l.Run(0, 0, l.rows())
		return
	}
	parallel.Split(l.rows(), l)
}

// Run implements parallel.Job. A row's carry depends on the row before alone, so the bits do not depend on the cut.
func (l *level) Run(slot, lo, hi int) {
	space := l.solver.scratchFor(slot)
	carries := l.pass <= trueResidual
	if carries {
		clear(space.carry[:4*l.line])
		clear(space.wideCarry[:4*l.line])
		if lo > 0 {
			l.multiplyRow(lo-1, space.discarded, space)
		}
	}
	for row := lo; row < hi; row++ {
		switch {
		case l.spans[row].length() == 0:
		case carries:
			l.productRow(row, space)
		default:
			l.plainRow(row, space)
		}
	}
}

// productRow is a row of a pass that multiplies by K.
func (l *level) productRow(row int, space *scratch) {
	out := l.work
	if l.pass == trueResidual {
		out = l.b
	}
	result := l.multiplyRow(row, out[l.place(l.spans[row].lo, row, 0):], space)
	switch {
	case l.pass == smoothAndProject:
		l.entrywiseRow(row)
	case l.finer == nil:
		l.solver.partials[row] = result
	case l.pass == smooth:
		for _, term := range l.springs.ofRow(row) {
			l.work[term.row] -= l.weight * l.inverse[term.row] * term.value * l.x[term.column]
		}
	default:
		for _, term := range l.springs.ofRow(row) {
			l.work[term.row] -= term.value * l.x[term.column]
		}
	}
}

// multiplyRow calls the pass's kernel.
func (l *level) multiplyRow(row int, out []float32, space *scratch) (result sums) {
	s, lo, n := l.solver, l.spans[row].lo, l.spans[row].length()
	at, element := l.place(lo, row, 0), l.start(row, l.moments)+lo
	x, b, inverse, moduli, carry := l.x[at:], l.b[at:], l.inverse[at:], l.moduli[element:], space.carry[4*lo:]
	switch {
	case l.pass == multiply:
		result.dot = kernels.PlaneMultiply(out, s.direction[at:], s.moduli[element:], space.wideCarry[4*lo:], &l.element, l.line, n)
	case l.pass == trueResidual:
		result.square, result.dot, result.work = kernels.PlaneTrueResidual(
			out, inverse, s.u[at:], s.load.values[at:], s.moduli[element:], space.wideCarry[4*lo:], &l.element, 1/s.load.norm, l.line, n)
	case l.pass == residual && l.finer == nil:
		kernels.PlaneFineResidual(out, x, b, inverse, moduli, carry, &l.element32, l.line, n)
	case l.pass == residual:
		kernels.PlaneCoarseResidual(out, x, b, inverse, moduli, carry, &l.element32, l.line, n)
	case l.finer == nil:
		kernels.PlaneFineSmooth(out, x, b, inverse, moduli, carry, &l.element32, l.weight, l.line, n)
	default:
		kernels.PlaneCoarseSmooth(out, x, b, inverse, moduli, carry, &l.element32, l.weight, l.line, n)
	}
	return result
}

// runs returns the places of a row's unknowns. Where the row fills its lines, those of u and v are one run.
func (l *level) runs(row int) (first, second span) {
	nodes, u := l.spans[row], l.place(0, row, 0)
	if nodes.length() == l.line {
		return span{u, u + 2*l.line}, span{}
	}
	return span{u + nodes.lo, u + nodes.hi}, span{u + l.line + nodes.lo, u + l.line + nodes.hi}
}

func (l *level) plainRow(row int, space *scratch) {
	switch l.pass {
	case restriction:
		l.restrict(row)
	case prolongation:
		l.prolong(row)
	case coarsening:
		l.coarsen(row, space)
	case rowSums:
		l.invertRowSums(row)
	default:
		l.entrywiseRow(row)
	}
}

// entrywiseRow is a row of a pass that treats each unknown by itself.
func (l *level) entrywiseRow(row int) {
	first, second := l.runs(row)
	total := l.entrywise(first)
	if second.length() > 0 {
		total.add(l.entrywise(second))
	}
	if l.finer == nil {
		l.solver.partials[row] = total
	}
}

func (l *level) entrywise(run span) (result sums) {
	s, lo, hi := l.solver, run.lo, run.hi
	switch l.pass {
	case smoothFromZero:
		kernels.SmoothFromZero(l.x[lo:hi], l.b[lo:], l.inverse[lo:], l.weight)
	case smoothAndProject:
		result.dot = kernels.DotWide(l.work[lo:hi], l.b[lo:])
	case project:
		result.dot = kernels.DotWide(l.x[lo:hi], l.b[lo:])
	case firstDirection:
		copy(s.direction[lo:hi], l.x[lo:])
	case redirect:
		simd.AddScaled(s.direction[lo:hi], l.x[lo:], s.direction[lo:], l.weight)
	case rescale:
		simd.Affine(s.u[lo:hi], s.u[lo:], s.step, 0)
	default:
		result.square = kernels.Advance(s.u[lo:hi], l.b[lo:], s.direction[lo:], l.work[lo:], l.inverse[lo:], s.step, s.step*s.load.norm)
	}
	return result
}

// restrict may leave any value in the padding of b, where inverse is zero.
func (l *level) restrict(row int) {
	f, nodes := l.finer, l.spans[row]
	for component := range 2 {
		b := l.b[l.place(nodes.lo, row, component):][:nodes.length()]
		centre := f.place(nodes.lo<<l.halved[0], row<<l.halved[1], component)
		below, above := centre-2*f.line, centre+2*f.line
		switch {
		case l.halved[0] == 0:
			kernels.Blend(b, f.work[centre:], f.work[below:], f.work[above:])
		case l.halved[1] == 0:
			kernels.Decimate(b, f.work[centre-1:])
		default:
			kernels.PlaneRestrict(b, f.work[centre-1:], f.work[below-1:], f.work[above-1:])
		}
	}
}

func (l *level) prolong(row int) {
	c, nodes := l.coarser, l.spans[row]
	for component := range 2 {
		at := l.place(nodes.lo, row, component)
		below := c.x[c.place(nodes.lo>>c.halved[0], row>>c.halved[1], component):]
		above := c.x[c.place(nodes.lo>>c.halved[0], (row+c.halved[1])>>c.halved[1], component):]
		if c.halved[0] == 0 {
			kernels.AddAverage(l.x[at:][:nodes.length()], below, above, l.inverse[at:])
		} else {
			kernels.PlaneProlong(l.x[at:][:nodes.length()], below, above, l.inverse[at:])
		}
	}
}
