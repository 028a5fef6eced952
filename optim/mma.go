package optim

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// asymptotes is what MMA remembers, after Svanberg (1987, 2002).
type asymptotes struct {
	// Reach is each variable's distance to both asymptotes, and Last its last step.
	Reach, Last []float64
}

// approximation replaces each function by a convex one that is a sum over the variables. With t the step over the
// reach σ, a variable adds σ·(g·t + (|g| + ρ)·t²) / (1 − t²), where ρ is the function's extra curvature.
type approximation struct {
	reach, lower, upper []float64 // the last two bound t
	// These have the objective first. An equality has two rows, of opposite signs.
	values, signs, rho []float64
	rows               [][]float64
	source             []int
	t                  []float64
}

func (r *Run) approximate(p *point) *approximation {
	m := r.model
	memory := &r.state.Moving
	move := cmp.Or(r.options.Move, 0.5)
	n := len(p.x)
	if memory.Reach == nil {
		memory.Reach = slices.Repeat([]float64{0.5}, n)
		memory.Last = make([]float64, n)
	}
	a := &approximation{reach: memory.Reach, lower: make([]float64, n), upper: make([]float64, n), t: make([]float64, n)}
	for j, reach := range a.reach {
		a.lower[j] = max(-0.9, max(-move, m.lower[j]-p.x[j])/reach)
		a.upper[j] = min(0.9, min(move, m.upper[j]-p.x[j])/reach)
	}
	add := func(source int, value float64, row []float64, sign float64) {
		rho := 1e-5
		if r.options.Method == GCMMA {
			// A low start lets variables of small slope move; the inner iterations raise it where that is too bold.
			rho = max(rho, 0.01*norm(row)/math.Sqrt(float64(n)))
		}
		a.values = append(a.values, sign*value)
		a.rows = append(a.rows, row)
		a.signs = append(a.signs, sign)
		a.rho = append(a.rho, rho)
		a.source = append(a.source, source)
	}
	add(-1, p.f, p.gradient, 1)
	for i, row := range p.rows {
		add(i, p.c[i], row, 1)
		if m.equality[i] {
			add(i, p.c[i], row, -1)
		}
	}
	return a
}

// dual is the Lagrangian's minimum for some multipliers, with each function's value there and the Hessian's negative.
type dual struct {
	weights, values, hessian []float64
}

func (d dual) value() float64 { return simd.Dot(d.weights, d.values) }

// minimise sets t for weights, of which the objective's is 1.
func (a *approximation) minimise(weights []float64) dual {
	k := len(a.rows)
	parts := make([][]float64, (len(a.t)+grain-1)/grain)
	parallel.Ranges(len(parts), 1, func(first, end int) {
		for part := first; part < end; part++ {
			parts[part] = make([]float64, 2*k+k*k)
			a.minimiseRange(weights, part*grain, min((part+1)*grain, len(a.t)), parts[part])
		}
	})
	sums := append(slices.Clone(a.values), make([]float64, k*k)...)
	for _, part := range parts {
		simd.Add(sums, sums, part)
	}
	return dual{weights, sums[:k], sums[k:]}
}

func (a *approximation) minimiseRange(weights []float64, lo, hi int, sums []float64) {
	k := len(a.rows)
	values, hessian, slopes := sums[:k], sums[k:k+k*k], sums[k+k*k:]
	for j := lo; j < hi; j++ {
		var g, h float64
		for i, row := range a.rows {
			g += weights[i]*a.signs[i]*row[j]
			h = h + weights[i]*(math.Abs(row[j])+a.rho[i])
		}
		root := math.Sqrt(max(0, (h-g)*(h+g)))
		t, free := -g/(h+root), true
		if t < a.lower[j] {
			t, free = a.lower[j], false
		} else if t > a.upper[j] {
			t, free = a.upper[j], false
		}
		a.t[j] = t
		w := 1 / (1 - t*t)
		for i, row := range a.rows {
			gi, hi := a.signs[i]*row[j], math.Abs(row[j])+a.rho[i]
			values[i] += a.reach[j] * w * t * (gi + hi*t)
			slopes[i] = gi*(1+t*t) + 2*hi*t
		}
		if free && root > 0 {
			scale := a.reach[j] * w * w / (2 * root)
			for i := 1; i < k; i++ {
				for other := 1; other < k; other++ {
					hessian[i*k+other] += scale * slopes[i] * slopes[other]
				}
			}
		}
	}
}

