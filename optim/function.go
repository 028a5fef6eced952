package optim

import (
	"github.com/voxtop/voxtop/tensor"
)

// Function is a named function of the space's vector, with one value or several. It must not change or keep x.
type Function struct {
	Name  string
	Value func(x []float64) ([]float64, error)
	// Jacobian returns one row per value. If it is nil, central differences stand in, which stay within the bounds.
	Jacobian func(x []float64) ([][]float64, error)
}

// ScalarFunction is a function of one value. The gradient may be nil.
func ScalarFunction(name string, value func(x []float64) float64, gradient func(x []float64) []float64) Function {
	f := Function{Name: name, Value: func(x []float64) ([]float64, error) { return []float64{value(x)}, nil }}
	if gradient != nil {
		f.Jacobian = func(x []float64) ([][]float64, error) { return [][]float64{gradient(x)}, nil }
	}
	return f
}

// GraphFunction takes its gradient from the tensor graph. f gets a float64 vector on the CPU.
func GraphFunction(name string, f func(x *tensor.Tensor) (*tensor.Tensor, error)) Function {
	value := func(x []float64) ([]float64, error) {
		y, err := f(tensor.New(x))
		if err != nil {
			return nil, err
		}
		defer tensor.Release(y)
		return y.Float64s(), nil
	}
	return Function{Name: name, Value: value, Jacobian: func(x []float64) (rows [][]float64, err error) {
		variable := tensor.Variable(tensor.New(x))
		y, err := f(variable)
		if err != nil {
			return nil, err
		}
		defer tensor.Release(y)
		for i := range y.Len() {
			seed := make([]float64, y.Len())
			seed[i] = 1
			grads, err := tensor.Gradients(y, tensor.Reshape(y.Constant(seed), y.Shape()...), variable)
			if err != nil {
				return nil, err
			}
			rows = append(rows, grads[0].Float64s())
		}
		return rows, nil
	}}
}

// ComplexFunction takes its gradient by the complex step, which is exact to rounding if f is analytic:
//
//	∂f/∂x = Im f(x + ih) / h + O(h²).
//
// Nothing is subtracted, so h can be small enough for that error to vanish.
func ComplexFunction(name string, f func(x []complex128) []complex128) Function {
	const step = 1e-30
	at := func(x []float64, stepped int, part func(complex128) float64) (values []float64) {
		z := make([]complex128, len(x))
		for i, v := range x {
			z[i] = complex(v, 0)
			if i == stepped {
				z[i] += complex(0, step)
			}
		}
		for _, v := range f(z) {
			values = append(values, part(v))
		}
		return values
	}
	return Function{
		Name: name,
		Value: func(x []float64) ([]float64, error) {
			return at(x, -1, func(v complex128) float64 { return real(v) }), nil
		},
		Jacobian: func(x []float64) ([][]float64, error) {
			return byColumns(len(x), func(j int) ([]float64, error) {
				return at(x, j, func(v complex128) float64 { return imag(v) / step }), nil
			})
		},
	}
}

// byColumns builds the rows of a Jacobian from its n columns.
func byColumns(n int, column func(j int) ([]float64, error)) (rows [][]float64, err error) {
	for j := range n {
		values, err := column(j)
		if err != nil {
			return nil, err
		}
		for i, v := range values {
			if i == len(rows) {
				rows = append(rows, make([]float64, n))
			}
			rows[i][j] = v
		}
	}
	return rows, nil
}
