package models

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
)

// Conv is a 3-D convolution that keeps the grid's shape. Bias may be nil.
type Conv struct{ Weights, Bias *tensor.Tensor }

// Conv returns a convolution with an odd kernel, drawn as PyTorch draws it.
func (b *Builder) Conv(in, out int, kernel [3]int, bias bool) *Conv {
	spread := 1 / math.Sqrt(float64(in*lattice.Volume(kernel)))
	c := &Conv{Weights: b.Variable("weight", 0, spread, kernel[0], kernel[1], kernel[2], in, out)}
	b.storeAs(c.Weights.Shape(), 4, 3, 0, 1, 2)
	if bias {
		c.Bias = b.Variable("bias", 0, spread, out)
	}
	return c
}

// Forward implements Network.
func (c *Conv) Forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	return tensor.Conv3DWith(x, c.Weights, c.Bias, training.convOptions())
}

// joined is Forward for the channels of skip, followed by those of coarse resized to skip's grid.
func (c *Conv) joined(skip, coarse *tensor.Tensor, resize tensor.Resize, training *Training) *tensor.Tensor {
	const inAxis = 3
	ofSkip := tensor.Slice(c.Weights, inAxis, 0, skip.Dim(-1))
	ofCoarse := tensor.Slice(c.Weights, inAxis, skip.Dim(-1), c.Weights.Dim(inAxis))
	options := training.convOptions()
	return tensor.Add(tensor.Conv3DWith(skip, ofSkip, c.Bias, options), tensor.Conv3DResized(coarse, ofCoarse, resize, options))
}

// TransposedConv enlarges a grid with a kernel as large as its stride.
type TransposedConv struct {
	Weights, Bias *tensor.Tensor
	Stride        [3]int
}

// TransposedConv returns a transposed convolution.
func (b *Builder) TransposedConv(in, out int, stride [3]int) *TransposedConv {
	spread := 1 / math.Sqrt(float64(out*lattice.Volume(stride)))
	c := &TransposedConv{Weights: b.Variable("weight", 0, spread, in, lattice.Volume(stride)*out), Stride: stride}
	b.storeAs([]int{in, stride[0], stride[1], stride[2], out}, 0, 4, 1, 2, 3)
	c.Bias = b.Variable("bias", 0, spread, out)
	return c
}

// Resize enlarges x, and crops or pads the far side to the given shape.
func (c *TransposedConv) Resize(x *tensor.Tensor, shape [3]int) *tensor.Tensor {
	return c.resize(x, shape, nil)
}

func (c *TransposedConv) resize(x *tensor.Tensor, shape [3]int, training *Training) *tensor.Tensor {
	weights := tensor.Reshape(c.Weights, 1, 1, 1, c.Weights.Dim(0), c.Weights.Dim(1))
	return tensor.Add(tensor.Unfold(tensor.Conv3DWith(x, weights, nil, training.convOptions()), c.Stride, shape), c.Bias)
}

// NormKind names a normalisation.
type NormKind string

// The normalisations. As in PyTorch, instance norm has no parameters.
const (
	BatchNorm    NormKind = "batch"
	InstanceNorm NormKind = "instance"
	// GroupNorm takes up to 8 groups: as many as divide the channels.
	GroupNorm NormKind = "group"
	NoNorm    NormKind = "none"
)

// Norm is a normalisation layer.
type Norm struct {
	// ReLU applies that activation in the same pass.
	ReLU bool

	kind                        NormKind
	groups                      int
	scale, bias, mean, variance *tensor.Tensor
}

// Norm returns a normalisation layer.
func (b *Builder) Norm(kind NormKind, channels int) *Norm {
	n := &Norm{kind: kind}
	switch kind {
	case NoNorm:
		return n
	case InstanceNorm:
		n.groups = channels
		n.scale = raw.Keep(b.like.Full(1, channels))
		n.bias = raw.Keep(b.like.Full(0, channels))
		return n
	case GroupNorm:
		// The most groups, up to 8, that divide the channels.
		n.groups = 8
		for channels%n.groups != 0 {
			n.groups--
		}
	default:
		n.mean = b.State("running_mean", 0, channels)
		n.variance = b.State("running_var", 1, channels)
	}
	n.scale = b.Variable("weight", 1, 0, channels)
	n.bias = b.Variable("bias", 0, 0, channels)
	return n
}

const normMomentum = 0.1

// Forward implements Network. In training, batch norm also updates its running moments.
func (n *Norm) Forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	if n.kind == NoNorm {
		if n.ReLU {
			return tensor.ReLU(x)
		}
		return x
	}
	options := tensor.Norm{Groups: n.groups, ReLU: n.ReLU}
	if training == nil {
		options.Mean, options.Variance = n.mean, n.variance
	}
	y, mean, variance := tensor.Normalize(x, n.scale, n.bias, options)
	if training != nil && n.mean != nil {
		count := float64(x.Len() / x.Dim(-1))
		follow(n.mean, mean, 1)
		follow(n.variance, variance, count/max(1, count-1))
	}
	return y
}

func follow(running, measured *tensor.Tensor, factor float64) {
	measured = measured.Detached()
	next := tensor.Add(tensor.Scale(running, 1-normMomentum), tensor.Scale(measured, normMomentum*factor))
	running.Assign(next)
	tensor.Release(next)
	measured.Free()
}

// Dropout is the chance with which training zeroes a whole channel of a sample.
type Dropout float64

// Forward implements Network.
func (d Dropout) Forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	if training == nil || d == 0 {
		return x
	}
	values := make([]float64, x.Dim(0)*x.Dim(-1))
	for i := range values {
		if training.Random.Float64() >= float64(d) {
			values[i] = 1 / (1 - float64(d))
		}
	}
	return tensor.Mul(x, raw.Upload(x.Device(), values, x.Dim(0), 1, 1, 1, x.Dim(-1)).As(x.DType()))
}

// Sequence runs networks one after the other.
type Sequence []Network

// Forward implements Network.
func (s Sequence) Forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	for _, layer := range s {
		x = layer.Forward(x, training)
	}
	return x
}
