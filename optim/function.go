package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"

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
	return Function{name, value, func(x []float64) (rows [][]float64, err error) {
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

// ComplexFunction takes its gradient by the complex step, which is exact to rounding if f is analytic.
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

// jacobian is the function's own, or else differences.
func (f Function) jacobian(s *Space, x []float64) ([][]float64, error) {
	if f.Jacobian != nil {
		return f.Jacobian(x)
	}
	return byColumns(len(x), func(j int) ([]float64, error) { return f.difference(s, x, j) })
}

// difference is of second order: central or, near a bound, one-sided. A nil space has no bounds.
func (f Function) difference(s *Space, x []float64, j int) (slopes []float64, err error) {
	step := 6e-6 * max(1, math.Abs(x[j]))
	offsets := []float64{-1, 1}
	weights := []float64{-0.5, 0.5}
	if s != nil && s.lower[j] < s.upper[j] {
		step = min(step, 6e-6*max(math.Abs(x[j]), s.upper[j]-s.lower[j]), (s.upper[j]-s.lower[j])/4)
		if x[j]+step > s.upper[j] {
			step = -step
		}
		if x[j]-step < s.lower[j] || step < 0 {
			offsets, weights = []float64{0, 1, 2}, []float64{-1.5, 2, -0.5}
		}
	}
	moved := slices.Clone(x)
	for k, offset := range offsets {
		moved[j] = x[j] + offset*step
		values, err := f.Value(moved)
		if err != nil {
			return nil, err
		}
		slopes = append(slopes, make([]float64, max(0, len(values)-len(slopes)))...)
		for i, v := range values {
			slopes[i] += weights[k] * v / step
		}
	}
	return slopes, nil
}

// CheckGradient compares the Jacobian with differences, on up to 100 columns. It returns the largest difference,
// relative to the largest slope of its row.
func (f Function) CheckGradient(s *Space, x []float64) (float64, error) {
	if f.Jacobian == nil {
		return 0, errors.New("the function has no Jacobian of its own to check")
	}
	rows, err := f.Jacobian(x)
	if err != nil {
		return 0, err
	}
	worst := make([]float64, len(rows))
	steepest := make([]float64, len(rows))
	for j := 0; j < len(x); j += (len(x) + 99) / 100 {
		slopes, err := f.difference(s, x, j)
		if err == nil && len(slopes) != len(rows) {
			err = fmt.Errorf("%d values, but %d rows in the Jacobian", len(slopes), len(rows))
		}
		if err != nil {
			return 0, err
		}
		for i, slope := range slopes {
			worst[i] = max(worst[i], math.Abs(slope-rows[i][j]))
			steepest[i] = max(steepest[i], math.Abs(slope), math.Abs(rows[i][j]))
		}
	}
	largest := 0.0
	for i, difference := range worst {
		largest = max(largest, difference/max(steepest[i], math.SmallestNonzeroFloat64))
	}
	return largest, nil
}

// Aggregation names a way to fold several values into one that stands for the largest.
type Aggregation string

// The aggregations. Their parameter is ρ, or the power.
const (
	// Max is exact, but not smooth.
	Max Aggregation = "max"
	// KS, log Σ exp(ρc) / ρ, is never below the largest.
	KS Aggregation = "ks"
	// IKS, Σ c·exp(ρc) / Σ exp(ρc), is never above it.
	IKS Aggregation = "iks"
	// PNorm is the norm of the positive parts of c + 1, minus 1. It suits constraints of the form value / limit − 1.
	PNorm Aggregation = "pnorm"
)

// fold returns the aggregate and its slope by each value.
func (a Aggregation) fold(values []float64, parameter float64) (total float64, slopes []float64, err error) {
	if !slices.Contains([]Aggregation{Max, KS, IKS, PNorm}, a) || len(values) == 0 || a != Max && !(parameter > 0) {
		return 0, nil, fmt.Errorf("cannot aggregate %d values by %q with the parameter %v", len(values), a, parameter)
	}
	top, sum, mean := slices.Max(values), 0.0, 0.0
	slopes = make([]float64, len(values))
	if a == Max || a == PNorm && top <= -1 {
		slopes[max(0, slices.Index(values, top))] = 1
		return top, slopes, nil
	}
	for i, v := range values {
		slopes[i] = math.Exp(parameter * (v - top))
		if a == PNorm {
			slopes[i] = math.Pow(max(0, v+1)/(top+1), parameter)
		}
		sum, mean = sum+slopes[i], mean+slopes[i]*v
	}
	total = map[Aggregation]float64{KS: top + math.Log(sum)/parameter, IKS: mean / sum, PNorm: (top+1)*math.Pow(sum, 1/parameter) - 1}[a]
	for i, v := range values {
		slopes[i] /= sum
		if a == IKS {
			slopes[i] *= 1 + parameter*(v-total)
		} else if a == PNorm && v > -1 {
			slopes[i] *= (total + 1) / (v + 1)
		}
	}
	return total, slopes, nil
}

// Aggregate folds a function's values into one.
func Aggregate(f Function, by Aggregation, parameter float64) Function {
	fold := func(x []float64) (float64, []float64, error) {
		values, err := f.Value(x)
		if err != nil {
			return 0, nil, err
		}
		return by.fold(values, parameter)
	}
	result := Function{Name: f.Name, Value: func(x []float64) ([]float64, error) {
		total, _, err := fold(x)
		return []float64{total}, err
	}}
	if f.Jacobian != nil {
		result.Jacobian = func(x []float64) ([][]float64, error) {
			_, slopes, err := fold(x)
			rows, jacobianErr := f.Jacobian(x)
			if err = errors.Join(err, jacobianErr); err != nil {
				return nil, err
			}
			gradient := make([]float64, len(x))
			for i, row := range rows {
				addScaled(gradient, row, slopes[i])
			}
			return [][]float64{gradient}, nil
		}
	}
	return result
}
