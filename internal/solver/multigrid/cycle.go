package multigrid

import "github.com/voxtop/voxtop/internal/solver"

// A schedule is how much work a cycle gives to a level.
type schedule struct {
	// weights has one damping per smoothing step; see solver.ChebyshevWeights.
	weights []float32
	// visits is how often the finer level's cycle comes here: 1 makes a V-cycle, and 2 a W-cycle.
	visits int
}

var (
	// The finest level is most of the cost, so it gets two steps. Sums of magnitudes overstate the largest eigenvalue,
	// and the errors that a coarser grid cannot show reach down to about a twelfth of that bound.
	fineSchedule = schedule{weights: solver.ChebyshevWeights(2, 0.08), visits: 1}
	// A coarse level has an eighth of the nodes, so it can afford the second visit that a high contrast needs. Its
	// bound is looser, as its rows have more terms that cancel.
	coarseSchedule = schedule{weights: solver.ChebyshevWeights(2, 0.05), visits: 2}
	// A plane body's thickened levels are too soft across the plane to be visited twice. They smooth for longer instead,
	// and four steps can cover a wider range.
	planeSchedule = schedule{weights: solver.ChebyshevWeights(4, 0.03), visits: 1}
)

func scheduleFor(level int, plane bool) schedule {
	switch {
	case level == 0:
		return fineSchedule
	case plane:
		return planeSchedule
	}
	return coarseSchedule
}

// precondition sets the finest level's x to about K⁻¹b, and returns x·b.
func (s *Solver) precondition() float64 {
	l := s.fine
	switch {
	case len(s.levels) == 1:
		s.cycle(0, true, smooth)
		l.run(project)
	case s.stiff.factor != nil:
		// The same correction before and after keeps the preconditioner symmetric.
		clear(l.x)
		s.stiff.factor.correct(l.x, l.b)
		s.cycle(0, false, smooth)
		l.run(residual)
		s.stiff.factor.correct(l.x, l.work)
		l.run(project)
	default:
		s.cycle(0, true, smoothAndProject)
	}
	return s.total().dot
}

// cycle improves level i's x, or starts it from zero:
//
//	x ← x + ω·D⁻¹(b − Kx)       for each weight ω
//	x ← x + P·cycle(Pᵀ(b − Kx)) on the next level, once per visit
//	x ← x + ω·D⁻¹(b − Kx)       for each weight, backwards, of which the last is the given pass
//
// The second half mirrors the first, so the cycle is symmetric, as conjugate gradients need.
func (s *Solver) cycle(i int, fromZero bool, last pass) {
	l := s.levels[i]
	if l == s.bottom.level {
		// This level is solved exactly, so a second visit has nothing to add.
		if fromZero {
			clear(l.x)
			s.bottom.correct(l.x, l.b)
		}
		return
	}
	for k, weight := range l.weights {
		if k == 0 && fromZero {
			l.weight = weight
			l.run(smoothFromZero)
		} else {
			l.relax(smooth, weight)
		}
	}
	l.run(residual)
	coarse := s.levels[i+1]
	coarse.run(restriction)
	for visit := range coarse.visits {
		s.cycle(i+1, visit == 0, smooth)
	}
	coarse.run(prolongation)
	for k := len(l.weights) - 1; k > 0; k-- {
		l.relax(smooth, l.weights[k])
	}
	l.relax(last, l.weights[0])
}

// relax takes one smoothing step. It writes to work, since neighbours still need the old x, and then swaps the two.
func (l *level) relax(p pass, weight float32) {
	l.weight = weight
	l.run(p)
	l.x, l.work = l.work, l.x
}
