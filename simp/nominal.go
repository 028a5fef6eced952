package simp

import (
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

// With a minimum size a run steps on the eroded design, but returns the nominal one, for which the limits must hold.
// So a limit takes its value from the nominal design, and its slope from the one on which a thin member does worst.

// forMinSize adapts a measure that is to be kept low, for a sign of 1, or high, for -1.
func (r *run) forMinSize(m measure, sign float64) (measure, error) {
	if !r.robust() {
		return m, nil
	}
	solves, err := r.needsSolve(m)
	switch {
	case err != nil:
		return m, err
	case !solves && sign > 0:
		m.value = r.nominalWithSlopeOf(m, dilated)
	case !solves:
		m.value = r.nominalWithSlopeOf(m, eroded)
	case m.exact == nil:
		// The eroded design's value is rescaled to the nominal one's at each step, as an aggregate is to its extreme.
		m.exact = m.criterion
	}
	return m, nil
}

// lossForMinSize is forMinSize for the objective.
func (r *run) lossForMinSize(loss criteria.Criterion) (criteria.Criterion, error) {
	if !r.robust() || r.Objective == nil {
		return loss, nil
	}
	m, err := r.forMinSize(measureOf(loss), 1)
	r.sparesMaterial = m.exact == nil
	return criteria.Func(loss.Info(), func(d *criteria.Designs) (*tensor.Tensor, error) { return m.value(d, r.optimizer.variables()) }), err
}

// mostWeakening is how many times worse than its limit the eroded design may do: about what erosion costs a member
// of the minimum size. Twice that lets the eroded design fade to grey, and the ratio swing from step to step.
const mostWeakening = 8.0

// boundedByErosion bounds the ratio of a limit's nominal value to its eroded one. Under an objective such as the mass,
// nothing else keeps all members from thinning together, while the ratio makes up for it.
func (r *run) boundedByErosion(l limit, ratio float64) float64 {
	switch {
	case !r.sparesMaterial || !(ratio > 0):
		return ratio
	case l.sign > 0:
		return max(ratio, 1/mostWeakening)
	}
	return min(ratio, mostWeakening)
}

// needsSolve tells a measure of the response, such as a stress, from one of the shape alone, such as the mass.
func (r *run) needsSolve(m measure) (bool, error) {
	batch, err := fem.NewBatch(r.Device, r.batch.Problems(), r.solver(false))
	if err != nil {
		return false, err
	}
	defer batch.Close()
	full := slices.Repeat([]float64{1}, len(r.results)*len(r.results[0].Problem.Roles))
	designs := criteria.NewDesigns(r.ctx, batch, raw.Upload(r.Device, full, batch.Shape()...), criteria.Options{})
	defer designs.Release()
	_, err = m.value(designs, nil)
	return designs.Solved() != nil, err
}

// nominalWithSlopeOf gives a measure of the shape its nominal value, and the slope that it has at another threshold.
func (r *run) nominalWithSlopeOf(m measure, threshold float64) valueFunc {
	return func(designs *criteria.Designs, variables *tensor.Tensor) (*tensor.Tensor, error) {
		if !r.robust() {
			return m.value(designs, variables)
		}
		// Evaluating through designs leaves the graph to their Release.
		return designs.Evaluate(criteria.Func(criteria.Info{}, func(*criteria.Designs) (*tensor.Tensor, error) {
			filtered := r.field.Filtered(variables)
			sloped, err := m.value(r.projected(r.batch, filtered, threshold), variables)
			if err != nil {
				return nil, err
			}
			constant := filtered.Detached()
			defer constant.Free()
			returned := r.projected(r.batch, constant, nominal)
			defer returned.Release()
			value, err := m.value(returned, variables)
			if err != nil {
				return nil, err
			}
			gaps := value.Float64s()
			for i, v := range sloped.Float64s() {
				gaps[i] -= v
			}
			return tensor.Add(sloped, raw.Upload(r.Device, gaps, len(gaps))), nil
		}))
	}
}

func (r *run) projected(batch *fem.Batch, filtered *tensor.Tensor, threshold float64) *criteria.Designs {
	return criteria.NewDesigns(r.ctx, batch, r.projectAt(filtered, threshold), criteria.Options{})
}

// returned gives the design that the run would return now, in place of the one that was solved, and a way to release it.
func (r *run) returned(solved *criteria.Designs) (designs *criteria.Designs, release func(), err error) {
	if !r.robust() || len(r.Constraints) == 0 || r.sturdy {
		return solved, func() {}, nil
	}
	// The run's batch must keep its solution for the gradients. A new one leaves nothing that a checkpoint would need.
	batch, err := fem.NewBatch(r.Device, r.batch.Problems(), r.solver(false))
	if err != nil {
		return nil, nil, err
	}
	variables := r.optimizer.variables().Detached()
	designs = r.projected(batch, r.field.Filtered(variables), nominal)
	return designs, func() {
		designs.Release()
		variables.Free()
		batch.Close()
	}, nil
}
