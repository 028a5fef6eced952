// Package mdo chains and couples analyses, and turns them into problems for package optim.
//
// A Discipline maps named inputs to named outputs. A System wires disciplines by those names, and solves its cycles.
// Each discipline, and each solved cycle, is one operation on the tensor graph, which gives the total derivatives.
// Nothing here is safe for concurrent use.
package mdo

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
)

// Values holds vectors by name. Whoever is given one must not change it.
type Values map[string][]float64

// Tensors holds float64 tensors by name. Those that this package hands out are vectors on the CPU.
type Tensors map[string]*tensor.Tensor

// Port describes an input, an output or a parameter.
type Port struct {
	Name, Description string
	// Size defaults to the length of Default, or else 1.
	Size int
	// Default stands in for an input or a parameter that is not given. An input that a cycle feeds starts from it, or
	// else from zero.
	Default []float64
}

func (p Port) size() int { return cmp.Or(p.Size, len(p.Default), 1) }

func names(ports []Port) (list []string) {
	for _, p := range ports {
		list = append(list, p.Name)
	}
	return list
}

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

// complete checks values against ports, and returns a copy with the defaults filled in.
func complete(values Values, ports []Port) (Values, error) {
	known, all := names(ports), Values{}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%q is unknown; the choices are %q", name, known)
		}
	}
	for _, p := range ports {
		v, given := values[p.Name]
		if !given {
			v = p.Default
		}
		switch {
		case v == nil:
			return nil, fmt.Errorf("%q is missing", p.Name)
		case len(v) != p.size():
			return nil, fmt.Errorf("%q has %d values, not %d", p.Name, len(v), p.size())
		case !vec.Finite(v...):
			return nil, fmt.Errorf("%q is not finite", p.Name)
		}
		all[p.Name] = slices.Clone(v)
	}
	return all, nil
}

func (v Values) join(ports []Port) (joined []float64) {
	for _, p := range ports {
		joined = append(joined, v[p.Name]...)
		if v[p.Name] == nil {
			joined = append(joined, make([]float64, p.size())...)
		}
	}
	return joined
}

func split(joined []float64, ports []Port) Values {
	v := Values{}
	for _, p := range ports {
		v[p.Name] = joined[:p.size():p.size()]
		joined = joined[p.size():]
	}
	return v
}

func vector(values []float64) *tensor.Tensor { return tensor.New(values, len(values)) }

func (v Values) tensors() Tensors {
	t := Tensors{}
	for name, values := range v {
		t[name] = tensor.Variable(vector(values))
	}
	return t
}

func (t Tensors) list(ports []Port) (list []*tensor.Tensor) {
	for _, p := range ports {
		list = append(list, tensor.Reshape(t[p.Name], -1))
	}
	return list
}

func (t Tensors) variables(ports []Port) (list []*tensor.Tensor) {
	for _, p := range ports {
		list = append(list, t[p.Name])
	}
	return list
}

func (t Tensors) values(ports []Port) Values {
	v := Values{}
	for _, p := range ports {
		if t[p.Name] != nil {
			v[p.Name] = t[p.Name].Float64s()
		}
	}
	return v
}

func (t Tensors) put(joined *tensor.Tensor, ports []Port) {
	start := 0
	for _, p := range ports {
		t[p.Name] = tensor.Slice(joined, 0, start, start+p.size())
		start += p.size()
	}
}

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
		return nil, fmt.Errorf("a discipline needs either Graph or Forward")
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

func zeroed(ports []Port) []Port {
	ports = slices.Clone(ports)
	for i, p := range ports {
		ports[i].Default = make([]float64, p.size())
	}
	return ports
}

func gradients(y *tensor.Tensor, seed []float64, variables []*tensor.Tensor, ports []Port) (Values, error) {
	grads, err := tensor.Gradients(y, vector(seed), variables...)
	v := Values{}
	for i, grad := range grads {
		v[ports[i].Name] = grad.Float64s()
	}
	return v, err
}

// operation puts outputs on the graph. backward takes their joined seeds to a gradient for each input.
func (t Tensors) operation(inputs, outputs []Port, out Values, backward func(seed []float64) (Values, error)) {
	t.put(tensor.Custom(vector(out.join(outputs)), t.list(inputs), func(seed *tensor.Tensor) (list []*tensor.Tensor, err error) {
		grads, err := backward(seed.Float64s())
		for i := 0; err == nil && i < len(inputs); i++ {
			list = append(list, vector(grads[inputs[i].Name]))
		}
		return list, err
	}), outputs)
}

// apply adds the outputs to t, which has all that the discipline takes.
func (d *Discipline) apply(ctx context.Context, t Tensors) error {
	in := t.values(d.given())
	out, err := d.Run(ctx, in)
	if err == nil {
		t.operation(d.Inputs, d.Outputs, out, func(seed []float64) (Values, error) { return d.Gradient(ctx, in, split(seed, d.Outputs)) })
	}
	return err
}
