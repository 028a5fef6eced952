package optim

import (
	"cmp"
	"math"
	"slices"
)

// region is the state of the trust region method, Fletcher's Sℓ₁QP. Each step p solves
//
//	minimise    ∇f·p + ½ p·Bp + penalty·Σ violation(c + Ap)
//	subject to  the bounds, and |p| ≤ radius in every variable.
//
// It is judged by a ratio: the fall of the merit f + Σ price·violation(c), over the fall that this model promised. The
// ratio decides whether the step is taken, and whether the box shrinks or grows.
//
// See Nocedal and Wright, Numerical Optimization, 2nd edition (2006), chapter 4 and section 18.5.
type region struct {
	radius float64
	prices []float64 // per constraint
}

const (
	// firstRadius is a tenth of each range, since the first model knows no curvature.
	firstRadius = 0.1
	// leastRadius leaves a step that rounding does not swallow.
	leastRadius = 1e-13
	// acceptedRatio takes nearly any step that gains, since its evaluation is paid for.
	acceptedRatio = 0.01
	// Below poorRatio the model has misled, and the box shrinks to shrinkRadius times the step.
	poorRatio    = 0.25
	shrinkRadius = 0.4
	// Above goodRatio the model holds, and the box grows to growRadius times the step.
	goodRatio  = 0.7
	growRadius = 2
	// A second-order correction is worth its evaluation if the constraints' curvature has cost more than one in
	// curvedParts of the promised fall.
	curvedParts = 10
)

// regionStep is one iteration of the trust region method.
func (r *Run) regionStep(p *point) ([]float64, error) {
	t := &r.state.region
	if t.radius == 0 {
		*t = region{radius: firstRadius, prices: make([]float64, len(p.c))}
	}
	t.radius = min(t.radius, cmp.Or(r.options.Move, defaultMove))
	step, multipliers := r.subproblem(p, p.c)
	// The subproblem has the same solution at any price above its multipliers, and low prices allow long steps.
	for i, y := range multipliers {
		t.prices[i] = min(penalty, nextPrice(t.prices[i], math.Abs(y)))
	}
	trial, ratio, err := r.tryInRegion(p, step)
	if err != nil {
		return nil, err
	}
	r.state.multipliers = multipliers
	t.resize(ratio, largest(step))
	if ratio < acceptedRatio {
		return slices.Clone(p.x), nil
	}
	return trial.x, nil
}

// tryInRegion evaluates a step, or its correction, and returns its ratio. That is −1 where the functions are not finite.
func (r *Run) tryInRegion(p *point, step []float64) (*point, float64, error) {
	m := r.model
	prices := r.state.region.prices
	cost := func(c []float64) (total float64) {
		for i, v := range c {
			total += prices[i] * violation(v, m.equality[i])
		}
		return total
	}
	linear := m.times(p, step)
	modelCost := cost(moved(p.c, linear, 1))
	promised := cost(p.c) - modelCost - dot(p.gradient, step) - dot(step, r.state.curvature.times(step))/2
	// With the noise on both sides, the ratio tends to 1 where both falls are lost in rounding.
	noise := meritNoise(p.f, largest(prices))
	try := func(step []float64) (*point, float64, error) {
		trial, err := m.evaluate(moved(p.x, step, 1))
		if err != nil || !trial.finite() {
			return nil, -1, err
		}
		fall := p.f + cost(p.c) - trial.f - cost(trial.c)
		return trial, (fall + noise) / (max(promised, 0) + noise), nil
	}
	trial, ratio, err := try(step)
	if trial != nil && ratio < poorRatio && cost(trial.c) > modelCost+promised/curvedParts {
		// A second-order correction: shift the linear constraints, so that they are exact at the trial.
		corrected, _ := r.subproblem(p, moved(trial.c, linear, -1))
		return try(corrected)
	}
	return trial, ratio, err
}

func (t *region) resize(ratio, stepLength float64) {
	switch {
	case ratio < poorRatio:
		t.radius = max(shrinkRadius*min(t.radius, stepLength), leastRadius)
	case ratio > goodRatio:
		t.radius = max(t.radius, growRadius*stepLength)
	}
}

const (
	// subproblemMargin starts the step well inside its box, where the barrier's steps are long.
	subproblemMargin = 0.2
	// subproblemIterations bounds the work on a subproblem that stalls. Its step is judged like any other.
	subproblemIterations = 60
	// gapShare bounds the complementarity that is left, relative to the gain of a step, which falls with the square of
	// the residuals. leastGap keeps that bound above zero at the optimum.
	gapShare = 1e-6
	leastGap = 1e-22
	// leastCentring is the least share of the complementarity that the next μ aims at. Less would jam the iterate.
	leastCentring = 0.03
	// settledProgress is the share of Newton's step that the last iteration must have taken. A small complementarity
	// after a short step says nothing of the other conditions.
	settledProgress = 0.5
)

// subproblem minimises the quadratic model under the constraints c + Ap, within the box and the bounds. It follows the
// barrier's path without a line search, which a convex quadratic does not need, and evaluates no function.
func (r *Run) subproblem(p *point, c []float64) (step, multipliers []float64) {
	radius := r.state.region.radius
	curvature := &r.state.curvature
	s := boxAround(r.model, p, radius)
	kkt := r.result.KKT
	residual := min(1, max(kkt.Stationarity, kkt.Complementarity, kkt.Feasibility))
	enough := max(gapShare*residual*min(radius, residual), leastGap)
	var b barrier
	progress := 0.0
	for iteration := range subproblemIterations {
		s.gradient = moved(p.gradient, curvature.times(s.x), 1)
		s.c = moved(c, r.model.times(p, s.x), 1)
		if iteration == 0 {
			b.start(s, radius)
		}
		_, gap := b.errors(s)
		if gap <= enough && progress > settledProgress {
			break
		}
		// A long step allows a bold fall of μ, though none far below what is enough.
		centring := max(leastCentring, (1-progress)*(1-progress)/2)
		b.mu = max(gap*centring, enough/4)
		l := b.linearise(s, curvature)
		d, ok := l.direction(b.residual(s.c), nil)
		if !ok {
			curvature.forget()
			continue
		}
		primal, dual := l.longest(d)
		s.x = l.advance(d, primal, dual)
		progress = min(primal, dual)
	}
	return s.x, s.multipliers
}

// boxAround is the subproblem's setting, whose x is the step from p.
func boxAround(m *model, p *point, radius float64) setting {
	s := setting{
		model:       m,
		point:       &point{x: make([]float64, len(p.x)), rows: p.rows},
		lower:       moved(m.lower, p.x, -1),
		upper:       moved(m.upper, p.x, -1),
		multipliers: make([]float64, len(p.c)),
	}
	for j := range p.x {
		s.lower[j] = max(s.lower[j], -radius)
		s.upper[j] = min(s.upper[j], radius)
	}
	pushInside(s.x, s.lower, s.upper, subproblemMargin)
	return s
}
