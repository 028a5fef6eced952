package tensor_test

import (
	"fmt"

	"github.com/voxtop/voxtop/tensor"
)

// Fit a line with Adam.
func Example() {
	x := tensor.New([]float64{0, 1, 2})
	y := tensor.New([]float64{1, 3, 5})
	slope := tensor.Variable(tensor.New([]float64{0}))
	offset := tensor.Variable(tensor.New([]float64{0}))
	adam := tensor.Adam{Variables: []*tensor.Tensor{slope, offset}, Rate: 0.1}
	for range 400 {
		loss := tensor.Mean(tensor.Pow(tensor.Sub(tensor.Add(tensor.Mul(slope, x), offset), y), 2))
		if err := loss.Backward(); err != nil {
			panic(err)
		}
		adam.Step()
		tensor.Release(loss)
	}
	fmt.Printf("y = %.2f x + %.2f\n", slope.Item(), offset.Item())
	// Output: y = 2.00 x + 1.00
}
