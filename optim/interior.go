package optim

import (
	"math"
	"slices"
)

// The barrier starts here, and falls when its problem is solved closely, or has had these many steps.
const (
	firstMu      = 0.1
	stepsPerMu   = 12
	smallestStep = 1e-12
)

// closeness is the multiple of the barrier to which its problem is solved. Large problems have many local optima, and
// reach better ones along a closer path.
func closeness(variables int) float64 { return min(max(1000/float64(variables), 1), 10) }

func (r *Run) interiorStep(p *point) ([]float64, error) {
	m, b, curvature := r.model, &r.state.Barrier, &r.state.Curvature
	s := setting{m, p, m.lower, m.upper, r.state.Multipliers}
	if b.Mu == 0 {
		b.start(s, firstMu)
	}
	// At a bound whose multiplier vanishes, the error falls only with the root of the barrier.
	least := max(r.options.Tolerance*r.options.Tolerance/10, 1e-15)
	if worst, _ := b.errors(s); worst <= closeness(len(p.x))*b.Mu {
		b.Mu, b.Age = max(least, min(0.2*b.Mu, math.Pow(b.Mu, 1.4))), 0
	} else if b.Age >= stepsPerMu && largest(b.residual(p.c)) <= max(b.Mu, 1e-4*float64(len(p.x))) {
		b.Mu, b.Age = max(least, 0.4*b.Mu), 0
	}
	l := b.linearise(s, curvature)
	var refine func(p, y []float64)
	if m.HessianProduct != nil {
		refine = func(step, y []float64) { r.refine(l, step, y) }
	}
	if d, ok := l.direction(b.residual(p.c), refine); ok {
		if x, err := r.search(l, d); x != nil || err != nil {
			return x, err
		}
	}
	if len(curvature.S) == 0 {
		curvature.Sigma = 10 * curvature.sigma()
	}
	curvature.forget()
	return p.x, nil
}

// barrierCost is the barrier problem's objective, less f, after a step, and its slope there.
func (l *linearisation) barrierCost(d direction, step float64) (cost, slope float64) {
	for kind, gaps := range l.gaps {
		for j, gap := range gaps {
			price, change := 0.0, d.gaps[kind][j]
			if kind == 3 || kind == 2 && l.equality[j] {
				price = penalty
			}
			// Measured from the iterate, which keeps the digits that matter.
			if gap < math.MaxFloat64 {
				cost = cost + price*step*change - l.Mu*math.Log1p(step*change/gap)
				slope = slope + (price-l.Mu/(gap+step*change))*change
			}
		}
	}
	return cost, slope
}

func norm(x []float64) float64 { return math.Sqrt(dot(x, x)) }

// search backtracks on the barrier cost plus a weight times the constraints' residual. It returns nil if it fails.
func (r *Run) search(l *linearisation, d direction) ([]float64, error) {
	residual := l.residual(l.c)
	_, slope := l.barrierCost(d, 0)
	slope += dot(l.gradient, d.gaps[0])
	needed := 1.5 * norm(moved(l.multipliers, d.multipliers, 1))
	l.Weight = max(needed, (l.Weight+needed)/2)
	slope -= l.Weight * norm(residual)
	primal, dual := l.longest(d)
	if r.options.Move > 0 {
		primal = min(primal, r.options.Move/largest(d.gaps[0]))
	}
	try := func(d direction, step float64) (after []float64, accepted bool, err error) {
		trial, err := l.evaluate(l.stepped(d, step))
		if err != nil || !trial.finite() {
			return nil, false, err
		}
		after = moved(moved(l.residual(trial.c), d.gaps[2], step), d.gaps[3], -step)
		cost, _ := l.barrierCost(d, step)
		change := trial.f - l.f + cost + l.Weight*(norm(after)-norm(residual))
		return after, change <= 1e-4*primal*min(slope, 0)+1e-14*(1+math.Abs(l.f)+l.Weight), nil
	}
	for first := true; primal > smallestStep; first, primal = false, primal*0.4 {
		after, accepted, err := try(d, primal)
		if err != nil || accepted {
			return l.advance(d, primal, dual), err
		}
		if !first || len(after) == 0 {
			continue
		}
		// A second-order correction lets a full step follow a curved constraint.
		corrected, ok := l.direction(moved(residual, moved(after, residual, primal-1), 1/primal), nil)
		if most, mostDual := l.longest(corrected); ok {
			if _, accepted, err = try(corrected, min(most, primal)); err != nil || accepted {
				return l.advance(corrected, min(most, primal), mostDual), err
			}
		}
	}
	return nil, nil
}

// refine turns the quasi-Newton step into Newton's by conjugate gradients, with the quasi-Newton system as the
// preconditioner. It stops at negative curvature.
func (r *Run) refine(l *linearisation, p, y []float64) {
	m := r.model
	x := m.external(l.x)
	multipliers := m.externalMultipliers(l.multipliers)[:len(l.rows)]
	// excess is the true Hessian less its model, times v.
	excess := func(v []float64) []float64 {
		full := make([]float64, len(x))
		product := r.state.Curvature.times(v)
		for j, i := range m.free {
			full[i] = m.unit[j] * v[j]
		}
		full = m.HessianProduct(x, multipliers, full)
		for j, i := range m.free {
			product[j] = math.Abs(m.scales[0])*m.unit[j]*full[i] - product[j]
		}
		return product
	}
	residual := moved(make([]float64, len(p)), excess(p), -1)
	none := make([]float64, len(y))
	direction := make([]float64, len(p))
	change := slices.Clone(none)
	image := make([]float64, len(p))
	newP, newY := slices.Clone(p), slices.Clone(y)
	for iteration, first, previous := 0, 0.0, math.Inf(1); iteration < 200; iteration++ {
		z, zy, ok := l.system.solve(residual, none)
		projected := dot(residual, z)
		first = max(first, projected)
		if !ok || projected <= 1e-10*first {
			break
		}
		beta := projected / previous
		direction = moved(z, direction, beta)
		change = moved(zy, change, beta)
		image = moved(residual, image, beta)
		previous = projected
		product := moved(image, excess(direction), 1)
		step := projected / dot(direction, product)
		if !(step > 0) {
			return
		}
		addScaled(newP, direction, step)
		addScaled(newY, change, step)
		addScaled(residual, product, -step)
	}
	copy(p, newP)
	copy(y, newY)
}
