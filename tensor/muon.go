package tensor

import "math"

const (
	// muonMomentum is the share of its running mean that a step keeps.
	muonMomentum = 0.95
	// muonSize is the root mean square of a step over the rate. It is about that of Adam's steps, so one rate serves both.
	muonSize = 0.2
	// leastOrthogonal leaves a network's last layer, which has few outputs, to Adam.
	leastOrthogonal = 8
)

// isMatrix reports whether a variable is a convolution's weights, read as a matrix [taps and inputs, outputs], of some size.
func isMatrix(v *Tensor) bool {
	return len(v.shape) == 5 && min(v.Dim(-1), v.Len()/v.Dim(-1)) >= leastOrthogonal
}

// stepOrthogonally moves a matrix along its Nesterov momentum, with that matrix's singular values all brought near 1.
func stepOrthogonally(v, momentum *Tensor, rate, keep float64) {
	columns := v.Dim(-1)
	rows := v.Len() / columns
	mean := Add(Scale(momentum, muonMomentum), v.grad)
	direction := orthogonalised(Reshape(Add(Scale(mean, muonMomentum), v.grad), rows, columns))
	length := rate * muonSize * math.Sqrt(float64(max(rows, columns)))
	old := v.Detached()
	next := Sub(Scale(old, keep), Scale(Reshape(direction, v.shape...), length))
	momentum.Assign(mean)
	v.Assign(next)
	Release(next)
	old.Free()
}

// orthogonalised takes five Newton–Schulz steps X ← X·(aI + bG + cG²), with G = XᵀX. They leave singular values between about
// 0.7 and 1.2, but for those below a five-hundredth of the norm. The steps are multiplied up on G, which is the smaller matrix.
func orthogonalised(x *Tensor) *Tensor {
	const a, b, c, steps = 3.4445, -4.7750, 2.0315, 5
	columns := x.Dim(1)
	x = Div(x, Affine(Sqrt(Sum(Mul(x, x))), 1, 1e-30))
	diagonal := make([]float64, columns*columns)
	for i := range columns {
		diagonal[i*columns+i] = a
	}
	linear := x.Constant(diagonal, columns, columns)
	linear.kept = false
	gram := gramOf(x)
	var product *Tensor
	for step := range steps {
		factor := Add(linear, Add(Scale(gram, b), Scale(MatMul(gram, gram), c)))
		if step == 0 {
			product = factor
		} else {
			product = MatMul(product, factor)
		}
		if step < steps-1 {
			gram = MatMul(factor, MatMul(gram, factor))
		}
	}
	return MatMul(x, product)
}

// gramOf is XᵀX without a gradient: what the weights of a 1×1×1 convolution get from X as its input and as its gradient.
func gramOf(x *Tensor) *Tensor {
	columns := x.Dim(1)
	gram := x.blank(1, 1, 1, columns, columns)
	grid := Reshape(x, 1, x.Dim(0), 1, 1, columns)
	x.on().ConvolveWeightGradient(gram.data(), x.data(), x.data(), convolution(grid, gram))
	return Reshape(gram.record(nil, grid), columns, columns)
}
