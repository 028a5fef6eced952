package tensor

import (
	"cmp"
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Adam is the optimizer of Kingma and Ba, with decoupled weight decay. Its fields may change between steps.
type Adam struct {
	Variables []*Tensor
	// Rate is the learning rate. The default is 1e-3.
	Rate float64
	// Beta1, Beta2 and Epsilon default to 0.9, 0.999 and 1e-8.
	Beta1, Beta2, Epsilon float64
	// WeightDecay shrinks the variables by this share of the rate in each step.
	WeightDecay float64
	// Orthogonal steps the weights of convolutions by Muon (Jordan and others, 2024), which evens out the singular values of
	// their momentum. A network then learns in fewer steps. Other variables take Adam's.
	Orthogonal bool
	// Steps counts the steps taken. With Moments, it is the state to save for resuming.
	Steps int

	moments []*Tensor
}

// Moments returns each variable's running mean and running mean square in turn. Set them to resume.
func (a *Adam) Moments() []*Tensor {
	for len(a.moments) < 2*len(a.Variables) {
		v := a.Variables[len(a.moments)/2]
		m := v.Full(0, v.shape...)
		m.kept = true
		a.moments = append(a.moments, m)
	}
	return a.moments
}

// Step updates each variable that has a gradient, and drops that gradient.
func (a *Adam) Step() {
	a.Steps++
	rate := cmp.Or(a.Rate, 1e-3)
	step := backend.AdamStep{Beta1: cmp.Or(a.Beta1, 0.9), Beta2: cmp.Or(a.Beta2, 0.999), Keep: 1 - rate*a.WeightDecay}
	correction := math.Sqrt(1 - math.Pow(step.Beta2, float64(a.Steps)))
	step.Rate = rate * correction / (1 - math.Pow(step.Beta1, float64(a.Steps)))
	step.Epsilon = cmp.Or(a.Epsilon, 1e-8) * correction
	moments := a.Moments()
	for i, v := range a.Variables {
		switch {
		case v.grad == nil:
		case a.Orthogonal && isMatrix(v):
			stepOrthogonally(v, moments[2*i], rate, step.Keep)
		default:
			v.on().Adam(v.data(), v.grad.data(), moments[2*i].data(), moments[2*i+1].data(), step)
		}
		v.ZeroGrad()
	}
}
