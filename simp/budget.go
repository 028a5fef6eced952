package simp

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

// meetBudgets moves each design's shift until density, which grows with it, has the budget's volume. It brackets the
// shift by doubling steps, and closes in by false position.
func meetBudgets(shifts, budgets []float64, step float64, density func() *tensor.Tensor) {
	type probe struct{ shift, excess float64 }
	n := len(shifts)
	below := slices.Repeat([]probe{{shift: math.Inf(-1)}}, n)
	above := slices.Repeat([]probe{{shift: math.Inf(1)}}, n)
	for try, open := 0, true; try < 40 && open; try++ {
		open = false
		for i, volume := range raw.Read(tensor.Mean(density(), 1, 2, 3)) {
			excess := volume - budgets[i]
			if math.Abs(excess) < 1e-4*budgets[i] || math.Abs(shifts[i]) > 600*step {
				continue
			}
			open = true
			if excess > 0 {
				above[i] = probe{shifts[i], excess}
				below[i].excess *= 0.9
			} else {
				below[i] = probe{shifts[i], excess}
				above[i].excess *= 0.9
			}
			if lo, hi := below[i], above[i]; math.IsInf(hi.shift-lo.shift, 0) {
				shifts[i] -= math.Copysign(step*math.Pow(2, float64(try)), excess)
			} else {
				shifts[i] = lo.shift - lo.excess*(hi.shift-lo.shift)/(hi.excess-lo.excess)
			}
		}
	}
}
