// Package gorgonia makes any differentiable criterion an operation of a Gorgonia graph.
package gorgonia

import (
	"context"
	"fmt"
	"hash"
	"hash/fnv"
	"slices"
	"sync"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	dense "gorgonia.org/tensor"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/tensor"
)

// Apply returns the mean of a criterion over a batch, as a scalar node that gorgonia.Grad can differentiate. The
// density is a float32 or float64 node of any shape with one value per voxel, in the order [design, x, y, z]. The
// batch's device does the work.
func Apply(ctx context.Context, c criteria.Criterion, batch *fem.Batch, options criteria.Options, density *gorgonia.Node) (*gorgonia.Node, error) {
	shape := batch.Shape()
	switch dtype := density.Dtype(); {
	case !c.Info().Differentiable || options.Binary:
		return nil, fmt.Errorf("%s has no gradient here", c.Info().Name)
	case dtype != dense.Float32 && dtype != dense.Float64:
		return nil, fmt.Errorf("the density holds %v, not floating-point numbers", dtype)
	case density.IsScalar() || density.Shape().TotalSize() != shape[0]*shape[1]*shape[2]*shape[3]:
		return nil, fmt.Errorf("the density has shape %v, but the batch has %v", density.Shape(), shape)
	}
	return gorgonia.ApplyOp(operation{evaluator: &evaluator{ctx: ctx, criterion: c, batch: batch, options: options, shape: density.Shape().Clone()}}, density)
}

// evaluator keeps the last value and gradient, so that the two operations share one solve.
type evaluator struct {
	ctx       context.Context
	criterion criteria.Criterion
	batch     *fem.Batch
	options   criteria.Options
	shape     dense.Shape

	mutex             sync.Mutex
	density, gradient []float64
	value             float64
}

func (e *evaluator) at(input *tensor.Tensor) (value float64, gradient []float64, err error) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if values := input.Float64s(); !slices.Equal(values, e.density) {
		density := tensor.Variable(e.batch.Density(values))
		defer density.Free()
		designs := criteria.NewDesigns(e.ctx, e.batch, density, e.options)
		defer designs.Release()
		each, err := designs.Evaluate(e.criterion)
		if err != nil {
			return 0, nil, err
		}
		mean := tensor.Mean(each)
		grads, err := tensor.Gradients(mean, nil, density)
		if err != nil {
			return 0, nil, err
		}
		e.density = values
		e.value = mean.Item()
		e.gradient = grads[0].Float64s()
	}
	return e.value, e.gradient, nil
}

// operation is the criterion, or its gradient.
type operation struct {
	*evaluator
	isGradient bool
}

func (operation) Arity() int              { return 1 }
func (operation) ReturnsPtr() bool        { return false }
func (operation) CallsExtern() bool       { return false }
func (operation) OverwritesInput() int    { return -1 }
func (o operation) DiffWRT(int) []bool    { return []bool{!o.isGradient} }
func (o operation) WriteHash(h hash.Hash) { _, _ = fmt.Fprintf(h, "%s %p", o, o.evaluator) }

func (o operation) String() string {
	if o.isGradient {
		return "gradient of " + o.criterion.Info().Name
	}
	return o.criterion.Info().Name
}

func (o operation) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

func (o operation) Type() hm.Type {
	element := hm.TypeVariable('a')
	input := gorgonia.TensorType{Dims: o.shape.Dims(), Of: element}
	if o.isGradient {
		return hm.NewFnType(input, input)
	}
	return hm.NewFnType(input, element)
}

func (o operation) InferShape(...gorgonia.DimSizer) (dense.Shape, error) {
	if o.isGradient {
		return o.shape.Clone(), nil
	}
	return dense.ScalarShape(), nil
}

func (o operation) Do(inputs ...gorgonia.Value) (gorgonia.Value, error) {
	switch data := dense.Materialize(inputs[0].(dense.Tensor)).Data().(type) {
	case []float32:
		value, gradient, err := o.at(tensor.New(data))
		if err != nil || !o.isGradient {
			return gorgonia.NewF32(float32(value)), err
		}
		return dense.New(dense.WithShape(o.shape...), dense.WithBacking(tensor.New(gradient).Float32s())), nil
	case []float64:
		value, gradient, err := o.at(tensor.New(data))
		if err != nil || !o.isGradient {
			return gorgonia.NewF64(value), err
		}
		return dense.New(dense.WithShape(o.shape...), dense.WithBacking(slices.Clone(gradient))), nil
	default:
		return nil, fmt.Errorf("%s cannot take %T", o, data)
	}
}

func (o operation) SymDiff(inputs gorgonia.Nodes, _, grad *gorgonia.Node) (gorgonia.Nodes, error) {
	slope, err := gorgonia.ApplyOp(operation{o.evaluator, true}, inputs[0])
	if err != nil {
		return nil, err
	}
	scaled, err := gorgonia.HadamardProd(slope, grad)
	return gorgonia.Nodes{scaled}, err
}
