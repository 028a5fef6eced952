package optim

import "math"

const (
	// armijoShare is the share of the fall that the slope promises which a step must deliver. It is the customary one,
	// small enough to pass nearly any descent.
	armijoShare = 1e-4
	// backtrack shortens a refused step. It is a little under a half, since each trial costs an evaluation.
	backtrack = 0.4
	// smallestStep ends a search whose trials differ from the iterate by little more than rounding.
	smallestStep = 1e-12
)

// lineSearch backtracks along a direction of the interior point method, on the merit
//
//	φ = f + Σ price·gap − μ Σ log(gap) + weight·‖c + s − e‖,
//
// until a step α meets Armijo's condition, φ(α) − φ(0) ≤ armijoShare·α·φ′(0). The direction descends if the weight is
// above the multipliers' norm. See Nocedal and Wright (2006), sections 15.4 to 15.6.
type lineSearch struct {
	*linearisation
	// before is the constraints' residual at the iterate, and slope is φ′(0).
	before []float64
	slope  float64
}

// search advances the iterate and returns its x, or nil if no step will do. move, unless 0, bounds the change of x.
func (l *linearisation) search(d direction, move float64) ([]float64, error) {
	s := l.newLineSearch(d)
	primal, dual := l.longest(d)
	if move > 0 {
		primal = min(primal, move/largest(d.xChange()))
	}
	for first := true; primal > smallestStep; first = false {
		after, accepted, err := s.try(d, primal, primal)
		if err != nil || accepted {
			return l.advance(d, primal, dual), err
		}
		if first && len(after) > 0 {
			x, err := s.tryCorrected(after, primal)
			if x != nil || err != nil {
				return x, err
			}
		}
		primal *= backtrack
	}
	return nil, nil
}

// newLineSearch also sets the merit's weight for the direction.
func (l *linearisation) newLineSearch(d direction) lineSearch {
	l.weight = nextPrice(l.weight, norm(moved(l.multipliers, d.multipliers, 1)))
	before := l.residual(l.c)
	_, slope := l.barrierCost(d, 0)
	slope += dot(l.gradient, d.xChange())
	slope -= l.weight * norm(before)
	return lineSearch{linearisation: l, before: before, slope: slope}
}

// try evaluates a step, and asks of it the fall that is due for a step of the judged length. It returns the constraints'
// residual there, or nil where the functions are not finite.
func (s lineSearch) try(d direction, step, judged float64) (after []float64, accepted bool, err error) {
	trial, err := s.evaluate(s.stepped(d, step))
	if err != nil || !trial.finite() {
		return nil, false, err
	}
	after = s.residual(trial.c)
	addScaled(after, d.gaps.slack, step)
	addScaled(after, d.gaps.excess, -step)
	cost, _ := s.barrierCost(d, step)
	change := trial.f - s.f + cost + s.weight*(norm(after)-norm(s.before))
	return after, change <= armijoShare*judged*min(s.slope, 0)+meritNoise(s.f, s.weight), nil
}

// tryCorrected makes a second-order correction, which lets a full step follow a curved constraint. It solves again with
// the part of a refused step's residual that the linear model missed, and returns nil if that is refused too.
func (s lineSearch) tryCorrected(after []float64, refused float64) ([]float64, error) {
	missed := moved(after, s.before, refused-1)
	corrected, ok := s.direction(moved(s.before, missed, 1/refused), nil)
	if !ok {
		return nil, nil
	}
	primal, dual := s.longest(corrected)
	primal = min(primal, refused)
	_, accepted, err := s.try(corrected, primal, refused)
	if err != nil || accepted {
		return s.advance(corrected, primal, dual), err
	}
	return nil, nil
}

// barrierCost is the change of Σ price·gap − μ Σ log(gap) over a step, and its slope at the end. Measuring from the
// iterate keeps the digits that matter.
func (l *linearisation) barrierCost(d direction, step float64) (cost, slope float64) {
	add := func(price, gap, change float64) {
		if gap < math.MaxFloat64 {
			cost = cost + price*step*change - l.mu*math.Log1p(step*change/gap)
			slope += (price - l.mu/(gap+step*change)) * change
		}
	}
	for j, gap := range l.gaps.lower {
		add(0, gap, d.gaps.lower[j])
	}
	for j, gap := range l.gaps.upper {
		add(0, gap, d.gaps.upper[j])
	}
	for i, gap := range l.gaps.slack {
		add(slackPrice(l.equality[i]), gap, d.gaps.slack[i])
	}
	for i, gap := range l.gaps.excess {
		add(penalty, gap, d.gaps.excess[i])
	}
	return cost, slope
}
