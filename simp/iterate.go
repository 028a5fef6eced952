package simp

import (
	"cmp"
	"errors"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
)

func (r *run) iterate() error {
	if r.stiffest != nil {
		return r.stiffest.iterate()
	}
	r.batch.SetRough(r.roughness())
	designs := criteria.NewDesigns(r.ctx, r.batch, r.optimizer.density(), criteria.Options{})
	defer designs.Release()
	compliance, err := r.compliances(designs)
	if err != nil {
		return err
	}
	objective, err := designs.Evaluate(r.loss)
	if err != nil {
		return err
	}
	volume, err := graphMeasure("", r.volume).value(designs, r.optimizer.variables())
	if err != nil {
		return err
	}
	if err := r.report(designs, compliance, objective.Float64s(), volume.Float64s()); err != nil {
		return err
	}
	if r.comesToRest() {
		return nil
	}
	var changes []float64
	if !r.isLast() {
		if err := r.measureSteepness(volume); err != nil {
			return err
		}
		changes, err = r.optimizer.update(designs, objective, volume)
	} else if p, ok := r.optimizer.(*program); ok {
		err = cmp.Or(p.judge(designs))
	}
	if err != nil {
		return err
	}
	for i, result := range r.results {
		if result.Density == nil && (changes == nil || r.hasSettled(changes[i])) {
			result.Density = densityOf(designs, i)
			result.Underpinned = designs.Underpinned().Float64s()[i] == 1
			if result.Values, err = r.values(designs, i); err != nil {
				return err
			}
			if err := r.checkTransformedBudget(i); err != nil {
				return err
			}
		}
	}
	r.advancePace()
	return nil
}

func densityOf(designs *criteria.Designs, i int) []float64 {
	all := designs.Density().Detached()
	defer all.Free()
	return raw.Read(tensor.Clamp(tensor.Slice(all, 0, i, i+1), 0, 1))
}

func (r *run) report(designs *criteria.Designs, compliance, objective, volume []float64) error {
	for i, result := range r.results {
		if result.Density != nil {
			continue
		}
		if !vec.Finite(objective[i]) {
			return errors.New("the objective has no finite value; " + stressAdvice)
		}
		r.traceIteration(designs, i, objective[i])
		step := Step{
			Compliance: compliance[i], Objective: objective[i], VolumeFraction: volume[i],
			Density: func() []float64 { return densityOf(designs, i) },
		}
		if err := r.reportStep(i, solvedStep{step, designs.Solved().Iterations()}); err != nil {
			return err
		}
	}
	return nil
}

type solvedStep struct {
	Step
	solverIterations int
}

// reportStep records a step of design i, and completes it for OnStep.
func (r *run) reportStep(i int, step solvedStep) error {
	result := r.results[i]
	result.History = append(result.History[:r.iteration-1], step.Compliance)
	result.SolverIterations += step.solverIterations
	if r.OnStep == nil {
		return nil
	}
	step.Problem, step.Sharpness = result.Problem, r.sharpness(r.iteration)
	step.Iteration, step.Iterations = r.iteration, r.last()
	return r.OnStep(step.Step)
}

// largestChange is, per design, the largest difference between two constants.
func largestChange(before, after *tensor.Tensor) []float64 {
	return raw.Read(tensor.Max(tensor.Abs(tensor.Sub(after, before)), 1, 2, 3))
}

// gradient is that of the sum of y by x. The caller frees it.
func gradient(y, x *tensor.Tensor) (*tensor.Tensor, error) {
	grads, err := tensor.Gradients(y, nil, x)
	if err != nil {
		return nil, err
	}
	return grads[0], nil
}
