package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// roundIntegers goes on from the optimum of the relaxed problem. If the nearest integers are infeasible, it holds one
// entry at a time, on whichever side of its value leaves the rest feasible.
func roundIntegers(ctx context.Context, p *Problem, options Options, result *Result) (*Result, error) {
	relaxed := p.Space
	defer func() { p.Space = relaxed }()
	options.Checkpoint = ""
	solve := func(x []float64, held []bool) (_ *Result, err error) {
		if p.Space, err = relaxed.holding(x, held); err != nil {
			return nil, err
		}
		p.History.best = nil
		clear(p.History.cache)
		return minimize(ctx, p, options)
	}
	if nearest, err := solve(relaxed.Round(result.X), relaxed.integer); !errors.Is(err, ErrInfeasible) {
		return nearest, err
	}
	held := make([]bool, relaxed.Len())
	for i, integer := range relaxed.integer {
		held[i] = integer
		if !integer {
			continue
		}
		x, value := slices.Clone(result.X), result.X[i]
		x[i] = relaxed.Round(x)[i]
		next, err := solve(x, held)
		x[i] += math.Copysign(1, value-x[i])
		if errors.Is(err, ErrInfeasible) && x[i] >= relaxed.lower[i] && x[i] <= relaxed.upper[i] {
			next, err = solve(x, held)
		}
		result = next
		if errors.Is(err, ErrInfeasible) {
			return result, fmt.Errorf("with integers near the relaxed optimum, %w", err)
		} else if err != nil {
			return nil, err
		}
	}
	return result, nil
}

// holding returns a space that starts at x, and whose held entries cannot move.
func (s *Space) holding(x []float64, held []bool) (*Space, error) {
	variables, entry := s.Variables(), 0
	for i, v := range variables {
		v.Integer = false
		v.Value = slices.Clone(x[entry:][:len(v.Value)])
		v.Lower = slices.Clone(v.Lower)
		v.Upper = slices.Clone(v.Upper)
		for k, value := range v.Value {
			if held[entry+k] {
				v.Lower[k], v.Upper[k] = value, value
			}
		}
		variables[i], entry = v, entry+len(v.Value)
	}
	return NewSpace(variables...)
}
