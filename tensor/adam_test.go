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
