package tensor

import (
	"cmp"
	"math"
	"math/rand/v2"
)

// Check configures CheckGradient.
type Check struct {
	// Step is the half-width of the differences. The default, 1e-6, suits float64 values near 1.
	Step float64
	// Entries is how many entries of each variable are tried: the steepest and random others. The default is 12.
	Entries int
	Seed    uint64
}

// CheckGradient compares the gradient of the sum of f by the variables with central differences. It returns the
// largest difference, relative to the largest slope. f must build its graph anew in each call.
func CheckGradient(f func() (*Tensor, error), variables []*Tensor, options Check) (float64, error) {
	y, err := f()
	if err != nil {
		return 0, err
	}
	grads, err := Gradients(y, nil, variables...)
	if err != nil {
		return 0, err
	}
	random := rand.New(rand.NewPCG(options.Seed, 0))
	var worst, steepest float64
	for i, v := range variables {
		slopes := grads[i].Float64s()
		for _, entry := range entriesToCheck(slopes, cmp.Or(options.Entries, 12), random) {
			slope, err := centralDifference(f, v, entry, cmp.Or(options.Step, 1e-6))
			if err != nil {
				return 0, err
			}
			worst = max(worst, math.Abs(slope-slopes[entry]))
			steepest = max(steepest, math.Abs(slope), math.Abs(slopes[entry]))
		}
	}
	if worst == 0 {
		return 0, nil
	}
	return worst / steepest, nil
}

func entriesToCheck(slopes []float64, n int, random *rand.Rand) []int {
	entries := random.Perm(len(slopes))
	for i, entry := range entries {
		if math.Abs(slopes[entry]) > math.Abs(slopes[entries[0]]) {
			entries[0], entries[i] = entry, entries[0]
		}
	}
	return entries[:min(n, len(entries))]
}

func centralDifference(f func() (*Tensor, error), v *Tensor, entry int, step float64) (float64, error) {
	original, moved := v.Float64s(), v.Float64s()
	defer v.Set(original)
	slope := 0.0
	for _, sign := range []float64{1, -1} {
		moved[entry] = original[entry] + sign*step
		v.Set(moved)
		y, err := f()
		if err != nil {
			return 0, err
		}
		slope += sign * Sum(y.As(Float64)).Item() / (2 * step)
	}
	return slope, nil
}
