package tensor

import (
	"fmt"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// grid splits the shape [batch, x, y, z, channel].
func (t *Tensor) grid() (batch int, shape [3]int, channels int) {
	if len(t.shape) != 5 {
		panic(fmt.Sprintf("tensor: shape %v is not [batch, x, y, z, channel]", t.shape))
	}
	return t.shape[0], [3]int(t.shape[1:4]), t.shape[4]
}

func gridShape(batch int, shape [3]int, channels int) []int {
	return []int{batch, shape[0], shape[1], shape[2], channels}
}

// Conv3D correlates x with weights [kx, ky, kz, in, out] of odd sizes, and adds a bias [out] unless that is nil.
// Zero padding keeps the grid's shape.
func Conv3D(x, weights, bias *Tensor) *Tensor { return Conv3DWith(x, weights, bias, ConvOptions{}) }

// ConvOptions configures a convolution.
type ConvOptions struct {
	// BFloat16 rounds float32 operands to 8 significant bits before they are multiplied, in both gradients too. The sums and
	// all tensors stay float32. It changes nothing for float64, nor on a device for which HasBFloat16 is false.
	BFloat16 bool
}

// convolution checks the operands, and describes their convolution.
func convolution(x, weights *Tensor) (c backend.Conv) {
	mustMatch(x, weights)
	c.Batch, c.Shape, c.In = x.grid()
	if w := weights.shape; len(w) != 5 || w[3] != c.In || w[0]*w[1]*w[2]%2 == 0 {
		panic(fmt.Sprintf("tensor: weights %v are not [odd, odd, odd, %d, out]", w, c.In))
	}
	c.Kernel, c.Out = [3]int(weights.shape[:3]), weights.shape[4]
	return c
}

// Conv3DWith is Conv3D with options.
func Conv3DWith(x, weights, bias *Tensor, options ConvOptions) *Tensor {
	c := convolution(x, weights)
	c.BFloat16 = options.BFloat16 && x.dtype == Float32 && x.device.HasBFloat16()
	mustMatch(x, bias)
	mustHaveShape(bias, "the bias", c.Out)
	y := x.blank(gridShape(c.Batch, c.Shape, c.Out)...)
	x.on().Convolve(y.data(), x.data(), weights.data(), bias.data(), c)
	return y.record(func(grad *Tensor) ([]*Tensor, error) {
		var dx, dw, dbias *Tensor
		if x.NeedsGrad() {
			dx = x.blank(x.shape...)
			x.on().ConvolveInputGradient(dx.data(), grad.data(), weights.data(), c)
		}
		if weights.NeedsGrad() {
			dw = x.blank(weights.shape...)
			x.on().ConvolveWeightGradient(dw.data(), grad.data(), x.data(), c)
		}
		if bias.NeedsGrad() {
			dbias = Sum(grad, 0, 1, 2, 3)
		}
		return []*Tensor{dx, dw, dbias}, nil
	}, x, weights, bias)
}

// Window is a pooling window. Padding is added on both sides, and is at most half the size.
type Window struct{ Size, Stride, Padding [3]int }

func (w Window) over(x *Tensor) backend.Pool {
	p := backend.Pool{Kernel: w.Size, Stride: w.Stride, Padding: w.Padding}
	p.Batch, p.Shape, p.Channels = x.grid()
	for a, size := range w.Size {
		if size < 1 || w.Stride[a] < 1 || w.Padding[a] < 0 || 2*w.Padding[a] > size || size > p.Shape[a]+2*w.Padding[a] {
			panic(fmt.Sprintf("tensor: window %+v does not fit grid %v", w, p.Shape))
		}
	}
	return p
}

// MaxPool keeps the largest value of each window; of equal ones, the first takes the gradient.
func MaxPool(x *Tensor, window Window) *Tensor {
	p := window.over(x)
	shape := gridShape(p.Batch, p.Output(), p.Channels)
	y, winner := x.blank(shape...), x.blank(shape...)
	x.on().MaxPool(y.data(), winner.data(), x.data(), p)
	return y.record(func(grad *Tensor) ([]*Tensor, error) {
		dx := x.blank(x.shape...)
		x.on().MaxPoolGradient(dx.data(), grad.data(), winner.data(), p)
		return []*Tensor{dx, nil}, nil
	}, x, winner)
}

// Tap is one neighbour of a Stencil.
type Tap struct {
	Offset [3]int
	Weight float64
}

// Stencil sums weighted neighbours over the last three axes of x. Those outside the grid count as zero.
func Stencil(x *Tensor, taps []Tap) *Tensor {
	shape := [3]int{x.Dim(-3), x.Dim(-2), x.Dim(-1)}
	run := func(x *Tensor, sign int) *Tensor {
		var inside []backend.Tap
		for _, tap := range taps {
			o := tap.Offset
			if lattice.Inside(shape, [3]int{max(o[0], -o[0]), max(o[1], -o[1]), max(o[2], -o[2])}) {
				inside = append(inside, backend.Tap{Offset: [3]int{sign * o[0], sign * o[1], sign * o[2]}, Weight: tap.Weight})
			}
		}
		y := x.blank(x.shape...)
		x.on().Filter(y.data(), x.data(), shape, inside)
		return y
	}
	return run(x, 1).from(x, func(grad *Tensor) *Tensor { return run(grad, -1) })
}
