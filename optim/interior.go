package optim

import "math"

const (
	// interiorMargin is the share of its range by which the start is moved off a bound, where the barrier is infinite.
	interiorMargin = 0.01
	// firstMu is a tenth of the scaled slopes: the barrier steers the first steps, but does not rule them.
	firstMu = 0.1
	// A solved barrier problem takes μ to the lesser of muFactor·μ and μ^muPower. The power makes the end superlinear.
	muFactor = 0.2
	muPower  = 1.4
	// leastMu is about the rounding of the scaled functions.
	leastMu = 1e-15
	// L-BFGS may never solve a large barrier problem closely. So μ falls anyway after stepsPerMu whole steps, by the
	// milder staleMuFactor, if the constraints' residual is within μ or staleResidual per variable. A scaled constraint
	// has slopes near 1, so its size grows with the variables.
	stepsPerMu    = 12
	staleMuFactor = 0.4
	staleResidual = 1e-4
	// A barrier problem is solved when its error is within a multiple of μ: from loosestPath, down to 1 at largeProblem
	// variables. Large problems have many local optima, and reach better ones along a closer path.
	loosestPath  = 10
	largeProblem = 1000
)

// interiorStep is one iteration of the interior point method. It lowers μ if that is due, takes Newton's direction for
// the barrier problem, and searches along it. If that fails, x stays and the curvature model is simplified.
//
// The rule for μ is adapted from Wächter and Biegler, On the implementation of an interior-point filter line-search
// algorithm for large-scale nonlinear programming, Mathematical Programming 106 (2006). A merit function stands in for
// their filter.
func (r *Run) interiorStep(p *point) ([]float64, error) {
	m := r.model
	b := &r.state.barrier
	s := setting{model: m, point: p, lower: m.lower, upper: m.upper, multipliers: r.state.multipliers}
	if b.mu == 0 {
		b.start(s, firstMu)
	}
	b.lowerMu(s, r.options.Tolerance)
	l := b.linearise(s, &r.state.curvature)
	var refine func(p, y []float64)
	if m.HessianProduct != nil {
		refine = newRefiner(l, &r.state.curvature).refine
	}
	if d, ok := l.direction(b.residual(p.c), refine); ok {
		x, err := l.search(d, r.options.Move)
		if x != nil || err != nil {
			return x, err
		}
	}
	r.state.curvature.distrust()
	return p.x, nil
}

// lowerMu does so if the barrier problem is solved closely, or has had its steps.
func (b *barrier) lowerMu(s setting, tolerance float64) {
	// At a bound whose multiplier vanishes, the error falls only with the root of μ.
	least := max(tolerance*tolerance/10, leastMu)
	variables := float64(len(s.x))
	closeness := min(max(largeProblem/variables, 1), loosestPath)
	worst, _ := b.errors(s)
	switch {
	case worst <= closeness*b.mu:
		b.mu = max(least, min(muFactor*b.mu, math.Pow(b.mu, muPower)))
		b.age = 0
	case b.age >= stepsPerMu && largest(b.residual(s.c)) <= max(b.mu, staleResidual*variables):
		b.mu = max(least, staleMuFactor*b.mu)
		b.age = 0
	}
}
