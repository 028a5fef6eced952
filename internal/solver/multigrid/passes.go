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
	// These are sweeps: each tile hands something to the one above it.

	relaxation   pass = iota // work = what level.step says
	bounding                 // inverse = D⁻¹
	multiply                 // work = K·direction, and work·direction
	trueResidual             // b = f − Ku, with b·b and u·b

	// These take tiles in any order, on the finest level.

	project  // x·b
	redirect // direction = x + turn·direction
	advance  // u += step·direction, b −= step·work, and b·b
	visiting // Solver.visit

	// These take whole planes.

	restriction  // b = Pᵀ·(the finer level's work)
	prolongation // the finer level's x += P·x
	averaging    // the moments, from the finer level's
)

func (p pass) sweeps() bool { return p <= trueResidual }

// A step is one relaxation: work = keep·x + (plain + weight·D⁻¹)(b − Kx) on the free unknowns.
type step struct {
	// x, if nil, is the result of a first step from zero: firstWeight·D⁻¹b. Otherwise b may be nil, for zero.
	x, b                             []float32
	keep, plain, weight, firstWeight float32
	// partner, unless nil, is multiplied by the result.
	partner []float32
}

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
	if l.line < parallelNodes {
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
		default:
			t := l.tile(unit)
			if first && !t.fresh && l.pass.sweeps() {
				l.runTile(s, l.leadIn(t))
			}
			if total := l.runTile(s, t); l.finer == nil {
				l.solver.partials[unit] = total
			}
		}
	})
}

func (l *level) runTile(s *scratch, t tile) (total sums) {
	switch l.pass {
	case relaxation:
		total.dot = l.relaxTile(s, t)
	case bounding:
		l.boundTile(s, t)
	case multiply:
		total.dot = l.solver.multiplyTile(s, t)
	case trueResidual:
		total = l.solver.residualTile(s, t)
	case project:
		total.dot = l.dotOn(t, l.x, l.b)
	case visiting:
		l.solver.visit(s, t)
	default:
		total.square = l.solver.updateTile(t)
	}
	return total
}

// span gives the first place and the number of a tile's own nodes.
func (l *level) span(t tile) (place, n int) { return l.place(t.lo), l.place(t.hi) - l.place(t.lo) }

func (l *level) dotOn(t tile, x, y []float32) (dot float64) {
	place, n := l.span(t)
	for c := range l.unknowns {
		dot += kernels.DotWide(x[c*l.line+place:][:n], y[c*l.line+place:])
	}
	return dot
}

// sweep calls kernel for each run of a tile, with its place. The results of the runs that are own go to out, which starts
// at the tile's first place. Those before them are not complete, and go to spare.
func sweep[C, T kernels.Float](l *level, t tile, carry kernels.Carry[C], out, spare kernels.Field[T],
	kernel func(out kernels.Field[T], place int, r kernels.Run),
) {
	if t.fresh {
		carry.Clear(t.hi - t.start)
	}
	top, first := t.plane == l.cells[2], l.place(t.lo)
	for r := range l.runs(t.start, t.lo) {
		kernel(spare, r.place, kernels.Run{Start: r.index - t.start, Len: r.n, Top: top})
	}
	for r := range l.runs(t.lo, t.hi) {
		kernel(out.From(r.place-first), r.place, kernels.Run{Start: r.index - t.start, Len: r.n, Top: top})
	}
}

