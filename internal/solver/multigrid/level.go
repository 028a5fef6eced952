package multigrid

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// level holds one grid's operator and work vectors.
type level struct {
	*levelPlan
	solver *Solver
	finer  *level
	// modulus holds the elements' moments, after lead() zeros.
	modulus []float32
	// inverse is one over each row's sum of magnitudes, so that the scaled operator's eigenvalues are at most 1. It is
	// zero where there is no unknown.
	inverse []float32
	// springs stand in for the supports on coarse levels, whose nodes need not lie on them.
	springs    []float32
	fixed      []int
	b, x, work []float32
	weights    []float32
	visits     int

	pass   pass
	weight float32
}

// A pass is one loop over a level. It is a number, not a closure, so that a solve does not allocate.
type pass int

const (
	smoothFromZero pass = iota
	smooth
	smoothAndProject // also x·b
	residual
	rowSums
	restriction
	prolongation
	averaging
	// The passes of conjugate gradients, on the finest level.
	project
	redirect
	multiply
	advance
	trueResidual
)

// parallelNodes is the size from which a level gains from a second thread.
const parallelNodes = 1200

func (l *level) run(p pass) {
	l.pass = p
	units := l.tiles()
	switch p {
	case restriction, averaging:
		units = l.planes
	case prolongation:
		units = l.finer.planes
	default:
	}
	if l.planes*l.Plane < parallelNodes {
		l.Run(0, 0, units)
	} else {
		parallel.Split(units, l)
	}
}

// Run does a share of the current pass.
func (l *level) Run(slot, lo, hi int) {
	s := l.solver.scratchFor(slot)
	l.solver.shares.Each(slot, lo, hi, func(unit int, first bool) {
		switch l.pass {
		case restriction:
			l.restrictPlane(s, unit)
		case prolongation:
			l.prolongPlane(s, unit)
		case averaging:
			l.averagePlane(s, unit)
		case smooth, smoothAndProject, residual:
			l.relaxTile(s, unit, first)
		case multiply:
			l.solver.multiplyTile(s, unit, first)
		case trueResidual:
			l.solver.residualTile(s, unit, first)
		default:
			l.updateTile(s, unit)
		}
	})
}

// sweep applies an operator to one tile, and returns where each component's forces are. Tiles of a strip must come
// in order; the first of a range redoes the plane below it, so that threads never write to the same node.
func sweep[C, S simd.Float](l layout, carry simd.Carry[C], out []S, tile int, first bool, kernel func(at, n int, last bool)) [3][]S {
	plane, lo, hi := l.tile(tile)
	start := max(0, lo-l.margin())
	if first || plane == 0 {
		for line := range 6 {
			clear(carry.Row[line*carry.Stride:][:l.Row])
		}
	}
	if plane == 0 {
		clear(carry.Plane[:12*(hi-start)])
	} else if first {
		kernel((plane-1)*l.Plane+start, hi-start, false)
	}
	kernel(plane*l.Plane+start, hi-start, plane == l.cells[2])
	var forces [3][]S
	for c := range forces {
		forces[c] = out[c*carry.Stride+lo-start:][:hi-lo]
	}
	return forces
}

// span is where one component of a tile lies in a field.
func (l layout) span(tile, component int) (lo, hi int) {
	plane, lo, hi := l.tile(tile)
	start := component*l.Component + plane*l.Plane
	return start + lo, start + hi
}

func (l *level) relaxTile(s *scratch, tile int, first bool) {
	forces := sweep(l.layout, s.carry32, s.out32, tile, first, func(at, n int, last bool) {
		switch {
		case last:
			simd.LastPlane(s.out32, s.carry32, l.Strides, n)
		case l.finer == nil:
			simd.Stiffness(s.out32, l.x[at:], l.modulus[l.lead()+at:], l.modal32, s.carry32, l.Strides, n)
		default:
			simd.StiffnessMoments(s.out32, l.x[at:], l.modulus[l.lead()+at:], &l.elasticity, s.carry32, l.Strides, n)
		}
	})
	dot := 0.0
	for c, force := range forces {
		lo, hi := l.span(tile, c)
		if l.springs != nil {
			simd.AddProduct(force, l.springs[lo:], l.x[lo:])
		}
		if l.pass == residual {
			simd.Residual(l.work[lo:hi], force, l.b[lo:], l.inverse[lo:])
			continue
		}
		simd.Smooth(l.work[lo:hi], l.x[lo:], force, l.b[lo:], l.inverse[lo:], l.weight)
		if l.pass == smoothAndProject {
			dot += simd.DotWide(l.work[lo:hi], l.b[lo:])
		}
	}
	if l.pass == smoothAndProject {
		l.solver.partials[tile] = [2]float64{dot}
	}
}

// updateTile does the passes that need no neighbours in the fields.
func (l *level) updateTile(s *scratch, tile int) {
	cg, sum := l.solver, 0.0
	for c := range 3 {
		lo, hi := l.span(tile, c)
		switch l.pass {
		case smoothFromZero:
			simd.SmoothFromZero(l.x[lo:hi], l.b[lo:], l.inverse[lo:], l.weight)
		case rowSums:
			l.invertRowSums(s, c, lo, hi)
		case project:
			sum += simd.DotWide(l.x[lo:hi], l.b[lo:])
		case redirect:
			simd.AddScaled(cg.direction[lo:hi], l.x[lo:], cg.direction[lo:], l.weight)
		default:
			sum += simd.Advance(cg.u[lo:hi], l.b[lo:], cg.direction[lo:], l.work[lo:], l.inverse[lo:], cg.step, cg.step*cg.load.norm)
		}
	}
	if l.pass == project || l.pass == advance {
		cg.partials[tile] = [2]float64{sum}
	}
}

func (l *level) invertRowSums(s *scratch, component, lo, hi int) {
	const run = 8 * simd.Block
	for ; lo < hi; lo += run {
		sums := l.inverse[lo:min(lo+run, hi)]
		if l.springs == nil {
			clear(sums)
		} else {
			copy(sums, l.springs[lo:])
		}
		for i := range l.entries[component] {
			l.entries[component][i].Apply(s.out32[:len(sums)], l.modulus, l.lead()+lo-component*l.Component)
			simd.AddMagnitude(sums, s.out32)
		}
		simd.Reciprocal(sums)
	}
}

// scratch is one thread's work space, sized for the finest level.
type scratch struct {
	carry32        simd.Carry[float32]
	carry64        simd.Carry[float64]
	out32          []float32
	out64          []float64
	plane, stretch []float32
	children       []float32
}

func (s *Solver) scratchFor(slot int) *scratch {
	if s.scratch[slot] != nil {
		return s.scratch[slot]
	}
	stride, plane := 0, 0
	for _, l := range s.levels {
		stride = max(stride, l.strip+2*l.margin())
		plane = max(plane, 2*l.Plane+4*l.margin())
	}
	s.scratch[slot] = &scratch{
		carry32: newCarry[float32](stride), carry64: newCarry[float64](stride),
		out32: make([]float32, 3*stride), out64: make([]float64, 3*stride),
		plane: make([]float32, plane), stretch: make([]float32, plane), children: make([]float32, childSpace),
	}
	return s.scratch[slot]
}

func newCarry[T simd.Float](stride int) simd.Carry[T] {
	return simd.Carry[T]{Plane: make([]T, 12*stride), Row: make([]T, 6*stride), Stride: stride}
}
