package optim

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
)

// asymptotes is what MMA remembers.
type asymptotes struct {
	// reach is each variable's distance to both of its asymptotes, and last its last step over that.
	reach, last []float64
}

// approximation replaces each function by a convex one that is a sum over the variables:
//
//	f(x + σt) ≈ f(x) + Σ σ·(g·t + (|g| + ρ)·t²) / (1 − t²).
//
// For each variable, σ is the reach, t the step over the reach, and g the function's slope. The poles at t = ±1 are the
// moving asymptotes: the nearer they are, the more curved is the approximation. ρ is the function's extra curvature.
//
// MMA steps to the optimum of the approximate problem. GCMMA first evaluates that point, and solves again with a larger
// ρ for each function that was underestimated there. Once none is, the approximation is called conservative.
//
// See Svanberg, The method of moving asymptotes, International Journal for Numerical Methods in Engineering 24 (1987),
// and A class of globally convergent optimization methods based on conservative convex separable approximations, SIAM
// Journal on Optimization 12 (2002).
type approximation struct {
	// These have an entry per variable. lower and upper bound t.
	reach, lower, upper, t []float64
	// functions has the objective first. An equality is two functions, of opposite signs.
	functions []approximated
}

// approximated is sign times the objective or a constraint.
type approximated struct {
	// constraint is its index, or theObjective.
	constraint int
	sign       float64
	// value has the sign, and slopes does not: it is the point's own row.
	value  float64
	slopes []float64
	rho    float64
}

const theObjective = -1

const (
	// firstReach is Svanberg's: half of the range.
	firstReach = 0.5
	// The reach shrinks where a variable turns back, which damps oscillation, and grows where it keeps going. The factors
	// are Svanberg's.
	shrinkReach = 0.7
	growReach   = 1.2
	// leastReach is tiny, so that oscillation about an optimum inside the bounds dies out. At largestReach, the
	// approximation is all but linear.
	leastReach   = 1e-9
	largestReach = 10
	// poleShare keeps a step short of the asymptotes, where the approximation is infinite.
	poleShare = 0.9
	// leastRho keeps the approximation strictly convex in a variable without slope.
	leastRho = 1e-5
	// firstRhoShare is GCMMA's first ρ, over the root mean square of the slopes. A low start lets variables of small slope
	// move; the inner iterations raise it where that is too bold.
	firstRhoShare = 0.01
	// An inner iteration raises ρ to rhoMargin times what would just have done, but by no more than rhoGrowth times. Both
	// are Svanberg's.
	rhoMargin = 1.1
	rhoGrowth = 10
	// estimateRounding is the shortfall of an approximation, per variable in its sum, that counts as rounding.
	estimateRounding = 1e-13
	// innerIterations bounds GCMMA's evaluations for one step.
	innerIterations = 20
)

// movingStep is one iteration of MMA or GCMMA.
func (r *Run) movingStep(p *point) ([]float64, error) {
	a := r.approximate(p)
	weights := a.weightsOf(r.state.multipliers)
	x := make([]float64, len(p.x))
	for inner := 0; ; inner++ {
		solution := a.solve(weights)
		weights = solution.weights
		simd.Mul(x, a.t, a.reach)
		simd.Add(x, x, p.x)
		if r.options.Method != GCMMA || inner == innerIterations {
			break
		}
		trial, err := r.model.evaluate(x)
		if err != nil {
			return nil, err
		}
		if !a.stiffen(solution, trial) {
			break
		}
	}
	a.setMultipliers(r.state.multipliers, weights)
	r.state.asymptotes.follow(a.t)
	return x, nil
}

func (r *Run) approximate(p *point) *approximation {
	m := r.model
	n := len(p.x)
	memory := &r.state.asymptotes
	if memory.reach == nil {
		*memory = asymptotes{reach: slices.Repeat([]float64{firstReach}, n), last: make([]float64, n)}
	}
	a := &approximation{reach: memory.reach, lower: make([]float64, n), upper: make([]float64, n), t: make([]float64, n)}
	move := cmp.Or(r.options.Move, defaultMove)
	for j, reach := range a.reach {
		a.lower[j] = max(-poleShare, max(-move, m.lower[j]-p.x[j])/reach)
		a.upper[j] = min(poleShare, min(move, m.upper[j]-p.x[j])/reach)
	}
	add := func(constraint int, sign, value float64, slopes []float64) {
		f := approximated{constraint: constraint, sign: sign, value: sign * value, slopes: slopes, rho: leastRho}
		if r.options.Method == GCMMA {
			f.rho = max(leastRho, firstRhoShare*norm(slopes)/math.Sqrt(float64(n)))
		}
		a.functions = append(a.functions, f)
	}
	add(theObjective, 1, p.f, p.gradient)
	for i, row := range p.rows {
		add(i, 1, p.c[i], row)
		if m.equality[i] {
			add(i, -1, p.c[i], row)
		}
	}
	return a
}

// weightsOf gives each function its weight in the Lagrangian: 1 for the objective, and else its side of a multiplier.
func (a *approximation) weightsOf(multipliers []float64) []float64 {
	weights := []float64{1}
	for _, f := range a.functions[1:] {
		weights = append(weights, max(0, f.sign*multipliers[f.constraint]))
	}
	return weights
}

// setMultipliers undoes weightsOf.
func (a *approximation) setMultipliers(multipliers, weights []float64) {
	clear(multipliers)
	for i, f := range a.functions {
		if f.constraint != theObjective {
			multipliers[f.constraint] += f.sign * weights[i]
		}
	}
}

// stiffen adds curvature to each approximation that lies below its function at the trial, and reports whether any did.
func (a *approximation) stiffen(solution dual, trial *point) (changed bool) {
	// perRho is the rise of an approximation at the trial, per unit of ρ.
	perRho := 0.0
	for j, t := range a.t {
		perRho += a.reach[j] * t * t / (1 - t*t)
	}
	for i := range a.functions {
		f := &a.functions[i]
		value := trial.f
		if f.constraint != theObjective {
			value = f.sign * trial.c[f.constraint]
		}
		shortfall := value - solution.values[i]
		switch {
		case !trial.finite():
			f.rho *= rhoGrowth
			changed = true
		case shortfall > estimateRounding*(float64(len(a.t))+math.Abs(value)) && perRho > 0:
			f.rho = min(rhoMargin*(f.rho+shortfall/perRho), rhoGrowth*f.rho)
			changed = true
		}
	}
	return changed
}

// follow draws the asymptotes in where a variable turns back, and lets them out where it keeps going.
func (m *asymptotes) follow(steps []float64) {
	for j, step := range steps {
		switch turn := step * m.last[j]; {
		case turn < 0:
			m.reach[j] = max(shrinkReach*m.reach[j], leastReach)
		case turn > 0:
			m.reach[j] = min(growReach*m.reach[j], largestReach)
		}
	}
	m.last = steps
}
