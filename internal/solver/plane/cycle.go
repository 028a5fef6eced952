package plane

import "github.com/voxtop/voxtop/internal/solver"

// weights are the dampings of the smoothing steps. The errors that a coarser grid cannot show reach down to about an
// eighth of the bound; see solver.ChebyshevWeights. More steps save no iterations, since slender members are what limits them.
var weights = solver.ChebyshevWeights(2, 0.125)

// precondition sets the finest level's x to about K⁻¹b, and returns x·b.
func (s *Solver) precondition() float64 {
	l := s.fine
	switch {
	case s.bottom == l:
		s.cycle(l, true, smooth)
		l.run(project)
	case s.usesStiffPart():
		// The same correction before and after keeps the preconditioner symmetric.
		clear(l.x)
		s.stiff.correct(l.x, l.b)
		s.cycle(l, false, smooth)
		l.run(residual)
		s.stiff.correct(l.x, l.work)
		l.run(project)
	default:
		s.cycle(l, true, smoothAndProject)
	}
	return s.total().dot
}

// cycle improves a level's x, or starts it from zero. It smooths, corrects on the coarser level, and smooths again with
// the weights in reverse, the last time by the given pass. So it is symmetric, as conjugate gradients need.
func (s *Solver) cycle(l *level, fromZero bool, last pass) {
	if l == s.bottom {
		clear(l.x)
		l.whole.correct(l.x, l.b)
		return
	}
	for k, weight := range weights {
		if k == 0 && fromZero {
			l.weight = weight
			l.run(smoothFromZero)
		} else {
			l.relax(smooth, weight)
		}
	}
	l.run(residual)
	l.coarser.run(restriction)
	s.cycle(l.coarser, true, smooth)
	if l.coarser != s.bottom {
		// A second visit makes a W-cycle, which a high contrast needs.
		s.cycle(l.coarser, false, smooth)
	}
	l.run(prolongation)
	for k := len(weights) - 1; k > 0; k-- {
		l.relax(smooth, weights[k])
	}
	l.relax(last, weights[0])
}

// relax takes one smoothing step. It writes to work, since neighbours still need the old x, and then swaps the two.
func (l *level) relax(p pass, weight float32) {
	l.weight = weight
	l.run(p)
	l.x, l.work = l.work, l.x
}
