// Package models turns problems into predicted designs: features, layers, a U-Net, and symmetry.
//
// A Model is features, a network and a symmetry group. Networks are built from a Builder, which names, draws and
// records their parameters; any type with a Forward method can take the U-Net's place.
package models

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/voxtop/voxtop/tensor"
)

// Network maps a grid of channels to another of the same shape.
type Network interface {
	// Forward gets a nil Training when it predicts.
	Forward(x *tensor.Tensor, training *Training) *tensor.Tensor
}

// Training is what layers need while they learn.
type Training struct {
	Random *rand.Rand
	// Conv is how convolutions compute. A prediction always has the zero value.
	Conv tensor.ConvOptions
}

func (t *Training) convOptions() tensor.ConvOptions {
	if t == nil {
		return tensor.ConvOptions{}
	}
	return t.Conv
}

// Builder makes layers and remembers their parameters.
type Builder struct {
	*registry
	prefix string
	// alias is a second name under which PyTorch knows the same layer.
	alias string
}

type registry struct {
	like       *tensor.Tensor
	random     *rand.Rand
	parameters []parameter
}

type parameter struct {
	name, alias string
	value       *tensor.Tensor
	// A file holds the value, read as shape view, with its axes in the order stored: PyTorch's layout.
	view, stored []int
}

// NewBuilder returns a builder whose draws depend on the seed alone.
func NewBuilder(device tensor.Device, dtype tensor.DType, seed uint64) *Builder {
	like := tensor.New([]float64{0}).As(dtype).To(device)
	return &Builder{registry: &registry{like: like, random: rand.New(rand.NewPCG(seed, 0))}}
}

// Scope returns a builder that puts name and a dot before its parameters' names.
func (b *Builder) Scope(name string) *Builder {
	return &Builder{registry: b.registry, prefix: b.prefix + name + "."}
}

func (b *Builder) draw(shape []int, draw func() float64) *tensor.Tensor {
	n := 1
	for _, size := range shape {
		n *= size
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = draw()
	}
	return b.like.Constant(values, shape...)
}

// Noise returns a constant of standard normal values.
func (b *Builder) Noise(shape ...int) *tensor.Tensor { return b.draw(shape, b.random.NormFloat64) }

// Variable returns a parameter that is learned, drawn evenly from within spread of mean.
func (b *Builder) Variable(name string, mean, spread float64, shape ...int) *tensor.Tensor {
	start := b.draw(shape, func() float64 { return mean + spread*(2*b.random.Float64()-1) })
	defer start.Free()
	return b.register(name, tensor.Variable(start))
}

// State returns a tensor that is saved with the model but not learned.
func (b *Builder) State(name string, value float64, shape ...int) *tensor.Tensor {
	return b.register(name, b.draw(shape, func() float64 { return value }))
}

func (b *Builder) register(name string, value *tensor.Tensor) *tensor.Tensor {
	if slices.ContainsFunc(b.parameters, func(p parameter) bool { return p.name == b.prefix+name }) {
		panic("models: two parameters are named " + b.prefix + name + "; give each layer its own Scope")
	}
	p := parameter{name: b.prefix + name, value: value, view: value.Shape()}
	if b.alias != "" {
		p.alias = b.alias + name
	}
	for axis := range p.view {
		p.stored = append(p.stored, axis)
	}
	b.parameters = append(b.parameters, p)
	return value
}

// storeAs sets the file layout of the last parameter.
func (b *Builder) storeAs(view []int, stored ...int) {
	last := &b.parameters[len(b.parameters)-1]
	last.view, last.stored = view, stored
}

// Variables lists the learned parameters of all scopes.
func (b *Builder) Variables() []*tensor.Tensor {
	var variables []*tensor.Tensor
	for _, p := range b.parameters {
		if p.value.NeedsGrad() {
			variables = append(variables, p.value)
		}
	}
	return variables
}

// Parameters yields all that is saved with a network, by name.
func (b *Builder) Parameters() iter.Seq2[string, *tensor.Tensor] {
	return func(yield func(string, *tensor.Tensor) bool) {
		for _, p := range b.parameters {
			if !yield(p.name, p.value) {
				return
			}
		}
	}
}
