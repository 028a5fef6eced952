package mdo

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/voxtop/voxtop/optim"
)

// Constraint keeps each value of an output between Min and Max, of which one may be nil. If they are equal, it is an
// equality.
type Constraint struct {
	Output   string
	Min, Max *float64
}

// Goal says what to optimize.
type Goal struct {
	// Space holds the inputs that vary. The others come from Fixed, or have their defaults.
	Space *optim.Space
	Fixed Values
	// Objective and Observables name outputs.
	Objective   string
	Maximize    bool
	Constraints []Constraint
	Observables []string
}

// Problem is the goal for package optim. Each evaluation solves the whole system, under ctx.
func (s *System) Problem(ctx context.Context, goal Goal) (*optim.Problem, error) {
	if goal.Space == nil {
		return nil, errors.New("the goal needs a space")
	}
	b := problemBuilder{system: s, goal: goal}
	for _, name := range goal.Space.Names() {
		b.varied = append(b.varied, b.port(s.inputs, "input", name))
	}
	p := &optim.Problem{Space: goal.Space, Maximize: goal.Maximize}
	p.Objective = b.function(ctx, goal.Objective, goal.Objective, 1, 0)
	for _, c := range goal.Constraints {
		if c.Min == nil && c.Max == nil {
			return nil, fmt.Errorf("the constraint on %q needs Min or Max", c.Output)
		}
		equality := c.Min != nil && c.Max != nil && *c.Min == *c.Max
		if c.Max != nil {
			above := b.function(ctx, c.Output+"_max", c.Output, 1, *c.Max)
			p.Constraints = append(p.Constraints, optim.Constraint{Function: above, Equality: equality})
		}
		if c.Min != nil && !equality {
			below := b.function(ctx, c.Output+"_min", c.Output, -1, *c.Min)
			p.Constraints = append(p.Constraints, optim.Constraint{Function: below})
		}
	}
	for _, name := range goal.Observables {
		p.Observables = append(p.Observables, b.function(ctx, name, name, 1, 0))
	}
	return p, b.err
}

// problemBuilder turns a system's outputs into functions of a goal's space.
type problemBuilder struct {
	system *System
	goal   Goal
	varied []Port
	// err is about the last name that the system does not have.
	err error
}

func (b *problemBuilder) port(ports []Port, kind, name string) Port {
	if i := slices.Index(names(ports), name); i >= 0 {
		return ports[i]
	}
	b.err = fmt.Errorf("the system has no %s %q; it has %q", kind, name, names(ports))
	return Port{}
}

func (b *problemBuilder) inputs(x []float64) Values {
	in := Values{}
	maps.Copy(in, b.goal.Fixed)
	maps.Copy(in, b.goal.Space.Split(x))
	return in
}

// function is sign·(output − bound). All functions share the system's last run, and each row costs one adjoint.
func (b *problemBuilder) function(ctx context.Context, name, output string, sign, bound float64) optim.Function {
	size := b.port(b.system.outputs, "output", output).size()
	value := func(x []float64) ([]float64, error) {
		out, err := b.system.Run(ctx, b.inputs(x))
		for i, v := range out[output] {
			out[output][i] = sign * (v - bound)
		}
		return out[output], err
	}
	jacobian := func(x []float64) (rows [][]float64, _ error) {
		for i := range size {
			seed := make([]float64, size)
			seed[i] = sign
			grads, err := b.system.Gradient(ctx, b.inputs(x), Values{output: seed})
			if err != nil {
				return nil, err
			}
			rows = append(rows, grads.join(b.varied))
		}
		return rows, nil
	}
	return optim.Function{Name: name, Value: value, Jacobian: jacobian}
}
