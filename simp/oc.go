package simp

import (
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

// optimalityCriteria scales each variable by the square root of its benefit per volume:
//
//	x ← clamp(x·√(−(∂J/∂x) / (λ·∂V/∂x)))   to within the move limit and [0, 1]
//
// At an optimum the ratio is 1 wherever a variable is between its bounds. The multiplier λ is bisected until the
// linearised volume meets the budget. See Bendsøe and Sigmund (2003), Topology Optimization, section 1.2.
type optimalityCriteria struct {
	*run
	x *tensor.Tensor
}

// thresholdStep is the first move of the last threshold: a small part of the projection's width at the default β.
const thresholdStep = 0.005

func (o *optimalityCriteria) density() *tensor.Tensor {
	sharpness := o.sharpness(o.iteration)
	if sharpness == 0 || o.iteration < o.Iterations {
		return o.physical(o.x)
	}
	// Steps meet a linearised budget. Moving the last design's threshold a little meets the true one.
	filtered := raw.Keep(o.field.Filtered(o.x))
	shifts := make([]float64, len(o.budgets))
	defer filtered.Free()
	shifted := func() *tensor.Tensor {
		moved := tensor.Add(filtered, raw.Upload(o.Device, shifts, len(shifts), 1, 1, 1))
		return o.field.project(tensor.Clamp(moved, 0, 1), sharpness, nominal)
	}
	meetBudgets(shifts, o.budgets, thresholdStep, shifted)
	return shifted()
}

func (o *optimalityCriteria) update(_ *criteria.Designs, objective, volume *tensor.Tensor) ([]float64, error) {
	benefit, err := gradient(objective, o.x)
	if err != nil {
		return nil, err
	}
	defer benefit.Free()
	o.mirrors.even(benefit)
	o.field.filterSensitivity(benefit, o.x)
	cost, err := gradient(volume, o.x)
	if err != nil {
		return nil, err
	}
	defer cost.Free()
	o.mirrors.even(cost)
	x := o.x.Detached()
	defer x.Free()
	room := volume.Float64s()
	for i, budget := range o.budgets {
		room[i] = budget - room[i]
	}
	next := raw.Keep(raw.Blank(o.Device, x.Shape()...))
	defer next.Free()
	raw.On(o.Device).OptimalityStep(raw.Buffer(next), raw.Buffer(x), raw.Buffer(benefit), raw.Buffer(cost), room, o.move(o.iteration))
	changes := largestChange(x, next)
	o.x.Assign(next)
	return changes, nil
}

func (o *optimalityCriteria) variables() *tensor.Tensor { return o.x }

func (o *optimalityCriteria) tensors() []*tensor.Tensor { return []*tensor.Tensor{o.x} }

func (o *optimalityCriteria) numbers() []float64 { return nil }

func (o *optimalityCriteria) setNumbers([]float64) {}

func (o *optimalityCriteria) close() { o.x.Free() }
