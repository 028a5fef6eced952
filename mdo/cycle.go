package mdo

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/voxtop/voxtop/tensor"
)

// Coupling configures nonlinear block Gauss–Seidel.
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

// A group is one discipline, or those of a cycle.
type group struct {
	members         []*Discipline
	inputs, outputs []Port
	// feedback is what is read before it is computed, and solution its last value.
	feedback []Port
	solution []float64
}

func newGroup(members []*Discipline) *group {
	g := &group{members: members}
	for _, d := range members {
		g.outputs = append(g.outputs, d.Outputs...)
	}
	var seen []string
	for _, d := range members {
		for _, p := range d.given() {
			switch {
			case slices.Contains(seen, p.Name):
			case slices.Contains(names(g.outputs), p.Name):
				g.feedback = append(g.feedback, p)
				g.solution = append(g.solution, Values{p.Name: p.Default}.join([]Port{p})...)
			default:
				g.inputs = append(g.inputs, p)
			}
			seen = append(seen, p.Name)
		}
		seen = append(seen, names(d.Outputs)...)
	}
	return g
}

func (g *group) names() (list []string) {
	for _, d := range g.members {
		list = append(list, d.Name)
	}
	return list
}

func (g *group) apply(ctx context.Context, t Tensors, c Coupling) error {
	if len(g.feedback) == 0 {
		return g.members[0].apply(ctx, t)
	}
	in := t.values(g.inputs)
	read := slices.Concat(g.inputs, g.feedback)
	var sweep Tensors
	var variables []*tensor.Tensor
	solution, err := g.fixedPoint(g.solution, c, false, func(y []float64) ([]float64, error) {
		maps.Copy(in, split(y, g.feedback))
		sweep = in.tensors()
		variables = sweep.variables(read)
		for _, d := range g.members {
			if err := d.apply(ctx, sweep); err != nil {
				return nil, err
			}
		}
		return sweep.values(g.feedback).join(g.feedback), nil
	})
	if err != nil {
		return err
	}
	g.solution = solution
	ends := tensor.Concat(0, sweep.list(slices.Concat(g.outputs, g.feedback))...)
	// The coupled adjoint is the fixed point of the last sweep, run backwards.
	t.operation(g.inputs, g.outputs, sweep.values(g.outputs), func(seed []float64) (grads Values, err error) {
		_, err = g.fixedPoint(make([]float64, len(solution)), c, true, func(adjoint []float64) (_ []float64, err error) {
			grads, err = gradients(ends, slices.Concat(seed, adjoint), variables, read)
			return grads.join(g.feedback), err
		})
		return grads, err
	})
	return nil
}

// sizes has one entry per feedback variable. An adjoint may rightly be next to nothing, so each is measured against the
// one that matters most, which is the largest once multiplied by its variable.
func (g *group) sizes(before, after []float64, adjoint bool) []float64 {
	norms := func(joined []float64) (list []float64) {
		for _, p := range g.feedback {
			list = append(list, max(floats.Norm(joined[:p.size()], 2), 1e-100))
			joined = joined[p.size():]
		}
		return list
	}
	sizes, variables, most := norms(before), norms(g.solution), 0.0
	for i, size := range norms(after) {
		sizes[i] = max(sizes[i], size)
		most = max(most, sizes[i]*variables[i])
	}
	for i := 0; adjoint && i < len(sizes); i++ {
		if variables[i] > 1e-100 {
			sizes[i] = most / variables[i]
		}
	}
	return sizes
}

// blowUp is the growth of the change, from the first sweep's, at which a cycle has diverged.
const blowUp = 1e12

// fixedPoint solves y = sweep(y) by Aitken's relaxation, with each variable counted in its own size.
func (g *group) fixedPoint(start []float64, c Coupling, adjoint bool, sweep func([]float64) ([]float64, error)) ([]float64, error) {
	failure := &DivergenceError{Disciplines: g.names(), Adjoint: adjoint}
	y, relaxation, first := slices.Clone(start), 1.0, 0.0
	var before Values
	for range cmp.Or(c.MaxIterations, 100) {
		next, err := sweep(y)
		if err != nil {
			return nil, fmt.Errorf("sweep %d of the cycle %v, after residuals of %.2g: %w", len(failure.Residuals)+1, failure.Disciplines, failure.Residuals, err)
		}
		change := floats.SubTo(make([]float64, len(y)), next, y)
		changes := split(change, g.feedback)
		sizes := g.sizes(y, next, adjoint)
		var residual, along, square float64
		for k, name := range names(g.feedback) {
			size := sizes[k]
			residual = max(residual, floats.Norm(changes[name], 2)/size)
			for i, earlier := range before[name] {
				growth := (changes[name][i] - earlier) / size
				along, square = along+earlier/size*growth, square+growth*growth
			}
		}
		failure.Residuals = append(failure.Residuals, residual)
		if residual <= cmp.Or(c.Tolerance, 1e-10) {
			return next, nil
		}
		first = cmp.Or(first, floats.Norm(next, 2))
		if floats.Norm(change, 2) > blowUp*first {
			break
		}
		// A negative factor would settle on an unstable equilibrium, such as that of a wing beyond divergence.
		if square > 0 && !c.NoAitken {
			relaxation = min(max(-relaxation*along/square, 0.05), 4)
		}
		y = floats.AddScaledTo(make([]float64, len(y)), y, relaxation, change)
		before = changes
	}
	return nil, failure
}
