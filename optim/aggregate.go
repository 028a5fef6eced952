package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Aggregation names a way to fold several values into one that stands for the largest. Many constraints then cost the
// optimizer one multiplier. A larger parameter comes closer to the largest value, and is less smooth.
//
// See Kennedy and Hicken, Improved constraint-aggregation methods, Computer Methods in Applied Mechanics and Engineering
// 289 (2015).
type Aggregation string

const (
	// Max is exact, but not smooth. It takes no parameter.
	Max Aggregation = "max"
	// KS is Kreisselmeier and Steinhauser's log Σ exp(ρc) / ρ. It is above the largest of n values by at most log(n) / ρ.
	KS Aggregation = "ks"
	// IKS is the induced form of KS, Σ c·exp(ρc) / Σ exp(ρc). It is never above the largest.
	IKS Aggregation = "iks"
	// PNorm is the norm of the positive parts of c + 1, minus 1, whose power is the parameter. It suits constraints of
	// the form value / limit − 1.
	PNorm Aggregation = "pnorm"
)

// A folder returns the aggregate and its slope by each value.
type folder func(values []float64, parameter float64) (total float64, slopes []float64)

var folders = map[Aggregation]folder{Max: foldMax, KS: foldKS, IKS: foldIKS, PNorm: foldPNorm}

func (a Aggregation) fold(values []float64, parameter float64) (total float64, slopes []float64, err error) {
	fold, known := folders[a]
	if !known || len(values) == 0 || a != Max && !(parameter > 0) {
		return 0, nil, fmt.Errorf("cannot aggregate %d values by %q with the parameter %v", len(values), a, parameter)
	}
	total, slopes = fold(values, parameter)
	return total, slopes, nil
}

func foldMax(values []float64, _ float64) (total float64, slopes []float64) {
	total = slices.Max(values)
	slopes = make([]float64, len(values))
	// NaN has no index.
	slopes[max(0, slices.Index(values, total))] = 1
	return total, slopes
}

// exponentials returns each exp(ρ(c − top)) and their sum. Measured from the largest value, none overflows.
func exponentials(values []float64, rho float64) (terms []float64, sum float64) {
	top := slices.Max(values)
	terms = make([]float64, len(values))
	for i, v := range values {
		terms[i] = math.Exp(rho * (v - top))
		sum += terms[i]
	}
	return terms, sum
}

func foldKS(values []float64, rho float64) (total float64, slopes []float64) {
	slopes, sum := exponentials(values, rho)
	for i := range slopes {
		slopes[i] /= sum
	}
	return slices.Max(values) + math.Log(sum)/rho, slopes
}

func foldIKS(values []float64, rho float64) (total float64, slopes []float64) {
	slopes, sum := exponentials(values, rho)
	for i, v := range values {
		total += slopes[i] * v
	}
	total /= sum
	for i, v := range values {
		slopes[i] /= sum
		slopes[i] *= 1 + rho*(v-total)
	}
	return total, slopes
}

func foldPNorm(values []float64, power float64) (total float64, slopes []float64) {
	top := slices.Max(values)
	if top <= -1 {
		// No part is positive, and the norm would have no slope.
		return foldMax(values, power)
	}
	slopes = make([]float64, len(values))
	sum := 0.0
	for i, v := range values {
		slopes[i] = math.Pow(max(0, v+1)/(top+1), power)
		sum += slopes[i]
	}
	total = (top+1)*math.Pow(sum, 1/power) - 1
	for i, v := range values {
		slopes[i] /= sum
		if v > -1 {
			slopes[i] *= (total + 1) / (v + 1)
		}
	}
	return total, slopes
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
