package models

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/root"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// budgetTolerance is the share of a budget by which a binarised design may miss it.
const budgetTolerance = 0.005

// FollowBudgets makes a model of format version 1 meet each problem's budget, as later models do by themselves.
func (m *Model) FollowBudgets() { m.followsBudgets = true }

// budgetFor is the budget that a problem's design gets, or 0.
func (m *Model) budgetFor(p *voxel.Problem) float64 {
	trained := m.ranges[budgetTrait]
	switch {
	case m.config.ofVersion1() && !m.followsBudgets:
		return 0
	case p.Budget == 0 && trained.Least > 0:
		// A network whose logits were always shifted has learned no volume of its own.
		middle := (trained.Least + trained.Most) / 2
		if solid := p.Share(voxel.Solid); middle <= solid {
			return solid + middle*p.Share(voxel.Free)
		}
		return middle
	}
	return p.Budget
}

func checkBudget(p *voxel.Problem) error {
	solid := p.Share(voxel.Solid)
	switch {
	case !(p.Budget >= 0 && p.Budget <= 1):
		return fmt.Errorf("the budget is %v; it must be a share of the grid, from 0 to 1", p.Budget)
	case p.Budget > 0 && p.Budget*(1+budgetTolerance) < solid:
		return fmt.Errorf("a budget of %g is less than the solid voxels alone, which fill %.6g of the grid", p.Budget, solid)
	}
	return nil
}

// allowance lists the free voxels, and says how many of them a budget fills.
func allowance(roles []voxel.Role, budget float64) (free []int, filled float64) {
	filled = budget * float64(len(roles))
	for i, role := range roles {
		switch role {
		case voxel.Free:
			free = append(free, i)
		case voxel.Solid:
			filled--
		default:
		}
	}
	return free, min(max(filled, 0), float64(len(free)))
}

func sigmoid(logit float64) float64 { return 1 / (1 + math.Exp(-logit)) }

// ShiftToBudget adds one number to a design's float64 logits, so that their sigmoids on the free voxels, with the solid
// voxels, fill a share of the grid. The gradient goes through the shift: with s = θ(1 − θ) on the free voxels, a change
// dz of the logits changes it by −Σ s·dz / Σ s.
func ShiftToBudget(logits *tensor.Tensor, roles []voxel.Role, budget float64) *tensor.Tensor {
	free, filled := allowance(roles, budget)
	values := logits.Float64s()
	// Past this, a sigmoid is within 1e-13 of 0 or 1.
	const saturated = 30
	reach := max(-slices.Min(values), slices.Max(values)) + saturated
	slopes := make([]float64, len(values))
	var totalSlope float64
	excess := func(shift float64) (float64, float64) {
		volume := 0.0
		totalSlope = 0
		for _, i := range free {
			density := sigmoid(values[i] + shift)
			slopes[i] = density * (1 - density)
			volume += density
			totalSlope += slopes[i]
		}
		return volume - filled, totalSlope
	}
	shift := root.Of(excess, -reach, reach)
	shifted := tensor.Affine(logits, 1, shift)
	return tensor.Custom(shifted, []*tensor.Tensor{logits}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		if totalSlope == 0 {
			return []*tensor.Tensor{tensor.Scale(grad, 1)}, nil
		}
		result := grad.Float64s()
		byShift := 0.0
		for _, g := range result {
			byShift += g
		}
		for _, i := range free {
			result[i] -= byShift * slopes[i] / totalSlope
		}
		return []*tensor.Tensor{raw.Upload(logits.Device(), result, logits.Shape()...)}, nil
	})
}

// FitToBudget turns logits into densities that fill a share of the grid both as they are and binarised, to 0.5% of it or
// half a voxel. A shift alone can do only one of the two: it settles which voxels are above 0.5, and then the side of
// 0.5 that is too grey is sharpened.
func FitToBudget(logits []float64, roles []voxel.Role, budget float64) []float64 {
	density := make([]float64, len(roles))
	for i, role := range roles {
		density[i] = max(0, float64(role))
	}
	free, filled := allowance(roles, budget)
	slices.SortStableFunc(free, func(i, j int) int { return cmp.Compare(logits[j], logits[i]) })
	ranked := make([]float64, len(free))
	for rank, i := range free {
		ranked[rank] = logits[i]
	}
	count := widestGap(ranked, filled, budgetTolerance*budget*float64(len(roles)))
	for rank, v := range cutAt(ranked, count) {
		density[free[rank]] = v
	}
	return density
}

// widestGap picks how many of the falling logits to keep, within slack of the wanted number. Cutting where they are
// farthest apart keeps together the voxels that a symmetry makes equal.
func widestGap(ranked []float64, wanted, slack float64) int {
	best := int(math.Round(wanted))
	if best == 0 || best == len(ranked) {
		return best
	}
	gap := func(count int) float64 { return ranked[count-1] - ranked[count] }
	for count := max(1, int(math.Ceil(wanted-slack))); count < len(ranked) && float64(count) <= wanted+slack; count++ {
		if gap(count) > gap(best) {
			best = count
		}
	}
	return best
}

// cutAt gives densities for falling logits. The first count are above 0.5, and all sum to count.
func cutAt(ranked []float64, count int) []float64 {
	if count == 0 || count == len(ranked) {
		return slices.Repeat([]float64{float64(min(count, 1))}, len(ranked))
	}
	// The margin parts equal logits, and keeps float32 from rounding a density to 0.5.
	const margin = 1e-3
	cut := (ranked[count-1] + ranked[count]) / 2
	// What the kept voxels lack of 1 must equal what the others have.
	kept := distances(ranked[:count], cut, margin)
	dropped := distances(ranked[count:], cut, margin)
	if kept.grey(1) > dropped.grey(1) {
		kept.sharpenTo(dropped.grey(1))
	} else {
		dropped.sharpenTo(kept.grey(1))
	}
	density := make([]float64, len(ranked))
	for rank, distance := range kept {
		density[rank] = sigmoid(distance)
	}
	for rank, distance := range dropped {
		density[count+rank] = sigmoid(-distance)
	}
	return density
}

// A side holds how far the logits on one side of a cut are from it.
type side []float64

func distances(logits []float64, cut, margin float64) side {
	s := make(side, len(logits))
	for i, logit := range logits {
		s[i] = math.Abs(logit-cut) + margin
	}
	return s
}

// grey is how far the side's densities are from binary in all, if its distances are multiplied by a gain.
func (s side) grey(gain float64) (total float64) {
	for _, distance := range s {
		total += sigmoid(-gain * distance)
	}
	return total
}

func (s side) sharpenTo(grey float64) {
	// The highest gain saturates even the margin.
	const highestLogGain, steps = 12.0, 30
	low, high := 0.0, highestLogGain
	for range steps {
		middle := (low + high) / 2
		if s.grey(math.Exp(middle)) > grey {
			low = middle
		} else {
			high = middle
		}
	}
	for i := range s {
		s[i] *= math.Exp(high)
	}
}
