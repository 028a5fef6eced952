package simp

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

const (
	// budgetTolerance is the share of the budget that the volume may be off by: a fiftieth of a constraint's slack.
	budgetTolerance = 1e-4
	// budgetTries is several times what a search takes.
	budgetTries = 40
	// furthestShift, in first steps, is where every density has long been 0 or 1, so that the budget is out of reach.
	furthestShift = 600
	// staleWeight shrinks the end of a bracket that was not moved. Plain false position would keep it for ever, and
	// creep up on the root from the other side. This is the Illinois method, with a gentler factor than its ½.
	staleWeight = 0.9
)

// A trial is a shift, and how far the volume was above the budget there.
type trial struct{ shift, excess float64 }

// A bracket has the nearest trials on each side. An end that has none yet is at infinity.
type bracket struct{ below, above trial }

// next takes a trial, and returns the shift to try: a stride further while an end is open, and by false position after.
func (b *bracket) next(t trial, stride float64) float64 {
	if t.excess > 0 {
		b.above = t
		b.below.excess *= staleWeight
	} else {
		b.below = t
		b.above.excess *= staleWeight
	}
	width := b.above.shift - b.below.shift
	if math.IsInf(width, 0) {
		return t.shift - math.Copysign(stride, t.excess)
	}
	return b.below.shift - b.below.excess*width/(b.above.excess-b.below.excess)
}

// meetBudgets moves each design's shift until density, which grows with it, has the budget's volume. The strides start
// at step, and double.
func meetBudgets(shifts, budgets []float64, step float64, density func() *tensor.Tensor) {
	meetVolumes(shifts, budgets, step, func() []float64 { return raw.Read(tensor.Mean(density(), 1, 2, 3)) })
}

// meetVolumes is meetBudgets, from each design's volume.
func meetVolumes(shifts, budgets []float64, step float64, volumes func() []float64) {
	open := bracket{below: trial{shift: math.Inf(-1)}, above: trial{shift: math.Inf(1)}}
	brackets := slices.Repeat([]bracket{open}, len(shifts))
	for try := range budgetTries {
		met := true
		for i, volume := range volumes() {
			excess := volume - budgets[i]
			if math.Abs(excess) < budgetTolerance*budgets[i] || math.Abs(shifts[i]) > furthestShift*step {
				continue
			}
			met = false
			shifts[i] = brackets[i].next(trial{shifts[i], excess}, math.Ldexp(step, try))
		}
		if met {
			return
		}
	}
}
