package tensor_test

import (
	"math"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

// The reference is algorithm 1 of Kingma and Ba, with the decay of Loshchilov and Hutter. The gradient of x²/2 is x.
func TestAdamFollowsItsFormula(t *testing.T) {
	const rate, beta1, beta2, epsilon, decay = 0.1, 0.8, 0.95, 0.3, 0.2
	x := tensor.Variable(tensor.New([]float64{2}, 1))
	adam := tensor.Adam{Variables: []*tensor.Tensor{x}, Rate: rate, Beta1: beta1, Beta2: beta2, Epsilon: epsilon, WeightDecay: decay}
	want := 2.0
	var mean, square float64
	for step := 1.0; step <= 3; step++ {
		kit.OK(t, tensor.Sum(tensor.Scale(tensor.Mul(x, x), 0.5)).Backward())
		adam.Step()
		mean = beta1*mean + (1-beta1)*want
		square = beta2*square + (1-beta2)*want*want
		unbiasedMean := mean / (1 - math.Pow(beta1, step))
		unbiasedSquare := square / (1 - math.Pow(beta2, step))
		want -= rate * (decay*want + unbiasedMean/(math.Sqrt(unbiasedSquare)+epsilon))
		kit.Near(t, "x", x.Item(), want, 1e-13)
	}
}

// A gradient of orthogonal columns has their lengths as singular values, so each column's step follows from a polynomial.
func TestAnOrthogonalStepEvensOutTheSingularValues(t *testing.T) {
	const rows, columns, rate, decay = 18, 8, 0.1, 0.2
	gradient, lengths, norm := make([]float64, rows*columns), make([]float64, columns), 0.0
	wave := func(row, column int) float64 {
		return math.Sqrt(2.0/rows) * math.Cos(math.Pi*(float64(row)+0.5)*float64(column+1)/rows)
	}
	for column := range columns {
		lengths[column] = math.Pow(2, -float64(column))
		norm = math.Hypot(norm, lengths[column])
		for row := range rows {
			gradient[row*columns+column] = lengths[column] * wave(row, column)
		}
	}
	want := kit.Uniform(1, rows*columns, -1, 1)
	weights := tensor.Variable(tensor.New(want, 3, 3, 1, 2, columns))
	adam := tensor.Adam{Variables: []*tensor.Tensor{weights}, Rate: rate, WeightDecay: decay, Orthogonal: true}
	// The second gradient points the other way, and is too small to turn the momentum.
	for _, factor := range []float64{1, -0.4} {
		kit.OK(t, tensor.Scale(tensor.Mul(weights, tensor.New(gradient, weights.Shape()...)), factor).Backward())
		adam.Step()
		for column, length := range lengths {
			value := length / norm
			for range 5 {
				value = 3.4445*value - 4.7750*value*value*value + 2.0315*math.Pow(value, 5)
			}
			kit.AtMost(t, "a singular value's distance from 1", math.Abs(value-1), 0.35)
			for row := range rows {
				want[row*columns+column] -= rate * (decay*want[row*columns+column] + 0.2*math.Sqrt(rows)*value*wave(row, column))
			}
		}
		kit.AllNear(t, "weights", weights.Float64s(), want, 1e-9)
	}
}
