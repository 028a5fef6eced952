package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// differenceStep is the cube root of float64's precision, where a second-order formula loses as much to rounding as to
	// truncation. It is relative to the variable's size.
	differenceStep = 6e-6
	// checkedColumns bounds the evaluations of CheckGradient.
	checkedColumns = 100
)

// A stencil gives a slope as Σ weight·f(x + offset·h) / h, to the second order in h.
type stencil struct{ offsets, weights []float64 }

var (
	centralStencil  = stencil{offsets: []float64{-1, 1}, weights: []float64{-0.5, 0.5}}
	oneSidedStencil = stencil{offsets: []float64{0, 1, 2}, weights: []float64{-1.5, 2, -0.5}}
)

// stencilAt keeps within the bounds of entry j, whose value is x. A nil space has no bounds.
func stencilAt(s *Space, j int, x float64) (_ stencil, step float64) {
	step = differenceStep * max(1, math.Abs(x))
	if s == nil || s.lower[j] == s.upper[j] {
		return centralStencil, step
	}
	// With at most a quarter of the range, two steps fit on one side.
	span := s.upper[j] - s.lower[j]
	step = min(step, differenceStep*max(math.Abs(x), span), span/4)
	switch {
	case x+step > s.upper[j]:
		return oneSidedStencil, -step
	case x-step < s.lower[j]:
		return oneSidedStencil, step
	}
	return centralStencil, step
}

// jacobian is the function's own, or else differences.
func (f Function) jacobian(s *Space, x []float64) ([][]float64, error) {
	if f.Jacobian != nil {
		return f.Jacobian(x)
	}
	return byColumns(len(x), func(j int) ([]float64, error) { return f.difference(s, x, j) })
}

// difference returns each value's slope by entry j.
func (f Function) difference(s *Space, x []float64, j int) (slopes []float64, err error) {
	stencil, step := stencilAt(s, j, x[j])
	moved := slices.Clone(x)
	for k, offset := range stencil.offsets {
		moved[j] = x[j] + offset*step
		values, err := f.Value(moved)
		if err != nil {
			return nil, err
		}
		slopes = append(slopes, make([]float64, max(0, len(values)-len(slopes)))...)
		for i, v := range values {
			slopes[i] += stencil.weights[k] * v / step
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
	stride := (len(x) + checkedColumns - 1) / checkedColumns
	for j := 0; j < len(x); j += stride {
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
