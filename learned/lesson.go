package learned

import (
	"context"
	"errors"
	"math"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A lesson collects the loss of a course.
type lesson struct {
	training models.Training
	// soften makes the projections less steep, early in a training.
	soften func(slope float64) float64
	terms  []*tensor.Tensor
	// compliances are those of the designs on the problem's own grid.
	compliances []float64
	// even is about that of the budget spread evenly, without a penalty.
	even float64
}

// An outcome is what one problem teaches. It has no gradients if its sketch could not be solved.
type outcome struct {
	variables, gradients []*tensor.Tensor
	norm                 float64
	// predicted and refined are the logarithms of Progress's figures.
	predicted, refined float64
	err                error
}

// learnFrom runs a problem's course. The loss is the sum of the logarithms of its designs' compliances.
func (m *Model) learnFrom(sample loaded, l *lesson) (o outcome) {
	defer backend.Recover(&o.err)
	if sample.err != nil {
		return outcome{err: sample.err}
	}
	n := m.networks[dimensionsOf(sample.problem)]
	// A step is short, and must end whole for the checkpoint to be exact.
	c := newCourse(context.Background(), n, voxel.Design{Problem: sample.problem}, sample.budget)
	defer c.close()
	c.lesson = l
	defer func() { tensor.Release(l.terms...) }()
	if err := c.rehearse(); errors.Is(err, fem.ErrNotConverged) {
		return outcome{}
	} else if err != nil {
		return outcome{err: err}
	}
	loss := l.terms[0]
	for _, term := range l.terms[1:] {
		loss = tensor.Add(loss, tensor.Reshape(term, loss.Shape()...))
	}
	defer tensor.Release(loss)
	o = outcome{variables: n.builder.Variables()}
	o.gradients, o.err = tensor.Gradients(loss, nil, o.variables...)
	if o.err != nil {
		return o
	}
	for _, gradient := range o.gradients {
		for _, slope := range gradient.Float64s() {
			o.norm += slope * slope
		}
	}
	o.norm = math.Sqrt(o.norm)
	o.predicted = math.Log(l.compliances[0] / l.even)
	o.refined = math.Log(l.compliances[len(l.compliances)-1] / l.even)
	if !(o.norm > 0) || math.IsInf(o.norm+o.predicted+o.refined, 0) {
		return outcome{}
	}
	return o
}

// rehearse is a prediction and its refinement, with every design graded.
func (c *course) rehearse() error {
	predicted, err := c.predict()
	if err != nil {
		return err
	}
	seen, err := c.try(predicted, crisp)
	if err != nil {
		return err
	}
	refined, err := c.refine(seen, trainedSteps)
	if err == nil {
		_, err = c.grade(refined, crisp)
	}
	return err
}
