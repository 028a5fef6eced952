package mdo

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

type differentiable interface {
	Run(ctx context.Context, in Values) (Values, error)
	Gradient(ctx context.Context, in, seeds Values) (Values, error)
}

// checkedEntries bounds the entries of each input that a check moves, since each costs two runs.
const checkedEntries = 12

// randomSeeds weighs all outputs alike, whatever their units. The seeds differ, so that errors are unlikely to cancel.
func randomSeeds(out Values, outputs []Port) Values {
	random := rand.New(rand.NewPCG(1, 2))
	seeds := Values{}
	for _, p := range outputs {
		size := cmp.Or(floats.Norm(out[p.Name], 2), 1)
		for range p.size() {
			seeds[p.Name] = append(seeds[p.Name], (0.5+random.Float64())/size)
		}
	}
	return seeds
}

func checkAdjoint(ctx context.Context, f differentiable, in Values, inputs, outputs []Port) (float64, error) {
	out, err := f.Run(ctx, in)
	if err != nil {
		return 0, err
	}
	seeds := randomSeeds(out, outputs)
	adjoint, err := f.Gradient(ctx, in, seeds)
	if err != nil {
		return 0, err
	}
	numeric, err := differences(in, seeds, inputs, checkedEntries, func(in Values) (Values, error) { return f.Run(ctx, in) })
	worst := 0.0
	for name, slopes := range numeric {
		for i, slope := range slopes {
			// An entry that was not moved has NaN, and fails this test.
			if gap := math.Abs(slope - adjoint[name][i]); gap > 0 {
				worst = max(worst, gap/max(math.Abs(slope), floats.Norm(adjoint[name], math.Inf(1))))
			}
		}
	}
	return worst, err
}

// CheckAdjoint compares the adjoint with central differences, for random seeds and up to 12 entries of each input. It
// returns the largest difference, relative to that input's largest slope.
func (d *Discipline) CheckAdjoint(ctx context.Context, in Values) (float64, error) {
	in, err := complete(in, d.given())
	if err != nil {
		return 0, d.blame("input", err)
	}
	return checkAdjoint(ctx, d, in, d.Inputs, d.Outputs)
}

// CheckAdjoint is that of a Discipline, for the total derivatives of all outputs.
func (s *System) CheckAdjoint(ctx context.Context, in Values) (float64, error) {
	in, err := complete(in, s.given())
	if err != nil {
		return 0, err
	}
	return checkAdjoint(ctx, s, in, s.inputs, s.outputs)
}
