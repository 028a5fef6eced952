package mdo

import (
	"cmp"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Coupling configures the solution of cycles, by nonlinear block Gauss–Seidel with Aitken's relaxation.
//
// A sweep runs the cycle's disciplines in order, each on the newest values. It takes the values y that are read before
// they are computed to new ones, G(y). The next sweep starts from y + ω·r, where r = G(y) − y and
//
//	ω = −ω′ · r′·(r − r′) / ‖r − r′‖²,
//
// with primes for the sweep before. For one value, this is the secant method.
//
// See Irons and Tuck, A version of the Aitken accelerator for computer iteration, International Journal for Numerical
// Methods in Engineering 1 (1969).
type Coupling struct {
	// Tolerance bounds the relative change of each coupling variable in a sweep. The default is 1e-10; keep it above the
	// error of the disciplines' own solvers.
	Tolerance float64
	// MaxIterations defaults to 100.
	MaxIterations int
	// NoAitken takes whole steps.
	NoAitken bool
}

// DivergenceError says that a cycle, or its adjoint, did not converge.
type DivergenceError struct {
	Disciplines []string
	Adjoint     bool
	// Residuals holds each sweep's relative change.
	Residuals []float64
}

func (e *DivergenceError) Error() string {
	what := "cycle"
	if e.Adjoint {
		what = "adjoint of the cycle"
	}
	return fmt.Sprintf("the %s %v did not converge; the residuals were %.2g", what, e.Disciplines, e.Residuals)
}

// These stand in for the fields of Coupling that are zero.
const (
	defaultCouplingTolerance = 1e-10
	defaultSweeps            = 100
)

const (
	// leastRelaxation is positive, since a negative ω would settle on an unstable equilibrium, such as that of a wing
	// beyond divergence. largestRelaxation keeps two residuals that are nearly alike from throwing y far off.
	leastRelaxation   = 0.05
	largestRelaxation = 4
	// blowUp is the change, over the size of the first sweep's result, at which a cycle has diverged. It is far beyond
	// any overshoot, and well short of overflow.
	blowUp = 1e12
	// noSize stands in for a norm of zero, so that one can divide by it, and multiply two.
	noSize = 1e-100
)

// fixedPoint solves y = sweep(y), with each variable counted in its own size.
func (g *group) fixedPoint(start []float64, c Coupling, adjoint bool, sweep func([]float64) ([]float64, error)) ([]float64, error) {
	y := slices.Clone(start)
	relaxation := aitken{ports: g.feedback, factor: 1}
	var residuals []float64
	var firstSize float64
	for range cmp.Or(c.MaxIterations, defaultSweeps) {
		next, err := sweep(y)
		if err != nil {
			return nil, fmt.Errorf("sweep %d of the cycle %v, after residuals of %.2g: %w", len(residuals)+1, g.names(), residuals, err)
		}
		change := floats.SubTo(make([]float64, len(y)), next, y)
		sizes := g.sizes(y, next, adjoint)
		residual := g.largestRelative(change, sizes)
		residuals = append(residuals, residual)
		if residual <= cmp.Or(c.Tolerance, defaultCouplingTolerance) {
			return next, nil
		}
		firstSize = cmp.Or(firstSize, floats.Norm(next, 2))
		if floats.Norm(change, 2) > blowUp*firstSize {
			break
		}
		if !c.NoAitken {
			relaxation.update(change, sizes)
		}
		y = floats.AddScaledTo(make([]float64, len(y)), y, relaxation.factor, change)
	}
	return nil, &DivergenceError{Disciplines: g.names(), Adjoint: adjoint, Residuals: residuals}
}

// aitken holds ω, and the last residual.
type aitken struct {
	ports  []Port
	factor float64
	before Values
}

// update takes a sweep's residual, and a size for each port.
func (a *aitken) update(change, sizes []float64) {
	now := split(change, a.ports)
	var along, square float64
	for k, p := range a.ports {
		for i, earlier := range a.before[p.Name] {
			growth := (now[p.Name][i] - earlier) / sizes[k]
			along += earlier / sizes[k] * growth
			square += growth * growth
		}
	}
	if square > 0 {
		a.factor = min(max(-a.factor*along/square, leastRelaxation), largestRelaxation)
	}
	a.before = now
}

// norms has one entry per feedback variable.
func (g *group) norms(joined []float64) (list []float64) {
	parts := split(joined, g.feedback)
	for _, p := range g.feedback {
		list = append(list, floats.Norm(parts[p.Name], 2))
	}
	return list
}

func (g *group) largestRelative(change, sizes []float64) (largest float64) {
	for k, norm := range g.norms(change) {
		largest = max(largest, norm/sizes[k])
	}
	return largest
}

// sizes gives each feedback variable the larger of its norms before and after a sweep. An adjoint may rightly be next to
// nothing, so each is measured against the one that matters most, which is the largest once multiplied by its variable.
func (g *group) sizes(before, after []float64, adjoint bool) []float64 {
	sizes := g.norms(before)
	for k, norm := range g.norms(after) {
		sizes[k] = max(sizes[k], norm, noSize)
	}
	if !adjoint {
		return sizes
	}
	variables := g.norms(g.solution)
	most := 0.0
	for k, size := range sizes {
		most = max(most, size*max(variables[k], noSize))
	}
	for k, variable := range variables {
		if variable > noSize {
			sizes[k] = most / variable
		}
	}
	return sizes
}
