package mdo

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// relativeStep is near the cube root of float64's precision, where central differences lose as much to rounding as to
	// truncation. It is also the plain step, for a value that has no size of its own.
	relativeStep = 1e-5
	// leastStepShare bounds an entry's step from below, as a share of that of its vector's largest entry.
	leastStepShare = 1e-6
	// tinyStep is where an entry's own step may start to be lost in the outputs' rounding.
	tinyStep = 1e-3 * relativeStep
	// outputRounding is the relative error of an output: a few roundings.
	outputRounding = 1e-15
)

// differences is the gradient of the sum of seeds times outputs, by central differences: (y(x + h) − y(x − h)) / 2h. It
// takes at most so many evenly spaced entries of each input, and leaves NaN in the others.
func differences(in, seeds Values, ports []Port, most int, run func(Values) (Values, error)) (Values, error) {
	grads := Values{}
	moved := maps.Clone(in)
	for _, p := range ports {
		x := slices.Clone(in[p.Name])
		moved[p.Name] = x
		grads[p.Name] = slices.Repeat([]float64{math.NaN()}, p.size())
		shared := sharedStep(x)
		count := min(most, len(x))
		for k := range count {
			// This is the middle of the kth of so many equal parts.
			i := (2*k + 1) * len(x) / (2 * count)
			// A vector may mix sizes, so each entry moves by its own, unless that is next to nothing.
			h := max(relativeStep*math.Abs(x[i]), leastStepShare*shared)
			if x[i] == 0 || len(x) > most {
				h = shared
			}
			slopes, err := slopesOf(h, func(offset float64) (Values, error) {
				x[i] = in[p.Name][i] + offset
				return run(moved)
			})
			if err != nil {
				return nil, err
			}
			x[i] = in[p.Name][i]
			// Subtracting first keeps the result linear in the seeds, as a coupled adjoint needs.
			grads[p.Name][i] = seeded(seeds, slopes)
		}
	}
	return grads, nil
}

// sharedStep suits a vector's largest entry.
func sharedStep(x []float64) float64 {
	if step := relativeStep * floats.Norm(x, math.Inf(1)); step != 0 {
		return step
	}
	return relativeStep
}

// seeded is the sum of seeds times values. A fixed order gives the same bits each time.
func seeded(seeds, values Values) (total float64) {
	for _, name := range slices.Sorted(maps.Keys(seeds)) {
		total += floats.Dot(seeds[name], values[name])
	}
	return total
}

// slopesOf gives each output's slope by one entry. A tiny entry may be of a tiny unit, or merely near zero, where its
// own step is lost in the outputs' rounding. So a plain step is tried too, and wins where it agrees within that rounding.
func slopesOf(h float64, run func(offset float64) (Values, error)) (Values, error) {
	slopes, sizes, err := central(h, run)
	if err != nil || h >= tinyStep {
		return slopes, err
	}
	// The plain step may leave the discipline's domain, and then gives no slopes.
	plain, _, _ := central(relativeStep, run)
	for name, list := range plain {
		for j, slope := range list {
			if math.Abs(slope-slopes[name][j]) <= outputRounding*math.Abs(sizes[name][j])/h {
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
