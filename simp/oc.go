package simp

import (
	"math"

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
	if o.Transform != nil && o.isLast() {
		return o.lastTransformed()
	}
	sharpness := o.sharpness(o.iteration)
	if sharpness == 0 || !o.isLast() {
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
	if o.Transform == nil {
		o.field.filterSensitivity(benefit, o.x)
		raw.On(o.Device).OptimalityStep(raw.Buffer(next), raw.Buffer(x), raw.Buffer(benefit), raw.Buffer(cost), room, o.move(o.iteration))
	} else {
		o.temper(benefit, cost)
		o.stepThroughTransform(next, x, benefit, cost, room)
	}
	changes := largestChange(x, next)
	o.x.Assign(next)
	return changes, nil
}

// temper prepares the benefit for a step through a transform, which gives each variable another cost. So a sensitivity
// filter must smooth the benefit per cost. And a transform of slope k magnifies a step k times, so the step's square
// root becomes a root of order 2k; a bolder one overshoots, and the layout flips from one iteration to the next.
func (o *optimalityCriteria) temper(benefit, cost *tensor.Tensor) {
	// This is far below any cost that counts, and leaves the quotient finite.
	const leastCost = 1e-100
	floored := tensor.Clamp(cost, leastCost, math.Inf(1))
	cost.Assign(floored)
	tensor.Release(floored)
	perCost := raw.Keep(tensor.Clamp(tensor.Div(tensor.Scale(benefit, -1), cost), 0, math.Inf(1)))
	defer perCost.Free()
	o.field.filterSensitivity(perCost, o.x)
	tempered := tensor.Mul(tensor.Pow(perCost, 1/max(1, o.steepness)), tensor.Scale(cost, -1))
	benefit.Assign(tempered)
	tensor.Release(tempered)
}

// roomStep is the first correction of a linearised budget, as a share of the grid.
const roomStep = 0.01

// stepThroughTransform corrects the room until the true volume meets the budget. A transform may bend so much that the
// linearised one is far off, and the run would swing about the budget.
func (o *optimalityCriteria) stepThroughTransform(next, x, benefit, cost *tensor.Tensor, room []float64) {
	// A step overwrites the benefit.
	scratch := raw.Keep(raw.Blank(o.Device, x.Shape()...))
	defer scratch.Free()
	meetBudgets(room, o.budgets, roomStep, func() *tensor.Tensor {
		scratch.Assign(benefit)
		raw.On(o.Device).OptimalityStep(raw.Buffer(next), raw.Buffer(x), raw.Buffer(scratch), raw.Buffer(cost), room, o.move(o.iteration))
		return o.field.Density(next, o.sharpness(o.iteration+1))
	})
}

// lastTransformed meets the budget by shifting the variables, since a shift after the transform could break its rule.
func (o *optimalityCriteria) lastTransformed() *tensor.Tensor {
	x := o.x.Detached()
	defer x.Free()
	shifts := make([]float64, len(o.budgets))
	shifted := func() *tensor.Tensor {
		return o.physical(tensor.Clamp(tensor.Add(x, raw.Upload(o.Device, shifts, len(shifts), 1, 1, 1)), 0, 1))
	}
	meetBudgets(shifts, o.budgets, thresholdStep, shifted)
	return shifted()
}

func (o *optimalityCriteria) variables() *tensor.Tensor { return o.x }

func (o *optimalityCriteria) tensors() []*tensor.Tensor { return []*tensor.Tensor{o.x} }

func (o *optimalityCriteria) numbers() []float64 { return nil }

func (o *optimalityCriteria) setNumbers([]float64) {}

func (o *optimalityCriteria) close() { o.x.Free() }
