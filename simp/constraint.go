package simp

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Constraint keeps a value between Min and Max, of which one may be nil. The value is a differentiable criterion or,
// if that is nil, linear in the variables of the problem's named Region: their mean, or their sum with Weights, one for
// each of the region's voxels. Variables of void and solid voxels count as 0 and 1, and those that symmetry or
// extrusion ties as their mean.
type Constraint struct {
	Criterion criteria.Criterion `json:"-"`
	Region    string             `json:",omitempty"`
	Weights   []float64          `json:",omitempty"`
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

type plainConstraint Constraint

type constraintText struct {
	plainConstraint
	Criterion string `json:",omitempty"`
}

// MarshalJSON writes the criterion by criteria.Format.
func (c Constraint) MarshalJSON() ([]byte, error) {
	return json.Marshal(constraintText{plainConstraint(c), formatOptional(c.Criterion)})
}

// UnmarshalJSON undoes MarshalJSON, for built-in criteria.
func (c *Constraint) UnmarshalJSON(data []byte) (err error) {
	var text constraintText
	if err = json.Unmarshal(data, &text); err == nil {
		*c = Constraint(text.plainConstraint)
		c.Criterion, err = parseOptional(text.Criterion)
	}
	return err
}

func formatOptional(c criteria.Criterion) string {
	if c == nil {
		return ""
	}
	return criteria.Format(c)
}

func parseOptional(text string) (criteria.Criterion, error) {
	if text == "" {
		return nil, nil
	}
	return criteria.Parse(text)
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

// A measure is a value of the variables and of the design that they give.
type measure struct {
	name  string
	value func(designs *criteria.Designs, variables *tensor.Tensor) (*tensor.Tensor, error)
	// exact, unless nil, is what value stands in for.
	exact criteria.Criterion
}

func measureOf(c criteria.Criterion) measure {
	m := measure{name: criteria.Format(c), value: func(d *criteria.Designs, _ *tensor.Tensor) (*tensor.Tensor, error) { return d.Evaluate(c) }}
	if aggregate, ok := c.(criteria.Aggregate); ok {
		m.exact = aggregate.Exact()
	}
	return m
}

// graphMeasure is for values that Designs.Release is to free.
func graphMeasure(name string, f func(d *criteria.Designs, variables *tensor.Tensor) *tensor.Tensor) measure {
	return measure{name: name, value: func(d *criteria.Designs, variables *tensor.Tensor) (*tensor.Tensor, error) {
		return d.Evaluate(criteria.Func(criteria.Info{}, func(*criteria.Designs) (*tensor.Tensor, error) { return f(d, variables), nil }))
	}}
}

// check reports whether a problem has what the constraint needs.
func (c Constraint) check(p *voxel.Problem) (err error) {
	if c.Criterion != nil {
		return criteria.Check(c.Criterion, p)
	}
	_, err = c.coefficients(p)
	return err
}

func (c Constraint) measure(p *voxel.Problem, field *Field) (measure, error) {
	if c.Criterion != nil {
		return measureOf(c.Criterion), nil
	}
	coefficients, err := c.coefficients(p)
	return graphMeasure(c.String(), func(d *criteria.Designs, x *tensor.Tensor) *tensor.Tensor {
		return tensor.Sum(tensor.Mul(d.Batch().Enforce(field.averaged(x)), raw.Upload(x.Device(), coefficients, x.Shape()...)), 1, 2, 3)
	}), err
}

// A limit is one side of a constraint: sign·(value − bound) ≤ 0.
type limit struct {
	measure
	bound, sign float64
}

// excess is relative to the bound. Above a positive lower bound it is bound/value − 1, which like a compliance is
// near linear in the inverse of a size, and so suits the optimizers.
func (l limit) excess(value float64) (excess, slope float64) {
	if _, isFactor := l.exact.(criteria.BucklingFactor); isFactor && l.sign < 0 && l.bound > 0 {
		return l.bound/value - 1, -l.bound / (value * value)
	}
	slope = l.sign
	if l.bound != 0 {
		slope /= math.Abs(l.bound)
	}
	return slope * (value - l.bound), slope
}

// values is Result.Values for design i.
func (r *run) values(designs *criteria.Designs, i int) (map[string]float64, error) {
	var measures []measure
	if r.Objective != nil {
		measures = append(measures, measure{name: criteria.Format(r.Objective), exact: r.Objective})
	}
	for _, c := range r.Constraints {
		m, err := c.measure(r.results[i].Problem, r.field)
		if err != nil {
			return nil, err
		}
		measures = append(measures, m)
	}
	values := map[string]float64{}
	for _, m := range measures {
		if m.exact != nil {
			m.value = measureOf(m.exact).value
		}
		value, err := m.value(designs, r.optimizer.variables())
		if err != nil {
			return nil, err
		}
		if v := value.Float64s()[i]; vec.Finite(v) {
			values[m.name] = v
		}
	}
	return values, nil
}

// limits lists the budget and the constraints of a run of one problem.
func (r *run) limits() (limits []limit, err error) {
	if r.budgets[0] > 0 {
		limits = append(limits, limit{graphMeasure("volume_fraction", r.volume), r.budgets[0], 1})
	}
	for _, c := range r.Constraints {
		m, err := c.measure(r.results[0].Problem, r.field)
		if err != nil {
			return nil, err
		}
		if c.Min != nil {
			limits = append(limits, limit{m, *c.Min, -1})
		}
		if c.Max != nil {
			limits = append(limits, limit{m, *c.Max, 1})
		}
	}
	return limits, nil
}
