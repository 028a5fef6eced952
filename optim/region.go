package optim

import (
	"cmp"
	"math"
	"slices"
)

// region is the trust region: a box, and the price of each constraint's violation in the merit.
type region struct {
	Radius float64
	Prices []float64
}

const firstRadius = 0.1

// subproblem minimises the quadratic model under the constraints c + Ap, within the box and the bounds.
func (r *Run) subproblem(p *point, c []float64) (step, multipliers []float64) {
	m, radius := r.model, r.state.Region.Radius
	s := setting{m, &point{x: make([]float64, len(p.x)), rows: p.rows}, moved(m.lower, p.x, -1), moved(m.upper, p.x, -1), make([]float64, len(c))}
	for j := range p.x {
		s.lower[j] = max(s.lower[j], -radius)
		s.upper[j] = min(s.upper[j], radius)
	}
	pushInside(s.x, s.lower, s.upper, 0.2)
	// The gap that is left must be small beside the gain of a step, which falls with the residuals.
	kkt := r.result.KKT
	residual := min(1, max(kkt.Stationarity, kkt.Complementarity, kkt.Feasibility))
	enough := max(1e-6*residual*min(radius, residual), 1e-22)
	var b barrier
	for iteration, progress := 0, 0.0; iteration < 60; iteration++ {
		s.gradient = moved(p.gradient, r.state.Curvature.times(s.x), 1)
		s.c = moved(c, m.times(p, s.x), 1)
		if iteration == 0 {
			b.start(s, radius)
		}
		_, gap := b.errors(s)
		if gap <= enough && progress > 0.5 {
			break
		}
		b.Mu = max(gap*max(0.03, (1-progress)*(1-progress)/2), enough/4)
		l := b.linearise(s, &r.state.Curvature)
		d, ok := l.direction(b.residual(s.c), nil)
		if !ok {
			r.state.Curvature.forget()
			continue
		}
		primal, dual := l.longest(d)
		s.x, progress = l.advance(d, primal, dual), min(primal, dual)
	}
	return s.x, s.multipliers
}

func (r *Run) regionStep(p *point) ([]float64, error) {
	m := r.model
	t := &r.state.Region
	limit := cmp.Or(r.options.Move, 0.5)
	if t.Radius == 0 {
		t.Radius, t.Prices = firstRadius, make([]float64, len(p.c))
	}
	t.Radius = min(t.Radius, limit)
	step, multipliers := r.subproblem(p, p.c)
	// The subproblem has the same solution at any price above its multipliers, and low prices allow long steps.
	for i, y := range multipliers {
		t.Prices[i] = min(penalty, max(1.5*math.Abs(y), (t.Prices[i]+1.5*math.Abs(y))/2))
	}
	cost := func(c []float64) (total float64) {
		for i, v := range c {
			total += t.Prices[i] * violation(v, m.equality[i])
		}
		return total
	}
	linear := m.times(p, step)
	noise := 1e-14 * (1 + math.Abs(p.f) + largest(t.Prices))
	promised := cost(p.c) - cost(moved(p.c, linear, 1)) - dot(p.gradient, step) - dot(step, r.state.Curvature.times(step))/2
	try := func(step []float64) (*point, float64, error) {
		trial, err := m.evaluate(moved(p.x, step, 1))
		if err != nil || !trial.finite() {
			return nil, -1, err
		}
		return trial, (p.f + cost(p.c) - trial.f - cost(trial.c) + noise) / (max(promised, 0) + noise), nil
	}
	trial, ratio, err := try(step)
	if err == nil && trial != nil && ratio < 0.25 && cost(trial.c) > cost(moved(p.c, linear, 1))+promised/10 {
		// A second-order correction, for a step that a curved constraint has spoiled.
		corrected, _ := r.subproblem(p, moved(trial.c, linear, -1))
		trial, ratio, err = try(corrected)
	}
	if err != nil {
		return nil, err
	}
	r.state.Multipliers = multipliers
	if ratio < 0.25 {
		t.Radius = max(0.4*min(t.Radius, largest(step)), 1e-13)
	} else if ratio > 0.7 {
		t.Radius = max(t.Radius, 2*largest(step))
	}
	if ratio < 0.01 {
		return slices.Clone(p.x), nil
	}
	return trial.x, nil
}