func (l *level) relaxTile(s *scratch, t tile) (dot float64) {
	step := &l.step
	var x kernels.Planes[float32]
	if step.x != nil {
		x = s.window32.over(l, t, step.x)
	} else {
		x = s.window32.slide(l, t, func(values []float32, c, place int) {
			kernels.SmoothFromZero(values, step.b[c*l.line+place:], l.inverse[c][place:], step.firstWeight/l.operator.BoundWeights[c])
		})
	}
	relaxation := &s.relaxation
	*relaxation = kernels.Relaxation{B: s.zeros, Springs: s.zeros, Keep: step.keep, Plain: step.plain}
	for c, boundWeight := range l.operator.BoundWeights {
		relaxation.Weights[c] = step.weight / boundWeight
	}
	sweep(l, t, s.carry32, l.from(l.work, l.place(t.lo)), s.out32, func(out kernels.Field[float32], place int, r kernels.Run) {
		relaxation.Out = out
		if step.b != nil {
			relaxation.B = l.from(step.b, place)
		}
		if l.springs != nil {
			relaxation.Springs = l.from(l.springs, place)
		}
		for c := range l.unknowns {
			relaxation.Inverse[c] = l.inverse[c][place:]
		}
		l.operator.Relax(relaxation, x, l.from(l.modulus, place), s.carry32, r)
	})
	if step.partner == nil {
		return 0
	}
	return l.dotOn(t, l.work, step.partner)
}

func (l *level) boundTile(s *scratch, t tile) {
	sweep(l, t, s.carry32, s.out32, s.out32, func(out kernels.Field[float32], place int, r kernels.Run) {
		l.operator.Bound(out, l.from(l.modulus, place), s.carry32, r)
	})
	place, n := l.span(t)
	for c := range l.unknowns {
		bound := s.out32.Line(0, n)
		if l.springs != nil {
			bound = s.out32.Line(c, n)
			simd.Add(bound, bound, l.springs[c*l.line+place:])
		}
		kernels.InvertFree(l.inverse[c][place:][:n], bound)
	}
}

// updateTile does the vector updates of conjugate gradients.
func (s *Solver) updateTile(t tile) (square float64) {
	l := s.fine
	place, n := l.span(t)
	for c := range l.unknowns {
		lo := c*l.line + place
		if l.pass == redirect {
			simd.AddScaled(s.direction[lo:][:n], l.x[lo:], s.direction[lo:], s.turn)
		} else {
			square += kernels.Advance(s.u[lo:][:n], l.b[lo:], s.direction[lo:], l.work[lo:], l.inverse[c][place:], s.step, s.step*s.load.norm)
		}
	}
	return square
}

// multiplyTile does its arithmetic in float64, since the product of a smooth direction is a small difference of large
// terms.
func (s *Solver) multiplyTile(space *scratch, t tile) (dot float64) {
	l := s.fine
	direction := space.window32.over(l, t, s.direction)
	sweep(l, t, space.carry64, l.from(l.work, l.place(t.lo)), space.out32, func(out kernels.Field[float32], place int, r kernels.Run) {
		l.operator.Mixed(out, direction, l.from(l.modulus, place), space.carry64, r)
	})
	return l.dotOn(t, l.work, s.direction)
}

// exactForces leaves Ku on one tile in out64, wholly in float64.
func (s *Solver) exactForces(space *scratch, t tile, u Field) {
	l := s.fine
	planes := space.window64.over(l, t, u)
	sweep(l, t, space.carry64, space.out64, space.out64, func(out kernels.Field[float64], place int, r kernels.Run) {
		l.operator.Exact(out, planes, l.from(l.modulus, place), space.carry64, r)
	})
}

func (s *Solver) residualTile(space *scratch, t tile) (total sums) {
	l, sparse := s.fine, s.load.sparse
	s.exactForces(space, t, s.u)
	place, n := l.span(t)
	for c := range l.unknowns {
		imbalance := space.out64.Line(c, n)
		lo := c*l.line + place
		if s.load.dense != nil {
			simd.Sub(imbalance, imbalance, s.load.dense[lo:])
		}
		firstLoad := sort.Search(len(sparse), func(i int) bool { return sparse[i].Index >= lo })
		for _, load := range sparse[firstLoad:] {
			if load.Index >= lo+n {
				break
			}
			imbalance[load.Index-lo] -= load.Value
		}
		square, dot := kernels.TrueResidual(l.b[lo:][:n], imbalance, s.u[lo:], l.inverse[c][place:], 1/s.load.norm)
		total.square += square
		total.dot += dot
	}
	return total
}
