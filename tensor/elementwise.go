package tensor

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
)

func apply(x *Tensor, f backend.Unary) *Tensor {
	y := x.blank(x.shape...)
	x.on().Unary(y.data(), x.data(), f)
	if f.Op == backend.Above {
		return y.record(nil, x)
	}
	return y.from(x, func(grad *Tensor) *Tensor {
		dx := x.blank(x.shape...)
		x.on().UnaryGradient(dx.data(), grad.data(), x.data(), y.data(), f)
		return dx
	})
}

// Affine is scale·x + shift.
func Affine(x *Tensor, scale, shift float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Affine, A: scale, B: shift})
}

// Scale is factor·x.
func Scale(x *Tensor, factor float64) *Tensor { return Affine(x, factor, 0) }

// Clamp limits x to [lo, hi].
func Clamp(x *Tensor, lo, hi float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Clamp, A: lo, B: hi})
}

// Pow raises x to a power. Where the slope at zero would be infinite, it is taken as zero.
func Pow(x *Tensor, exponent float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Power, A: exponent})
}

// Sqrt is Pow(x, 0.5).
func Sqrt(x *Tensor) *Tensor { return Pow(x, 0.5) }

// Exp is eˣ.
func Exp(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Exp}) }

// Log is the natural logarithm.
func Log(x *Tensor) *Tensor { return FlooredLog(x, math.Inf(-1)) }

// FlooredLog is max(log x, floor), with a finite gradient at zero.
func FlooredLog(x *Tensor, floor float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Log, A: floor})
}

// Sigmoid is 1 / (1 + e⁻ˣ).
func Sigmoid(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Sigmoid}) }

// Tanh is the hyperbolic tangent.
func Tanh(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Tanh}) }

// Asinh is the inverse hyperbolic sine.
func Asinh(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Asinh}) }

// Sin is the sine.
func Sin(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Sin}) }

// Cos is the cosine.
func Cos(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Sin, A: math.Pi / 2}) }

// Softplus is log(1 + eˣ).
func Softplus(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Softplus}) }

// ReLU is max(x, 0).
func ReLU(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.ReLU}) }

// Abs is |x|.
func Abs(x *Tensor) *Tensor { return apply(x, backend.Unary{Op: backend.Abs}) }

// Above is 1 where x exceeds the threshold and 0 elsewhere. It passes no gradient.
func Above(x *Tensor, threshold float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Above, A: threshold})
}

// Project is the smoothed Heaviside step (tanh βη + tanh β(x − η)) / (tanh βη + tanh β(1 − η)), with sharpness β and
// threshold η. It keeps 0 and 1.
func Project(x *Tensor, sharpness, threshold float64) *Tensor {
	return apply(x, backend.Unary{Op: backend.Project, A: sharpness, B: threshold})
}

// pairwise combines tensors of one shape, outside the graph.
func pairwise(x, y *Tensor, op backend.BinaryOp) *Tensor {
	z := x.blank(x.shape...)
	x.on().Binary(z.data(), x.data(), y.data(), op)
	return z
}

// combine records a broadcast operation whose slopes give the gradients of x and y.
func combine(x, y *Tensor, op backend.BinaryOp, slope func(operand int, grad, x, y, z *Tensor) *Tensor) *Tensor {
	mustMatch(x, y)
	shape := broadcastShape(x.shape, y.shape)
	x, y = Broadcast(x, shape...), Broadcast(y, shape...)
	z := pairwise(x, y, op)
	return z.record(func(grad *Tensor) ([]*Tensor, error) {
		grads := make([]*Tensor, 2)
		for i, operand := range []*Tensor{x, y} {
			if operand.needsGrad {
				grads[i] = slope(i, grad, x, y, z)
			}
		}
		return grads, nil
	}, x, y)
}

// Add is x + y.
func Add(x, y *Tensor) *Tensor {
	return combine(x, y, backend.Add, func(_ int, grad, _, _, _ *Tensor) *Tensor { return grad })
}

// Sub is x − y.
func Sub(x, y *Tensor) *Tensor {
	return combine(x, y, backend.Sub, func(operand int, grad, _, _, _ *Tensor) *Tensor {
		if operand == 0 {
			return grad
		}
		return Scale(grad, -1)
	})
}

// Mul is x·y.
func Mul(x, y *Tensor) *Tensor {
	return combine(x, y, backend.Mul, func(operand int, grad, x, y, _ *Tensor) *Tensor {
		return pairwise(grad, [2]*Tensor{y, x}[operand], backend.Mul)
	})
}

// Div is x / y.
func Div(x, y *Tensor) *Tensor {
	return combine(x, y, backend.Div, func(operand int, grad, _, y, z *Tensor) *Tensor {
		share := pairwise(grad, y, backend.Div)
		if operand == 0 {
			return share
		}
		return Scale(Mul(share, z.loose()), -1)
	})
}

// Minimum is the smaller of x and y, or NaN if either is. Where they are equal, they share the gradient.
func Minimum(x, y *Tensor) *Tensor { return combine(x, y, backend.Smaller, chosenSlope) }

// Maximum is the larger of x and y, or NaN if either is. Where they are equal, they share the gradient.
func Maximum(x, y *Tensor) *Tensor { return combine(x, y, backend.Larger, chosenSlope) }

// chosenSlope passes the gradient to the operands that z equals.
func chosenSlope(operand int, grad, x, y, z *Tensor) *Tensor {
	chosen := [2]*Tensor{pairwise(x, z, backend.Equal), pairwise(y, z, backend.Equal)}
	return Mul(grad, Div(chosen[operand], Add(chosen[0], chosen[1])))
}

// As converts x to a precision.
func (t *Tensor) As(dtype DType) *Tensor {
	if t.dtype == dtype {
		return t
	}
	y := empty(t.device, dtype, t.shape)
	t.on().Convert(y.data(), t.data())
	return y.from(t, func(grad *Tensor) *Tensor { return grad.As(t.dtype) })
}

// To copies t to a device.
func (t *Tensor) To(device Device) *Tensor {
	if t.device == device {
		return t
	}
	y := empty(device, t.dtype, t.shape)
	if t.dtype == Float32 {
		set(y, t.Float32s())
	} else {
		set(y, t.Float64s())
	}
	return y.from(t, func(grad *Tensor) *Tensor { return grad.To(t.device) })
}
