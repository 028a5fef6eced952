package simp

import (
	"math"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

type valueFunc func(designs *criteria.Designs, variables *tensor.Tensor) (*tensor.Tensor, error)

// A measure is a value of the variables and of the design that they give.
type measure struct {
	name  string
	value valueFunc
	// criterion, unless nil, is what value evaluates.
	criterion criteria.Criterion
	// exact, unless nil, is what value stands in for.
	exact criteria.Criterion
	// weights tells two sums over one region apart.
	weights []float64
}

func measureOf(c criteria.Criterion) measure {
	m := measure{name: criteria.Format(c), criterion: c}
	m.value = func(d *criteria.Designs, _ *tensor.Tensor) (*tensor.Tensor, error) { return d.Evaluate(c) }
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

func (c Constraint) measure(p *voxel.Problem) (measure, error) {
	if c.Criterion != nil {
		return measureOf(c.Criterion), nil
	}
	coefficients, err := c.coefficients(p)
	m := graphMeasure(c.String(), func(d *criteria.Designs, _ *tensor.Tensor) *tensor.Tensor {
		weights := raw.Upload(d.Batch().Device(), coefficients, d.Batch().Shape()...)
		return tensor.Sum(tensor.Mul(d.Density(), weights), 1, 2, 3)
	})
	m.weights = c.Weights
	return m, err
}

// A limit is one side of a constraint: sign·(value − bound) ≤ 0.
type limit struct {
	measure
	bound, sign float64
	// room is the excess that the optimizer's next step may have; see makeRoom.
	room float64
	// isBroken says that the last design that was judged is beyond the limit's slack.
	isBroken bool
	// constraint is its place in Options.Constraints, or theBudget.
	constraint int
	// calibrated, unless nil, is exact with the part's local margins.
	calibrated criteria.Criterion
}

const theBudget = -1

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
	if hasDisplacement(r.results[i].Problem) {
		measures = append(measures, measureOf(criteria.GeneralCompliance{}), measureOf(criteria.ComplianceJoule{}))
	}
	for _, c := range r.Constraints {
		m, err := c.measure(r.results[i].Problem)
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
		limits = append(limits, limit{measure: graphMeasure("volume_fraction", r.volume), bound: r.budgets[0], sign: 1, constraint: theBudget})
	}
	for i, c := range r.Constraints {
		m, err := c.measure(r.results[0].Problem)
		if err != nil {
			return nil, err
		}
		for _, side := range c.sides() {
			if side.measure, err = r.forMinSize(m, side.sign); err != nil {
				return nil, err
			}
			side.constraint = i
			limits = append(limits, side)
		}
	}
	return limits, nil
}

// sides lists a constraint's limits, without their measure.
func (c Constraint) sides() (sides []limit) {
	if c.Min != nil {
		sides = append(sides, limit{bound: *c.Min, sign: -1})
	}
	if c.Max != nil {
		sides = append(sides, limit{bound: *c.Max, sign: 1})
	}
	return sides
}
