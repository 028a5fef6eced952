package optim

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
)

// dual is a point of the dual of MMA's approximate problem, which has an unknown per constraint, not per variable.
//
// For weights λ, the Lagrangian Σ λ·approximation is least, variable by variable, at
//
//	t = −G / (H + √(H² − G²)),    G = Σ λ·g,    H = Σ λ·(|g| + ρ),
//
// or else at the nearer bound. That least value is concave in λ, and its maximum solves the approximate problem.
type dual struct {
	// weights is λ. values holds each approximation at t, and is the dual's gradient.
	weights, values []float64
	// hessian is the negative of the dual's, row by row. The objective's weight stays 1, so its row and column are unused.
	hessian []float64
}

func (d dual) value() float64 { return simd.Dot(d.weights, d.values) }

// minimise sets t for weights.
func (a *approximation) minimise(weights []float64) dual {
	k := len(a.functions)
	d := dual{weights: weights, values: make([]float64, k), hessian: make([]float64, k*k)}
	for i, f := range a.functions {
		d.values[i] = f.value
	}
	parts := perGrain(len(a.t), func(lo, hi int) dual { return a.minimiseRange(weights, lo, hi) })
	for _, part := range parts {
		simd.Add(d.values, d.values, part.values)
		simd.Add(d.hessian, d.hessian, part.hessian)
	}
	return d
}

// minimiseRange sets t for the variables from lo to hi, and returns what they add to the values and the Hessian.
func (a *approximation) minimiseRange(weights []float64, lo, hi int) dual {
	functions := a.functions
	k := len(functions)
	values := make([]float64, k)
	hessian := make([]float64, k*k)
	// slopes holds each approximation's by t, without the factor σ / (1 − t²)² that they share.
	slopes := make([]float64, k)
	for j := lo; j < hi; j++ {
		var sumG, sumH float64
		for i := range functions {
			f := &functions[i]
			sumG += weights[i] * f.sign * f.slopes[j]
			sumH += weights[i] * (math.Abs(f.slopes[j]) + f.rho)
		}
		root := math.Sqrt(max(0, (sumH-sumG)*(sumH+sumG)))
		t := -sumG / (sumH + root)
		atBound := true
		switch {
		case t < a.lower[j]:
			t = a.lower[j]
		case t > a.upper[j]:
			t = a.upper[j]
		default:
			atBound = false
		}
		a.t[j] = t
		pole := 1 / (1 - t*t)
		for i := range functions {
			f := &functions[i]
			g := f.sign * f.slopes[j]
			h := math.Abs(f.slopes[j]) + f.rho
			values[i] += a.reach[j] * pole * t * (g + h*t)
			slopes[i] = g*(1+t*t) + 2*h*t
		}
		// A variable that follows λ adds the products of its slopes, over the Lagrangian's curvature in it.
		if !atBound && root > 0 {
			scale := a.reach[j] * pole * pole / (2 * root)
			for i := 1; i < k; i++ {
				for other := 1; other < k; other++ {
					hessian[i*k+other] += scale * slopes[i] * slopes[other]
				}
			}
		}
	}
	return dual{values: values, hessian: hessian}
}

const (
	// dualIterations bounds the passes over the variables for one approximate problem.
	dualIterations = 200
	// The dual is solved when the constraints are met to dualTolerance per variable, or the weights change by no more
	// than the share settledWeights. Both are a little above rounding.
	dualTolerance  = 1e-12
	settledWeights = 1e-13
	// Newton's matrix gains the damping times its diagonal, as in Marquardt's method. The damping starts near zero, falls
	// after a gain, and after a loss rises to at least failedDamping, where it begins to tell. Beyond hopelessDamping, no
	// step is left.
	firstDamping    = 1e-9
	leastDamping    = 1e-12
	failedDamping   = 0.25
	hopelessDamping = 1e9
	dampingFall     = 10
	dampingRise     = 4
	// Where all variables are at bounds, the dual has no curvature. A step is then at most (λ + smallWeight) / flatDamping:
	// a few times the weight's own size, and enough to leave zero.
	flatDamping = 0.1
	smallWeight = 1e-3
)

// solve maximises the dual over weights from 0 to the penalty, by damped Newton steps. It leaves t at the solution.
func (a *approximation) solve(weights []float64) dual {
	best := a.minimise(weights)
	damping := firstDamping
	for range dualIterations {
		free, slopes := best.freeWeights()
		if largest(slopes) <= dualTolerance*float64(len(a.t)) || damping > hopelessDamping {
			break
		}
		next := best.newtonStep(free, slopes, damping)
		trial := a.minimise(next)
		change := moved(next, best.weights, -1)
		// The dual is concave, so a slope that still points forward proves a gain that rounding may hide.
		if trial.value() > best.value() || simd.Dot(change, trial.values) >= 0 {
			best = trial
			damping = max(damping/dampingFall, leastDamping)
		} else {
			damping = max(dampingRise*damping, failedDamping)
		}
		if largest(change) <= settledWeights*largest(next) {
			break
		}
	}
	return a.minimise(best.weights)
}

// freeWeights lists the constraints' weights that have room to go uphill, and the dual's slopes by them.
func (d dual) freeWeights() (free []int, slopes []float64) {
	for i := 1; i < len(d.weights); i++ {
		slope := d.values[i]
		if slope > 0 && d.weights[i] < penalty || slope < 0 && d.weights[i] > 0 {
			free = append(free, i)
			slopes = append(slopes, slope)
		}
	}
	return free, slopes
}

// newtonStep returns the weights after a step in the free ones.
func (d dual) newtonStep(free []int, slopes []float64, damping float64) []float64 {
	k, n := len(d.weights), len(free)
	matrix := make([]float64, n*n)
	for row, i := range free {
		for column, other := range free {
			matrix[row*n+column] = d.hessian[i*k+other]
		}
		flat := max(damping, flatDamping) * math.Abs(d.values[i]) / (smallWeight + d.weights[i])
		matrix[row*n+row] += damping*d.hessian[i*k+i] + flat
	}
	// A singular matrix leaves a step that is still uphill, and solve judges it like any other.
	step := slices.Clone(slopes)
	solveSmall(matrix, step)
	next := slices.Clone(d.weights)
	for row, i := range free {
		next[i] = min(max(next[i]+step[row], 0), penalty)
	}
	return next
}
