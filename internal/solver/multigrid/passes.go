package multigrid

import (
	"sort"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// A pass is one loop over a level. It is a number, not a closure, so that a solve does not allocate.
type pass int

const (
	smoothFromZero   pass = iota // x = weight·D⁻¹b
	smooth                       // work = x + weight·D⁻¹(b − Kx)
	smoothAndProject             // smooth, and work·b
	residual                     // work = b − Kx
	rowSums                      // inverse = D⁻¹
	restriction                  // b = Pᵀ·(the finer level's work)
	prolongation                 // the finer level's x += P·x
	averaging                    // the moments, from the finer level's

	// The passes of conjugate gradients, on the finest level.

	project      // x·b
	redirect     // direction = x + weight·direction
	multiply     // work = K·direction, and work·direction
	advance      // u += step·direction, b −= step·work, and b·b
	trueResidual // b = f − Ku, with b·b and u·b
)

// parallelNodes is the size from which a pass outlasts the handing of half of it to another thread.
const parallelNodes = 1200

func (l *level) run(p pass) {
	l.pass = p
	var units int
	switch p {
	case restriction, averaging:
		units = l.planes
	case prolongation:
		units = l.finer.planes
	default:
		units = l.tiles()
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

// tileForces is where a sweep has left the product on one tile.
type tileForces[T kernels.Float] struct {
	values         []T
	stride, length int
}

func (f tileForces[T]) of(component int) []T { return f.values[component*f.stride:][:f.length] }

// sweep applies an operator to one tile. kernel gets the first element, their number, and whether the plane is the one
// above the last elements. Tiles of a strip must come in order. The first of a range redoes the plane below it, and
// each redoes the row before it, so that threads never write to the same node.
func sweep[C, T kernels.Float](l layout, carry kernels.Carry[C], out []T, tile int, first bool, kernel func(at, n int, last bool)) tileForces[T] {
	plane, lo, hi := l.tile(tile)
	start := max(0, lo-l.margin())
	switch {
	case plane == 0:
		carry.ClearRow(l.Strides)
		carry.ClearPlane(hi - start)
	case first:
		carry.ClearRow(l.Strides)
		kernel((plane-1)*l.Plane+start, hi-start, false)
	}
	kernel(plane*l.Plane+start, hi-start, plane == l.cells[2])
	return tileForces[T]{values: out[lo-start:], stride: carry.Stride, length: hi - lo}
}

func (l *level) relaxTile(s *scratch, tile int, first bool) {
	forces := sweep(l.layout, s.carry32, s.out32, tile, first, func(at, n int, last bool) {
		switch {
		case last:
			l.operator.LastPlane32(s.out32, s.carry32, n)
		case l.finer == nil:
			l.operator.Uniform32(s.out32, l.x[at:], l.modulus[l.lead()+at:], s.carry32, n)
		default:
			l.operator.Moments(s.out32, l.x[at:], l.modulus[l.lead()+at:], s.carry32, n)
		}
	})
	dot := 0.0
	for c := range l.unknowns {
		force := forces.of(c)
		lo, hi := l.span(tile, c)
		if l.springs != nil {
			kernels.AddProduct(force, l.springs[lo:], l.x[lo:])
		}
		if l.pass == residual {
			kernels.Residual(l.work[lo:hi], force, l.b[lo:], l.inverse[lo:])
			continue
		}
		kernels.Smooth(l.work[lo:hi], l.x[lo:], force, l.b[lo:], l.inverse[lo:], l.weight)
		if l.pass == smoothAndProject {
			dot += kernels.DotWide(l.work[lo:hi], l.b[lo:])
		}
	}
	if l.pass == smoothAndProject {
		l.solver.partials[tile] = sums{dot: dot}
	}
}

// updateTile does the passes that need no neighbours in the fields.
func (l *level) updateTile(s *scratch, tile int) {
	cg := l.solver
	var total sums
	for c := range l.unknowns {
		lo, hi := l.span(tile, c)
		switch l.pass {
		case smoothFromZero:
			kernels.SmoothFromZero(l.x[lo:hi], l.b[lo:], l.inverse[lo:], l.weight)
		case rowSums:
			l.invertRowSums(s, c, lo, hi)
		case project:
			total.dot += kernels.DotWide(l.x[lo:hi], l.b[lo:])
		case redirect:
			simd.AddScaled(cg.direction[lo:hi], l.x[lo:], cg.direction[lo:], l.weight)
		default:
			stride := cg.step * cg.load.norm
			total.square += kernels.Advance(cg.u[lo:hi], l.b[lo:], cg.direction[lo:], l.work[lo:], l.inverse[lo:], cg.step, stride)
		}
	}
	if l.pass == project || l.pass == advance {
		cg.partials[tile] = total
	}
}

func (l *level) invertRowSums(s *scratch, component, lo, hi int) {
	// A run's moments stay in the cache while all of its stencils pass over them.
	const run = 8 * simd.Block
	for ; lo < hi; lo += run {
		magnitudes := l.inverse[lo:min(lo+run, hi)]
		if l.springs == nil {
			clear(magnitudes)
		} else {
			copy(magnitudes, l.springs[lo:])
		}
		for i := range l.rowTerms[component] {
			l.rowTerms[component][i].Apply(s.out32[:len(magnitudes)], l.modulus, l.lead()+lo-component*l.Component)
			kernels.AddMagnitude(magnitudes, s.out32)
		}
		kernels.Reciprocal(magnitudes)
	}
}

// multiplyTile does its arithmetic in float64, since the product of a smooth direction is a small difference of large
// terms.
func (s *Solver) multiplyTile(space *scratch, tile int, first bool) {
	l := s.fine
	forces := sweep(l.layout, space.carry64, space.out32, tile, first, func(at, n int, last bool) {
		if last {
			l.operator.LastPlaneMixed(space.out32, space.carry64, n)
		} else {
			l.operator.UniformMixed(space.out32, s.direction[at:], s.modulus[at:], space.carry64, n)
		}
	})
	var total sums
	for c := range l.unknowns {
		lo, hi := l.span(tile, c)
		copy(l.work[lo:hi], forces.of(c))
		total.dot += kernels.DotWide(forces.of(c), s.direction[lo:])
	}
	s.partials[tile] = total
}

// exactForces is Ku on one tile, wholly in float64.
func (s *Solver) exactForces(space *scratch, u Field, tile int, first bool) tileForces[float64] {
	l := s.fine
	return sweep(l.layout, space.carry64, space.out64, tile, first, func(at, n int, last bool) {
		if last {
			l.operator.LastPlane64(space.out64, space.carry64, n)
		} else {
			l.operator.Uniform64(space.out64, u[at:], s.modulus[at:], space.carry64, n)
		}
	})
}

func (s *Solver) residualTile(space *scratch, tile int, first bool) {
	l, sparse := s.fine, s.load.sparse
	forces := s.exactForces(space, s.u, tile, first)
	var total sums
	for c := range l.unknowns {
		imbalance := forces.of(c)
		lo, hi := l.span(tile, c)
		if s.load.dense != nil {
			simd.Sub(imbalance, imbalance, s.load.dense[lo:])
		}
		firstLoad := sort.Search(len(sparse), func(i int) bool { return sparse[i].Index >= lo })
		for _, load := range sparse[firstLoad:] {
			if load.Index >= hi {
				break
			}
			imbalance[load.Index-lo] -= load.Value
		}
		square, dot := kernels.TrueResidual(l.b[lo:hi], imbalance, s.u[lo:], l.inverse[lo:], 1/s.load.norm)
		total.square += square
		total.dot += dot
	}
	s.partials[tile] = total
}

// scratch is one thread's work space, large enough for any level.
type scratch struct {
	carry32 kernels.Carry[float32]
	carry64 kernels.Carry[float64]
	out32   []float32
	out64   []float64
	// plane, stretch and children are for the transfers.
	plane, stretch, children []float32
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
	unknowns := s.fine.unknowns
	s.scratch[slot] = &scratch{
		carry32: kernels.NewCarry[float32](unknowns, stride), carry64: kernels.NewCarry[float64](unknowns, stride),
		out32: make([]float32, unknowns*stride), out64: make([]float64, unknowns*stride),
		plane: make([]float32, plane), stretch: make([]float32, plane), children: make([]float32, childSpace),
	}
	return s.scratch[slot]
}