// solve maximises the dual over multipliers from 0 to the penalty, by damped Newton steps.
func (a *approximation) solve(weights []float64) dual {
	k, best, damping := len(weights), a.minimise(weights), 1e-9
	for range 200 {
		var free []int
		var matrix, step []float64
		for i := 1; i < k; i++ {
			if slope := best.values[i]; slope > 0 && best.weights[i] < penalty || slope < 0 && best.weights[i] > 0 {
				free, step = append(free, i), append(step, slope)
			}
		}
		if largest(step) <= 1e-12*float64(len(a.t)) || damping > 1e9 {
			break
		}
		for _, i := range free {
			for _, other := range free {
				matrix = append(matrix, best.hessian[i*k+other])
			}
			// Where the dual is flat, this keeps a step to a few times the multiplier's own size.
			matrix[len(matrix)-len(free)+slices.Index(free, i)] += damping*best.hessian[i*k+i] + max(damping, 0.1)*math.Abs(best.values[i])/(1e-3+best.weights[i])
		}
		next := slices.Clone(best.weights)
		solveSmall(matrix, step)
		for at, i := range free {
			next[i] = min(max(next[i]+step[at], 0), penalty)
		}
		// The dual is concave, so a slope that still points forward proves a gain that rounding may hide.
		trial, change := a.minimise(next), moved(next, best.weights, -1)
		if trial.value() > best.value() || simd.Dot(change, trial.values) >= 0 {
			best, damping = trial, max(damping/10, 1e-12)
		} else {
			damping = max(4*damping, 0.25)
		}
		if largest(change) <= 1e-13*largest(next) {
			break
		}
	}
	return a.minimise(best.weights)
}

// innerIterations bounds GCMMA's search for a conservative approximation.
const innerIterations = 20

func (r *Run) movingStep(p *point) ([]float64, error) {
	a, weights := r.approximate(p), []float64{1}
	for i, source := range a.source[1:] {
		weights = append(weights, max(0, a.signs[1+i]*r.state.Multipliers[source]))
	}
	x := make([]float64, len(p.x))
	for inner, again := 0, true; again; inner++ {
		solution := a.solve(weights)
		weights = solution.weights
		simd.Mul(x, a.t, a.reach)
		simd.Add(x, x, p.x)
		again = false
		if r.options.Method == GCMMA && inner < innerIterations {
			trial, err := r.model.evaluate(x)
			if err != nil {
				return nil, err
			}
			again = a.stiffen(solution, trial)
		}
	}
	clear(r.state.Multipliers)
	for i, source := range a.source[1:] {
		r.state.Multipliers[source] += a.signs[1+i] * weights[1+i]
	}
	r.state.Moving.follow(a.t)
	return x, nil
}

// stiffen adds curvature to each approximation that lies below its function at the trial, and reports whether any did.
func (a *approximation) stiffen(solution dual, trial *point) (changed bool) {
	spread := 0.0
	for j, t := range a.t {
		spread += a.reach[j] * t * t / (1 - t*t)
	}
	for i, source := range a.source {
		value := trial.f
		if source >= 0 {
			value = a.signs[i] * trial.c[source]
		}
		if gap := value - solution.values[i]; !trial.finite() {
			a.rho[i], changed = 10*a.rho[i], true
		} else if gap > 1e-13*(float64(len(a.t))+math.Abs(value)) && spread > 0 {
			a.rho[i] = min(1.1*(a.rho[i]+gap/spread), 10*a.rho[i])
			changed = true
		}
	}
	return changed
}

// follow draws the asymptotes in where a variable turns back, and lets them out where it keeps going.
func (m *asymptotes) follow(steps []float64) {
	for j, step := range steps {
		if turn := step * m.Last[j]; turn < 0 {
			m.Reach[j] = max(0.7*m.Reach[j], 1e-9)
		} else if turn > 0 {
			m.Reach[j] = min(1.2*m.Reach[j], 10)
		}
	}
	m.Last = steps
}
