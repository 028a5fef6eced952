package optim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// integerSearch looks for integers near the optimum of the relaxed problem, by rounding and then diving.
//
// It first holds all integer entries at their nearest values, and solves for the rest. If that is infeasible, it holds
// one more entry at a time, on whichever side of its value leaves the rest feasible. It never takes a choice back, as
// branch and bound would, so n entries cost at most 2n + 1 solves, and better integers may exist.
type integerSearch struct {
	problem *Problem
	relaxed *Space
	options Options
}

// roundIntegers goes on from the optimum of the relaxed problem.
func roundIntegers(ctx context.Context, p *Problem, options Options, result *Result) (*Result, error) {
	// The checkpoint is the relaxed problem's.
	options.Checkpoint = ""
	s := integerSearch{problem: p, relaxed: p.Space, options: options}
	defer func() { p.Space = s.relaxed }()
	nearest, err := s.solve(ctx, s.relaxed.Round(result.X), s.relaxed.integer)
	if !errors.Is(err, ErrInfeasible) {
		return nearest, err
	}
	held := make([]bool, s.relaxed.Len())
	for i, integer := range s.relaxed.integer {
		if !integer {
			continue
		}
		held[i] = true
		result, err = s.roundEntry(ctx, result.X, i, held)
		if errors.Is(err, ErrInfeasible) {
			return result, fmt.Errorf("with integers near the relaxed optimum, %w", err)
		}
		if err != nil {
			return nil, err
		}
	}
	return result, nil
}

// roundEntry solves with entry i at its nearest integer or, if that is infeasible, at the one on its other side.
func (s integerSearch) roundEntry(ctx context.Context, from []float64, i int, held []bool) (*Result, error) {
	x := slices.Clone(from)
	x[i] = math.Round(from[i])
	result, err := s.solve(ctx, x, held)
	x[i] += math.Copysign(1, from[i]-x[i])
	if errors.Is(err, ErrInfeasible) && x[i] >= s.relaxed.lower[i] && x[i] <= s.relaxed.upper[i] {
		return s.solve(ctx, x, held)
	}
	return result, err
}

// solve starts from x, and moves only the entries that are not held.
func (s integerSearch) solve(ctx context.Context, x []float64, held []bool) (*Result, error) {
	space, err := s.relaxed.holding(x, held)
	if err != nil {
		return nil, err
	}
	s.problem.Space = space
	// The best point so far has fractions, and must not stand as the history's best.
	s.problem.History.best = nil
	clear(s.problem.History.cache)
	return minimize(ctx, s.problem, s.options)
}

// holding returns a space that starts at x, and whose held entries cannot move.
func (s *Space) holding(x []float64, held []bool) (*Space, error) {
	variables := s.Variables()
	entry := 0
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
		variables[i] = v
		entry += len(v.Value)
	}
	return NewSpace(variables...)
}
