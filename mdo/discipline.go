package mdo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/voxtop/voxtop/tensor"
)

// Discipline is one analysis. It needs either Graph or Forward.
type Discipline struct {
	Name string
	// Parameters are inputs that have no gradient, and that no discipline feeds.
	Inputs, Outputs, Parameters []Port

	// Graph computes the outputs on the tensor graph, which is their adjoint too.
	Graph func(ctx context.Context, in Tensors) (Tensors, error)
	// Forward computes the outputs. Adjoint returns the gradient, by each input, of the sum of seeds times outputs, and
	// always follows a Forward at the same inputs. If it is nil, central differences stand in.
	Forward func(ctx context.Context, in Values) (Values, error)
	Adjoint func(ctx context.Context, in, seeds Values) (Values, error)

	stats   Stats
	in, out Values
	// variables and joined are the ends of the last Graph.
	variables []*tensor.Tensor
	joined    *tensor.Tensor
}

// Stats counts a discipline's work.
type Stats struct {
	Calls, CacheHits, AdjointCalls int
	Time                           time.Duration
}

// Stats is the work so far.
func (d *Discipline) Stats() Stats { return d.stats }

func (d *Discipline) given() []Port { return slices.Concat(d.Inputs, d.Parameters) }

func (d *Discipline) blame(stage string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s of %s: %w", stage, d.Name, err)
}

func (d *Discipline) timed(began time.Time) { d.stats.Time += time.Since(began) }

// Run returns the outputs, from the cache if the inputs are those of the last call.
func (d *Discipline) Run(ctx context.Context, given Values) (Values, error) {
	in, err := complete(given, d.given())
	if err = cmp.Or(d.blame("input", err), ctx.Err()); err != nil {
		return nil, err
	}
	if d.out != nil && maps.EqualFunc(in, d.in, slices.Equal) {
		d.stats.CacheHits++
		return d.out, nil
	}
	defer d.timed(time.Now())
	d.in, d.out = in, nil
	d.stats.Calls++
	out, err := d.forward(ctx, in)
	if err == nil {
		d.out, err = complete(out, d.Outputs)
	}
	return d.out, d.blame("output", err)
}

func (d *Discipline) forward(ctx context.Context, in Values) (Values, error) {
	if (d.Graph == nil) == (d.Forward == nil) {
		return nil, errors.New("a discipline needs either Graph or Forward")
	}
	if d.Graph == nil {
		return d.Forward(ctx, in)
	}
	variables := in.tensors()
	out, err := d.Graph(ctx, variables)
	values := out.values(d.Outputs)
	if err == nil && len(values) == len(d.Outputs) {
		d.variables = variables.variables(d.Inputs)
		d.joined = tensor.Concat(0, out.list(d.Outputs)...)
	}
	return values, err
}

// Gradient returns that of the sum of seeds times outputs, by each input. An output without a seed does not count.
func (d *Discipline) Gradient(ctx context.Context, in, seeds Values) (Values, error) {
	_, err := d.Run(ctx, in)
	if err != nil {
		return nil, err
	}
	if seeds, err = complete(seeds, zeroed(d.Outputs)); err != nil {
		return nil, d.blame("seed", err)
	}
	d.stats.AdjointCalls++
	if d.Graph == nil && d.Adjoint == nil {
		return differences(d.in, seeds, d.Inputs, math.MaxInt, func(in Values) (Values, error) { return d.Run(ctx, in) })
	}
	defer d.timed(time.Now())
	var grads Values
	if d.Graph == nil {
		grads, err = d.Adjoint(ctx, d.in, seeds)
	} else {
		grads, err = gradients(d.joined, seeds.join(d.Outputs), d.variables, d.Inputs)
	}
	if err == nil {
		grads, err = complete(grads, zeroed(d.Inputs))
	}
	return grads, d.blame("adjoint", err)
}

// apply adds the outputs to t, which has all that the discipline takes.
func (d *Discipline) apply(ctx context.Context, t Tensors) error {
	in := t.values(d.given())
	out, err := d.Run(ctx, in)
	if err != nil {
		return err
	}
	t.operation(d.Inputs, d.Outputs, out, func(seed []float64) (Values, error) {
		return d.Gradient(ctx, in, split(seed, d.Outputs))
	})
	return nil
}
