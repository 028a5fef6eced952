package optim

import (
	"math"
	"slices"
)

const (
	// refineIterations bounds the Hessian products of one step.
	refineIterations = 200
	// refineTolerance is the fall of the residual's squared norm that ends the iteration: five digits of the step.
	refineTolerance = 1e-10
)

// A refiner turns the quasi-Newton step into Newton's, for a problem that has a HessianProduct.
//
// It runs conjugate gradients on the newtonSystem with the true Hessian H in place of B, preconditioned by the system as
// it is. The two differ only by H − B, so every iterate meets the linearised constraints. This is projected CG; see
// Nocedal and Wright (2006), section 16.3.
type refiner struct {
	model     *model
	system    *newtonSystem
	curvature *curvature
	// x and multipliers are in the problem's own units, and leave out the blocks, which have no curvature.
	x, multipliers []float64
}

func newRefiner(l *linearisation, curvature *curvature) refiner {
	return refiner{
		model:       l.model,
		system:      l.system,
		curvature:   curvature,
		x:           l.external(l.x),
		multipliers: l.externalMultipliers(l.multipliers)[:len(l.rows)],
	}
}

// modelError returns (H − B)v.
func (r refiner) modelError(v []float64) []float64 {
	m := r.model
	full := make([]float64, len(r.x))
	for j, i := range m.free {
		full[i] = m.unit[j] * v[j]
	}
	full = m.HessianProduct(r.x, r.multipliers, full)
	product := r.curvature.times(v)
	scale := math.Abs(m.objectiveScale())
	for j, i := range m.free {
		product[j] = scale*m.unit[j]*full[i] - product[j]
	}
	return product
}

// refine improves the system's solution in place. At negative curvature it leaves that as it was.
func (r refiner) refine(p, y []float64) {
	newP, newY := slices.Clone(p), slices.Clone(y)
	residual := negated(r.modelError(p))
	noViolation := make([]float64, len(y))
	// The search direction has a part for p and one for y. image is the preconditioner's matrix times it, which follows
	// the same recurrence and so needs no product.
	alongP := make([]float64, len(p))
	alongY := make([]float64, len(y))
	image := make([]float64, len(p))
	peak := 0.0
	previous := math.Inf(1)
	for range refineIterations {
		solvedP, solvedY, ok := r.system.solve(residual, noViolation)
		squaredNorm := dot(residual, solvedP)
		peak = max(peak, squaredNorm)
		if !ok || squaredNorm <= refineTolerance*peak {
			break
		}
		beta := squaredNorm / previous
		previous = squaredNorm
		alongP = moved(solvedP, alongP, beta)
		alongY = moved(solvedY, alongY, beta)
		image = moved(residual, image, beta)
		product := moved(image, r.modelError(alongP), 1)
		step := squaredNorm / dot(alongP, product)
		if !(step > 0) {
			return
		}
		addScaled(newP, alongP, step)
		addScaled(newY, alongY, step)
		addScaled(residual, product, -step)
	}
	copy(p, newP)
	copy(y, newY)
}
