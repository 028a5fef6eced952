package simp

import (
	"errors"
	"fmt"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/voxel"
)

// Constraint keeps a value between Min and Max, of which one may be nil. The value is a differentiable criterion or,
// if that is nil, linear in the result's density in the problem's named Region: its mean, or its sum with Weights, one
// for each of the region's voxels. Void and solid voxels count as 0 and 1. An equal Min and Max ask for that value.
type Constraint struct {
	Criterion criteria.Criterion
	Region    string
	Weights   []float64
	Min, Max  *float64
}

// ErrInfeasible is wrapped by the error of a run that finds no design within its constraints.
var ErrInfeasible = optim.ErrInfeasible

// String names the value.
func (c Constraint) String() string {
	if c.Criterion == nil {
		return "region " + c.Region
	}
	return criteria.Format(c.Criterion)
}

func checkCriterion(c criteria.Criterion) error {
	if c == nil {
		return nil
	}
	if c.Info().NeedsTruth {
		return fmt.Errorf("%s needs a ground truth, so it cannot be optimized", c.Info().Name)
	}
	_, err := criteria.AsLoss(c)
	return err
}

func (c Constraint) validate() error {
	switch {
	case (c.Criterion == nil) == (c.Region == ""):
		return errors.New("a constraint needs either a criterion or a region")
	case c.Criterion != nil && c.Weights != nil:
		return errors.New("weights belong to a constraint on a region, not on a criterion")
	case c.Min == nil && c.Max == nil:
		return fmt.Errorf("the constraint on %s needs min or max", c)
	case c.Min != nil && !vec.Finite(*c.Min), c.Max != nil && !vec.Finite(*c.Max), !vec.Finite(c.Weights...):
		return fmt.Errorf("the constraint on %s needs finite numbers", c)
	case c.Min != nil && c.Max != nil && *c.Min > *c.Max:
		return fmt.Errorf("the constraint on %s has a min above its max", c)
	}
	return checkCriterion(c.Criterion)
}

// coefficients has one entry per voxel, for a linear constraint.
func (c Constraint) coefficients(p *voxel.Problem) ([]float64, error) {
	voxels, err := p.Region(c.Region)
	if err == nil && c.Weights != nil && len(c.Weights) != len(voxels) {
		err = fmt.Errorf("%s has %d voxels, but %d weights", c, len(voxels), len(c.Weights))
	}
	if err != nil {
		return nil, err
	}
	all := make([]float64, len(p.Roles))
	for i, v := range voxels {
		all[v] = 1 / float64(len(voxels))
		if c.Weights != nil {
			all[v] = c.Weights[i]
		}
	}
	return all, nil
}

// check reports whether a problem has what the constraint needs.
func (c Constraint) check(p *voxel.Problem) (err error) {
	if c.Criterion != nil {
		return criteria.Check(c.Criterion, p)
	}
	_, err = c.coefficients(p)
	return err
}
