package mdo

import (
	"context"
	"maps"
	"slices"

	"github.com/voxtop/voxtop/tensor"
)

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

// apply adds the outputs to t, which has all that the group takes. A cycle becomes one operation on the graph.
func (g *group) apply(ctx context.Context, t Tensors, c Coupling) error {
	if len(g.feedback) == 0 {
		return g.members[0].apply(ctx, t)
	}
	in := t.values(g.inputs)
	var last sweep
	solution, err := g.fixedPoint(g.solution, c, false, func(y []float64) (_ []float64, err error) {
		maps.Copy(in, split(y, g.feedback))
		last, err = g.sweep(ctx, in)
		if err != nil {
			return nil, err
		}
		return last.results.values(g.feedback).join(g.feedback), nil
	})
	if err != nil {
		return err
	}
	g.solution = solution
	t.operation(g.inputs, g.outputs, last.results.values(g.outputs), g.adjoint(last, c))
	return nil
}

// A sweep is one run of a cycle's disciplines, on a graph of its own.
type sweep struct {
	// variables are the group's inputs and then its feedback, as they were read.
	variables []*tensor.Tensor
	results   Tensors
}

func (g *group) read() []Port { return slices.Concat(g.inputs, g.feedback) }

func (g *group) sweep(ctx context.Context, in Values) (sweep, error) {
	t := in.tensors()
	variables := t.variables(g.read())
	for _, d := range g.members {
		if err := d.apply(ctx, t); err != nil {
			return sweep{}, err
		}
	}
	return sweep{variables: variables, results: t}, nil
}

// adjoint is the backward step of a solved cycle. Its last sweep took inputs x and feedback y to outputs F(x, y), and to
// G(x, y) = y. For a seed s of the outputs, the coupled adjoint ψ is a fixed point too:
//
//	ψ = (∂F/∂y)ᵀs + (∂G/∂y)ᵀψ,    and the gradient is    (∂F/∂x)ᵀs + (∂G/∂x)ᵀψ.
//
// One backward pass through that sweep gives both right sides. So no earlier sweep is kept, and ψ converges at the rate
// at which y did.
//
// See Christianson, Reverse accumulation and attractive fixed points, Optimization Methods and Software 3 (1994).
func (g *group) adjoint(last sweep, c Coupling) func(seed []float64) (Values, error) {
	ends := tensor.Concat(0, last.results.list(slices.Concat(g.outputs, g.feedback))...)
	read := g.read()
	return func(seed []float64) (grads Values, err error) {
		_, err = g.fixedPoint(make([]float64, len(g.solution)), c, true, func(psi []float64) (_ []float64, err error) {
			grads, err = gradients(ends, slices.Concat(seed, psi), last.variables, read)
			return grads.join(g.feedback), err
		})
		return grads, err
	}
}
