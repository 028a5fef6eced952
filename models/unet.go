package models

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
)

// Upsampling names a way to return to a finer grid.
type Upsampling string

// The values of Upsampling.
const (
	Nearest    Upsampling = "nearest"    // repeats each voxel
	Trilinear  Upsampling = "trilinear"  // interpolates between centres
	Transposed Upsampling = "transposed" // learns a transposed convolution
)

// UNetOptions configures a U-Net. The defaults are DL4TO's, whose 7 inputs give 1,596,361 parameters.
type UNetOptions struct {
	// In and Out count channels. Out defaults to 1. A Model sets both.
	In  int `json:"in"`
	Out int `json:"out"`
	// Depth is the number of grids, the finest included (default 4). Width is the channels of the first layer
	// (default 10); they double from grid to grid.
	Depth int `json:"depth"`
	Width int `json:"width"`
	// Kernel defaults to 3×3×3.
	Kernel   [3]int   `json:"kernel"`
	Norm     NormKind `json:"norm"`
	Residual bool     `json:"residual"`
	Dropout  float64  `json:"dropout"`
	// Pool is the window per axis (default 3), cut to the grid where that is smaller. PoolStride defaults to 2.
	Pool        [3]int     `json:"pool"`
	PoolStride  [3]int     `json:"pool_stride"`
	AveragePool bool       `json:"average_pool"`
	Upsampling  Upsampling `json:"upsampling"`
}

func (o UNetOptions) withDefaults() UNetOptions {
	o.Out = cmp.Or(o.Out, 1)
	o.Depth = cmp.Or(o.Depth, 4)
	o.Width = cmp.Or(o.Width, 10)
	o.Norm = cmp.Or(o.Norm, BatchNorm)
	o.Upsampling = cmp.Or(o.Upsampling, Nearest)
	for a := range 3 {
		o.Kernel[a] = cmp.Or(o.Kernel[a], 3)
		o.Pool[a] = cmp.Or(o.Pool[a], 3)
		o.PoolStride[a] = cmp.Or(o.PoolStride[a], 2)
	}
	return o
}

// maxChannels keeps a network below about 1.5 GB.
const maxChannels = 2048

// Validate checks the ranges.
func (o UNetOptions) Validate() error {
	o = o.withDefaults()
	within := func(values [3]int, most int) bool { return slices.Min(values[:]) >= 1 && slices.Max(values[:]) <= most }
	switch {
	case o.Depth < 1 || o.Depth > 8 || o.Width < 1 || o.Width > maxChannels>>o.Depth:
		return fmt.Errorf("depth %d and width %d are out of range: depth is 1 to 8, and width·2^depth at most %d", o.Depth, o.Width, maxChannels)
	case o.In < 0 || o.Out < 1 || max(o.In, o.Out) > maxChannels:
		return fmt.Errorf("a network takes and gives at most %d channels, not %d and %d", maxChannels, o.In, o.Out)
	case !within(o.Kernel, 7) || o.Kernel[0]*o.Kernel[1]*o.Kernel[2]%2 == 0:
		return fmt.Errorf("the kernel is %v; its sizes must be 1, 3, 5 or 7", o.Kernel)
	case !within(o.Pool, 8) || !within(o.PoolStride, 4):
		return fmt.Errorf("the pool is %v with stride %v; sizes are 1 to 8, and strides 1 to 4", o.Pool, o.PoolStride)
	case !slices.Contains([]NormKind{BatchNorm, InstanceNorm, GroupNorm, NoNorm}, o.Norm):
		return fmt.Errorf("the norm is %q; it must be batch, instance, group or none", o.Norm)
	case !slices.Contains([]Upsampling{Nearest, Trilinear, Transposed}, o.Upsampling):
		return fmt.Errorf("the upsampling is %q; it must be nearest, trilinear or transposed", o.Upsampling)
	case !(o.Dropout >= 0 && o.Dropout < 1):
		return fmt.Errorf("the dropout is %v; it must be at least 0 and below 1", o.Dropout)
	}
	return nil
}

// UNet has the layers and the parameter names of DL4TO's UNet3D, but returns logits.
type UNet struct {
	options    UNetOptions
	down, up   []*stage
	bottom     *stage
	classifier Network
}

// A stage is two convolutions on one grid.
type stage struct {
	// The stage's input goes to first, which rest follows, and to any shortcut.
	first, shortcut *Conv
	rest            Sequence
	enlarge         *TransposedConv
}

