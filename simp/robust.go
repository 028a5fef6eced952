package simp

import (
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

// The thresholds of the robust formulation: Wang, Lazarov and Sigmund (2011), Struct. Multidiscip. Optim. 43, 767. A
// wall as thick as the filter's radius peaks at about 0.75 once it is filtered, so any thinner one is eroded away.
const (
	eroded  = 0.75
	nominal = 0.5
	dilated = 0.25
)

func (r *run) robust() bool { return r.MinSize > 0 && r.iteration < r.Iterations }

// physical is the density that is solved. With a minimum size it is eroded until the last iteration, so that a member
// that is too thin carries nothing.
func (r *run) physical(variables *tensor.Tensor) *tensor.Tensor {
	threshold := nominal
	if r.robust() {
		threshold = eroded
	}
	return r.field.project(r.field.Filtered(variables), r.sharpness(r.iteration), threshold)
}

// volume is the volume fraction. With a minimum size it has the slope of the dilated design's, so that a thin member
// costs as much as a whole one.
func (r *run) volume(designs *criteria.Designs, variables *tensor.Tensor) *tensor.Tensor {
	if !r.robust() {
		return tensor.Mean(designs.Density(), 1, 2, 3)
	}
	filtered := r.field.Filtered(variables)
	sharpness := r.sharpness(r.iteration)
	wide := tensor.Mean(r.field.project(filtered, sharpness, dilated), 1, 2, 3)
	constant := filtered.Detached()
	defer constant.Free()
	ratios := raw.Read(tensor.Mean(r.field.project(constant, sharpness, nominal), 1, 2, 3))
	for i, v := range wide.Float64s() {
		ratios[i] /= max(v, 1e-300)
	}
	return tensor.Mul(wide, raw.Upload(r.Device, ratios, len(ratios)))
}
