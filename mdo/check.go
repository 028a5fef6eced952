package mdo

import (
	"context"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// differences is the gradient of the sum of seeds times outputs, by central differences. It takes at most so many
// evenly spaced entries of each input, and leaves NaN in the others.
func differences(in, seeds Values, ports []Port, most int, run func(Values) (Values, error)) (Values, error) {
	grads, moved := Values{}, maps.Clone(in)
	for _, p := range ports {
		x := slices.Clone(in[p.Name])
		grad := slices.Repeat([]float64{math.NaN()}, p.size())
		step := 1e-5 * floats.Norm(x, math.Inf(1))
		if step == 0 {
			step = 1e-5
		}
		grads[p.Name], moved[p.Name] = grad, x
		for k, n := 0, min(most, len(x)); k < n; k++ {
			i := (2*k + 1) * len(x) / (2 * n)
			// A vector may mix sizes, so each entry moves by its own, unless that is next to nothing.
			h := max(1e-5*math.Abs(x[i]), 1e-6*step)
			if x[i] == 0 || len(x) > most {
				h = step
			}
			slopes, err := slopesOf(h, func(offset float64) (Values, error) {
				x[i] = in[p.Name][i] + offset
				return run(moved)
			})
			if err != nil {
				return nil, err
			}
			// Subtracting first keeps the result linear in the seeds, as a coupled adjoint needs.
			grad[i] = 0
			for _, name := range slices.Sorted(maps.Keys(seeds)) {
				grad[i] += floats.Dot(seeds[name], slopes[name])
			}
			x[i] = in[p.Name][i]
		}
	}
	return grads, nil
}

// slopesOf gives each output's slope by one entry. A tiny entry may be of a tiny unit, or merely near zero, where its
// own step is lost in the outputs' rounding. So a plain step is tried too, and wins where it agrees within that rounding.
func slopesOf(h float64, run func(offset float64) (Values, error)) (Values, error) {
	const plain = 1e-5
	slopes, sizes, err := central(h, run)
	if err != nil || h >= 1e-3*plain {
		return slopes, err
	}
	// The plain step may leave the discipline's domain, and then gives no slopes.
	wide, _, _ := central(plain, run)
	for name, list := range wide {
		for j, slope := range list {
			if math.Abs(slope-slopes[name][j]) <= 1e-15*math.Abs(sizes[name][j])/h {
				slopes[name][j] = slope
			}
		}
	}
	return slopes, nil
}

// central also returns the outputs at one end.
func central(h float64, run func(offset float64) (Values, error)) (slopes, above Values, err error) {
	if above, err = run(h); err != nil {
		return nil, nil, err
	}
	below, err := run(-h)
	if err != nil {
		return nil, nil, err
	}
	slopes = Values{}
	for name, values := range above {
		for j, v := range values {
			slopes[name] = append(slopes[name], (v-below[name][j])/(2*h))
		}
	}
	return slopes, above, nil
}

type differentiable interface {
	Run(ctx context.Context, in Values) (Values, error)
	Gradient(ctx context.Context, in, seeds Values) (Values, error)
}

func checkAdjoint(ctx context.Context, f differentiable, in Values, inputs, outputs []Port) (float64, error) {
	out, err := f.Run(ctx, in)
	if err != nil {
		return 0, err
	}
	random, seeds := rand.New(rand.NewPCG(1, 2)), Values{}
	for _, p := range outputs {
		size := floats.Norm(out[p.Name], 2)
		if size == 0 {
			size = 1
		}
		for range p.size() {
			seeds[p.Name] = append(seeds[p.Name], (0.5+random.Float64())/size)
		}
	}
	adjoint, err := f.Gradient(ctx, in, seeds)
	if err != nil {
		return 0, err
	}
	numeric, err := differences(in, seeds, inputs, 12, func(in Values) (Values, error) { return f.Run(ctx, in) })
	worst := 0.0
	for name, slopes := range numeric {
		for i, slope := range slopes {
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
