// Package criteria holds the losses and metrics. Each gives one float64 value per design, on the tensor graph.
//
// A criterion is a struct whose zero value has the default parameters; where zero is itself a useful setting, the
// field is a pointer. Weighted and Sum combine criteria, Parse reads them from text, and any type with the two methods
// of Criterion is one too; Designs.Over gives it the choice of voxels. All criteria evaluated on the same Designs share
// one solve.
//
// A value of NaN means that the criterion has none for that design.
package criteria

import (
	"github.com/voxtop/voxtop/tensor"
)

// Criterion judges designs.
type Criterion interface {
	Info() Info
	// Evaluate returns a float64 tensor of shape [design].
	Evaluate(d *Designs) (*tensor.Tensor, error)
}

// Info describes a criterion.
type Info struct {
	Name           string
	NeedsTruth     bool
	Differentiable bool
	LowerIsBetter  bool
}

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}
