package cpu

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Fill sets every value.
func (Backend) Fill(y backend.Buffer, value float64) {
	if y.DType() == backend.Float32 {
		fill(Values[float32](y), float32(value))
	} else {
		fill(Values[float64](y), value)
	}
}

func fill[T any](y []T, value T) {
	if len(y) > 0 {
		y[0] = value
		repeat(y, 1)
	}
}

// repeat fills y with copies of its first n values.
func repeat[T any](y []T, n int) {
	for ; n < len(y); n *= 2 {
		copy(y[n:], y[:n])
	}
}

// Unary applies f to each value.
func (Backend) Unary(y, x backend.Buffer, f backend.Unary) {
	by(y, unary[float32], unary[float64])(y, x, f)
}

func unary[T simd.Float](yb, xb backend.Buffer, f backend.Unary) {
	value, _ := function(f)
	parallel.Ranges(yb.Len(), costGrain(f), func(lo, hi int) {
		y, x := Values[T](yb)[lo:hi], Values[T](xb)[lo:hi]
		switch {
		case f.Op == backend.Affine:
			simd.Affine(y, x, T(f.A), T(f.B))
		case f.Op == backend.Clamp:
			simd.Clamp(y, x, T(f.A), T(f.B))
		case f.Op == backend.ReLU:
			simd.Clamp(y, x, 0, T(math.Inf(1)))
		case f.Op == backend.Power && f.A == 2:
			simd.Mul(y, x, x)
		default:
			for i, v := range x {
				y[i] = T(value(float64(v)))
			}
		}
	})
}

func costGrain(f backend.Unary) int {
	if f.Op == backend.Affine || f.Op == backend.Clamp || f.Op == backend.ReLU {
		return grain
	}
	return grain / 8
}

// UnaryGradient multiplies dy by the slope of f.
func (Backend) UnaryGradient(dx, dy, x, y backend.Buffer, f backend.Unary) {
	by(dx, unaryGradient[float32], unaryGradient[float64])(dx, dy, x, y, f)
}

func unaryGradient[T simd.Float](dxb, dyb, xb, yb backend.Buffer, f backend.Unary) {
	_, slope := function(f)
	parallel.Ranges(dxb.Len(), costGrain(f), func(lo, hi int) {
		dx := Values[T](dxb)[lo:hi]
		dy := Values[T](dyb)[lo:hi]
		x := Values[T](xb)[lo:hi]
		y := Values[T](yb)[lo:hi]
		switch f.Op {
		case backend.Affine:
			simd.Affine(dx, dy, T(f.A), 0)
		case backend.ReLU:
			simd.Where(dx, dy, y)
		default:
			for i, g := range dy {
				dx[i] = T(float64(g) * slope(float64(x[i]), float64(y[i])))
			}
		}
	})
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// function returns f, and its slope given x and y = f(x).
func function(f backend.Unary) (value func(x float64) float64, slope func(x, y float64) float64) {
	switch f.Op {
	case backend.Clamp:
		return nil, func(x, y float64) float64 { return indicator(x == y) }
	case backend.Power:
		return power(f.A)
	case backend.Exp:
		return math.Exp, func(_, y float64) float64 { return y }
	case backend.Log:
		return func(x float64) float64 { return max(math.Log(x), f.A) }, func(x, y float64) float64 {
			if y <= f.A {
				return 0
			}
			return 1 / x
		}
	case backend.Sigmoid:
		return sigmoid, func(_, y float64) float64 { return y * (1 - y) }
	case backend.Tanh:
		return math.Tanh, func(_, y float64) float64 { return 1 - y*y }
	case backend.Softplus:
		return softplus, func(x, _ float64) float64 { return sigmoid(x) }
	case backend.Abs:
		return math.Abs, func(x, _ float64) float64 { return indicator(x > 0) - indicator(x < 0) }
	case backend.Above:
		return func(x float64) float64 { return indicator(x > f.A) }, nil
	case backend.Project:
		return project(f.A, f.B)
	case backend.Asinh:
		return math.Asinh, func(x, _ float64) float64 { return 1 / math.Sqrt(1+x*x) }
	case backend.Sin:
		return func(x float64) float64 { return math.Sin(x + f.A) }, func(x, _ float64) float64 { return math.Cos(x + f.A) }
	default:
		return nil, nil
	}
}

func softplus(x float64) float64 {
	if math.Abs(x) > 750 {
		return max(x, 0)
	}
	return max(x, 0) + math.Log1p(math.Exp(-math.Abs(x)))
}

func power(exponent float64) (func(float64) float64, func(x, y float64) float64) {
	value := func(x float64) float64 { return math.Pow(x, exponent) }
	switch exponent {
	case 0.5:
		value = math.Sqrt
	case 3:
		value = func(x float64) float64 { return x * x * x }
	}
	return value, func(x, y float64) float64 {
		if x == 0 {
			return indicator(exponent == 1)
		}
		return exponent * y / x
	}
}

func project(sharpness, threshold float64) (func(float64) float64, func(x, y float64) float64) {
	step := func(x float64) float64 { return 2*sigmoid(2*sharpness*(x-threshold)) - 1 }
	lowest := step(0)
	span := step(1) - lowest
	return func(x float64) float64 { return (step(x) - lowest) / span }, func(x, _ float64) float64 {
		// Not 1 − step², which rounds to zero where the step is flat.
		e := math.Exp(-2 * sharpness * math.Abs(x-threshold))
		return 4 * sharpness * e / ((1 + e) * (1 + e) * span)
	}
}

// Binary combines values pairwise.
func (Backend) Binary(z, x, y backend.Buffer, op backend.BinaryOp) {
	by(z, binary[float32], binary[float64])(z, x, y, op)
}

func binary[T simd.Float](z, x, y backend.Buffer, op backend.BinaryOp) {
	kernel := [...]func(z, x, y []T){
		backend.Add: simd.Add[T], backend.Sub: simd.Sub[T], backend.Mul: simd.Mul[T], backend.Div: simd.Div[T],
		backend.Equal: equal[T], backend.Smaller: smaller[T], backend.Larger: larger[T],
	}[op]
	parallel.Ranges(z.Len(), grain, func(lo, hi int) {
		kernel(Values[T](z)[lo:hi], Values[T](x)[lo:hi], Values[T](y)[lo:hi])
	})
}

func equal[T simd.Float](z, x, y []T) {
	for i := range z {
		z[i] = T(indicator(x[i] == y[i]))
	}
}

func smaller[T simd.Float](z, x, y []T) {
	for i := range z {
		z[i] = min(x[i], y[i])
	}
}

func larger[T simd.Float](z, x, y []T) {
	for i := range z {
		z[i] = max(x[i], y[i])
	}
}