// NewUNet builds a U-Net.
func NewUNet(b *Builder, options UNetOptions) (*UNet, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	o := options.withDefaults()
	u := &UNet{options: o}
	in, width, firstNorm := o.In, o.Width, NoNorm
	for level := range o.Depth - 1 {
		u.down = append(u.down, u.newStage(b.Scope(fmt.Sprint("encoder.encoding_blocks.", level)), in, width, 2*width, firstNorm))
		in, width, firstNorm = 2*width, 2*width, o.Norm
	}
	u.bottom = u.newStage(b.Scope("bottom_block"), in, width, 2*width, o.Norm)
	for level := range o.Depth - 1 {
		scope := b.Scope(fmt.Sprint("decoder.decoding_blocks.", level))
		s := u.newStage(scope, 3*width, width, width, o.Norm)
		if o.Upsampling == Transposed {
			s.enlarge = scope.Scope("upsample").TransposedConv(2*width, 2*width, o.PoolStride)
		}
		u.up, width = append(u.up, s), width/2
	}
	u.classifier = b.Scope("classifier").layer("conv_layer", 0).Conv(2*o.Width, o.Out, [3]int{1, 1, 1}, true)
	return u, nil
}

// layer scopes a layer that DL4TO registers twice: by name, and by its place in a sequence.
func (b *Builder) layer(name string, place int) *Builder {
	scope := b.Scope(name)
	scope.alias = fmt.Sprint(b.prefix, "block.", place, ".")
	return scope
}

func (u *UNet) newStage(b *Builder, in, middle, out int, firstNorm NormKind) *stage {
	unit := func(b *Builder, in, out int, kind NormKind) (*Conv, Sequence) {
		conv := b.layer("conv_layer", 0).Conv(in, out, u.options.Kernel, kind == NoNorm)
		norm := b.layer("norm_layer", 1).Norm(kind, out)
		norm.ReLU = true
		return conv, Sequence{norm, Dropout(u.options.Dropout)}
	}
	first, afterFirst := unit(b.Scope("conv1"), in, middle, firstNorm)
	second, afterSecond := unit(b.Scope("conv2"), middle, out, u.options.Norm)
	s := &stage{first: first, rest: Sequence{afterFirst, second, afterSecond}}
	if u.options.Residual {
		s.shortcut = b.Scope("conv_residual").layer("conv_layer", 0).Conv(in, out, [3]int{1, 1, 1}, true)
	}
	return s
}

func (s *stage) forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	return s.run(func(c *Conv) *tensor.Tensor { return c.Forward(x, training) }, training)
}

// run takes the stage's input as a function that convolves it.
func (s *stage) run(convolve func(*Conv) *tensor.Tensor, training *Training) *tensor.Tensor {
	y := s.rest.Forward(convolve(s.first), training)
	if s.shortcut != nil {
		y = tensor.Add(y, convolve(s.shortcut))
	}
	return y
}

func shapeOf(x *tensor.Tensor) [3]int { return [3]int(x.Shape()[1:4]) }

// Forward implements Network.
func (u *UNet) Forward(x *tensor.Tensor, training *Training) *tensor.Tensor {
	var skips []*tensor.Tensor
	for _, s := range u.down {
		x = s.forward(x, training)
		skips, x = append(skips, x), u.pool(x)
	}
	x = u.bottom.forward(x, training)
	for level, s := range u.up {
		x = u.ascend(s, skips[len(skips)-1-level], x, training)
	}
	return u.classifier.Forward(x, training)
}

// ascend runs a stage on the channels of skip and those of the coarser x.
func (u *UNet) ascend(s *stage, skip, x *tensor.Tensor, training *Training) *tensor.Tensor {
	shape := shapeOf(skip)
	switch {
	case u.options.Upsampling == Transposed:
		x = s.enlarge.resize(x, shape, training)
	case x.Device().IsCPU() && 2*lattice.Volume(shapeOf(x)) <= lattice.Volume(shape):
		// Two thirds of the channels then stay on the coarse grid. That takes more kernels, which a card would have to launch.
		resize := tensor.Resize{Shape: shape, Trilinear: u.options.Upsampling == Trilinear}
		return s.run(func(c *Conv) *tensor.Tensor { return c.joined(skip, x, resize, training) }, training)
	case u.options.Upsampling == Trilinear:
		x = tensor.ResizeTrilinear(x, shape)
	default:
		x = tensor.ResizeNearest(x, shape)
	}
	return s.forward(tensor.Concat(-1, skip, x), training)
}

func (u *UNet) pool(x *tensor.Tensor) *tensor.Tensor {
	window := tensor.Window{Stride: u.options.PoolStride}
	for a, size := range shapeOf(x) {
		window.Size[a] = min(size, u.options.Pool[a])
	}
	if u.options.AveragePool {
		return tensor.AveragePool(x, window)
	}
	return tensor.MaxPool(x, window)
}
