package mdo

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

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

// complete checks values against ports, and returns a copy with the defaults filled in.
func complete(values Values, ports []Port) (Values, error) {
	known := names(ports)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%q is unknown; the choices are %q", name, known)
		}
	}
	all := Values{}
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

// join lays the values end to end, in the order of the ports. One that is missing counts as zeros.
func (v Values) join(ports []Port) (joined []float64) {
	for _, p := range ports {
		joined = append(joined, v[p.Name]...)
		if v[p.Name] == nil {
			joined = append(joined, make([]float64, p.size())...)
		}
	}
	return joined
}

// split undoes join. The parts share the vector.
func split(joined []float64, ports []Port) Values {
	v := Values{}
	for _, p := range ports {
		v[p.Name] = joined[:p.size():p.size()]
		joined = joined[p.size():]
	}
	return v
}

func vector(values []float64) *tensor.Tensor { return tensor.New(values, len(values)) }

// tensors makes each value a variable of a new graph.
func (v Values) tensors() Tensors {
	t := Tensors{}
	for name, values := range v {
		t[name] = tensor.Variable(vector(values))
	}
	return t
}

// list returns the ports' tensors as vectors.
func (t Tensors) list(ports []Port) (list []*tensor.Tensor) {
	for _, p := range ports {
		list = append(list, tensor.Reshape(t[p.Name], -1))
	}
	return list
}

// variables returns the ports' tensors themselves, to take gradients by.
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

// put is split on the graph.
func (t Tensors) put(joined *tensor.Tensor, ports []Port) {
	start := 0
	for _, p := range ports {
		t[p.Name] = tensor.Slice(joined, 0, start, start+p.size())
		start += p.size()
	}
}

// zeroed gives ports a default of zero, which is what a missing seed or gradient means.
func zeroed(ports []Port) []Port {
	ports = slices.Clone(ports)
	for i, p := range ports {
		ports[i].Default = make([]float64, p.size())
	}
	return ports
}

// gradients runs the graph backwards from y, and names each variable's gradient after its port.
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
	adjoint := func(seed *tensor.Tensor) (list []*tensor.Tensor, _ error) {
		grads, err := backward(seed.Float64s())
		if err != nil {
			return nil, err
		}
		for _, p := range inputs {
			list = append(list, vector(grads[p.Name]))
		}
		return list, nil
	}
	t.put(tensor.Custom(vector(out.join(outputs)), t.list(inputs), adjoint), outputs)
}
