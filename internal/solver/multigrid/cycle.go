package multigrid

import (
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// A schedule is how much work a cycle gives to a level.
type schedule struct {
	// weights has one damping per smoothing step, of which there are at least two; see solver.ChebyshevWeights.
	weights []float32
	// visits has a factor for each time that the finer level's cycle comes here. It scales the solution so far.
	visits []float32
}

// overshoot makes two visits go further than those of a W-cycle, at no cost.
//
// Coarse elements are too stiff for thin members, so a visit finds only a share λ of their movement. Two visits find
// λ·(1 + s − s·λ) if the first is scaled by s, which for a small λ is (1 + s)/2 times what a W-cycle finds. This is the
// polynomial of Axelsson and Vassilevski (1989), Numer. Math. 56, 157. It stays positive up to λ = 1 + 1/s, and its
// largest value, (1 + s)²/4s, is the next level's largest λ. So any s below 3 keeps the cycle positive definite.
const overshoot = 2.5

var (
	// The finest level is most of the cost, and more steps there save few iterations. The errors that a coarser grid
	// cannot show reach down to about a twelfth of the bound.
	fineSchedule = schedule{weights: solver.ChebyshevWeights(2, 0.08)}
	// The next has an eighth of the nodes, so it can afford the second visit that a high contrast needs. Its bound is looser.
	// The last factor centres the overshoot on the errors of a solid body, for which one visit is nearly enough.
	octantSchedule = schedule{weights: solver.ChebyshevWeights(2, 0.06), visits: []float32{overshoot, 0.9}}
	// The others have the loosest bound, and cost least.
	coarseSchedule = schedule{weights: solver.ChebyshevWeights(3, 0.03), visits: []float32{overshoot, 1}}
	// A plane body's thickened levels are too soft across the plane to be visited twice. They smooth for longer instead,
	// and four steps can cover a wider range.
	planeSchedule = schedule{weights: solver.ChebyshevWeights(4, 0.03), visits: []float32{1}}
)

func scheduleFor(detail hex.Detail, plane bool) schedule {
	switch {
	case detail == hex.Uniform:
		return fineSchedule
	case plane:
		return planeSchedule
	case detail == hex.Octants:
		return octantSchedule
	}
	return coarseSchedule
}

// precondition sets the finest level's x to about K⁻¹b, and returns x·b.
func (s *Solver) precondition() float64 {
	l := s.fine
	switch {
	case len(s.levels) == 1:
		s.bottom.solve()
		l.run(project)
	case s.stiff.factor != nil:
		// The same correction before and after keeps the preconditioner symmetric.
		s.stiff.factor.solve()
		s.cycle(0, false, 1, nil)
		l.residual()
		s.stiff.factor.correct(l.x, l.work)
		l.run(project)
	default:
		s.cycle(0, true, 1, l.b)
	}
	return s.total().dot
}

// cycle improves level i's x, or starts it from zero:
//
//	x ← x + ω·D⁻¹(b − Kx)       for each weight ω
//	x ← x + P·cycle(Pᵀ(b − Kx)) on the next level, once per visit
//	x ← x + ω·D⁻¹(b − Kx)       for each weight, backwards
//
// The second half mirrors the first, so the cycle is symmetric, as conjugate gradients need. The last step also scales x,
// and multiplies it by partner unless that is nil.
func (s *Solver) cycle(i int, fromZero bool, scale float32, partner []float32) {
	l, coarse := s.levels[i], s.levels[i+1]
	weights := l.weights
	if fromZero {
		l.relax(step{b: l.b, keep: 1, firstWeight: weights[0], weight: weights[1]})
		weights = weights[2:]
	}
	for _, weight := range weights {
		l.smooth(weight)
	}
	l.residual()
	coarse.run(restriction)
	if coarse == s.bottom.level {
		s.bottom.solve()
	} else {
		for visit, factor := range coarse.visits {
			s.cycle(i+1, visit == 0, factor, nil)
		}
	}
	coarse.run(prolongation)
	for k := len(l.weights) - 1; k > 0; k-- {
		l.smooth(l.weights[k])
	}
	l.relax(step{x: l.x, b: l.b, keep: scale, weight: scale * l.weights[0], partner: partner})
}

// apply leaves a step's result in work.
func (l *level) apply(s step) {
	l.step = s
	l.run(relaxation)
}

// relax makes a step's result the new x. It cannot be written there at once, since neighbours still need the old one.
func (l *level) relax(s step) {
	l.apply(s)
	l.x, l.work = l.work, l.x
}

func (l *level) smooth(weight float32) { l.relax(step{x: l.x, b: l.b, keep: 1, weight: weight}) }

// residual sets work to b − Kx.
func (l *level) residual() { l.apply(step{x: l.x, b: l.b, plain: 1}) }
