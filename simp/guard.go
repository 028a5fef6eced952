package simp

import (
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A guard keeps the search for the least material under a limit on stress from collapsing.
//
// The stress's slope is large at its peak alone, so a step thins all other members at full speed, whether the limit is met
// or not. And once they are gone, their relaxed stress is zero. The compliance sees every member. So in each step it may grow
// only by as much as the stress has room to, and not at all while that is over its limit. This bounds steps, not the result.
type guard struct {
	// perCompliance is one over each case's compliance at the start of the step, and growth what their mean ratio may reach.
	perCompliance []float64
	growth        float64
}

const (
	// creep is the growth that is allowed at the limit, so that stiffness can still be traded for mass.
	creep = 1.05
	// mostGrowth is as far as the slope of a compliance holds.
	mostGrowth = 1.25
)

// sparesUnderStress reports whether a run seeks the least material under a limit on stress, in steps that it does not try out.
// Where supports move, a stiffer design has the higher stress, and none of this applies.
func (o Options) sparesUnderStress(p *voxel.Problem) bool {
	limitsStress := slices.ContainsFunc(o.Constraints, func(c Constraint) bool {
		_, _, isStress := stressUnit(c.Criterion, p)
		return isStress && c.Max != nil
	})
	return limitsStress && isAmount(o.Objective) && (o.Method == MMA || o.Method == GCMMA) && !hasDisplacement(p)
}

// set starts a step from designs whose stress is so many times its limit.
func (g *guard) set(designs *criteria.Designs, usage float64) error {
	solution, err := designs.Solution()
	if err != nil {
		return err
	}
	g.growth = min(max(creep/usage, 1), mostGrowth)
	g.perCompliance = solution.Compliance().Float64s()
	for c, compliance := range g.perCompliance {
		// A case that moves nothing has nothing to guard.
		if compliance > 0 {
			g.perCompliance[c] = 1 / compliance / float64(len(g.perCompliance))
		}
	}
	return nil
}

// Info implements criteria.Criterion.
func (g *guard) Info() criteria.Info { return criteria.Info{Name: "guard", Differentiable: true} }

// Evaluate implements criteria.Criterion. The value must not be above zero.
func (g *guard) Evaluate(d *criteria.Designs) (*tensor.Tensor, error) {
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	ratios := tensor.Mul(solution.Compliance(), raw.Upload(d.Batch().Device(), g.perCompliance, 1, len(g.perCompliance)))
	return tensor.Affine(tensor.Sum(ratios, 1), 1, -g.growth), nil
}
