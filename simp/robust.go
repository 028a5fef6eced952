package simp

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// The thresholds of the robust formulation: Wang, Lazarov and Sigmund (2011), Struct. Multidiscip. Optim. 43, 767.
const (
	eroded  = 0.75
	nominal = 0.5
	dilated = 0.25
)

// sharpestErosion bounds the eroded design's β. A sharper erosion takes a member that is a little too thin down to the
// stiffness of void, where it has no slope to grow back by, and the design falls apart.
const sharpestErosion = 12

// These are the thickness, in radii, of the wall that the filter's cone takes to a peak of 0.75. Any thinner one is
// eroded away. They follow from integrating the cone over a strip, and over a slab.
const (
	thinnestInPlane = 0.94
	thinnestInSpace = 0.88
)

// coarselyChecked is the number of voxels from which on a part's check has only two cells along each.
const coarselyChecked = 15_000

// chooseSturdiness gives a minimum size to the search for the least material under stress, where the check is coarse. That
// search makes webs of one voxel, with pinholes and knife edges whose stress is twice what such a check can see. The limits
// then hold for the eroded design, which leaves a margin where members are thinnest.
func (r *run) chooseSturdiness(p *voxel.Problem) {
	isPlain := r.MinSize == 0 && r.Method == MMA && !r.NoProjection && r.Transform == nil && cmp.Or(r.Filter.Kind, DensityFilter) == DensityFilter
	r.sturdy = r.Verify && isPlain && r.sparesUnderStress(p) && !p.IsPlane() && p.Grid.Voxels() > coarselyChecked
	if r.sturdy {
		const leastRadius = 2
		r.MinSize = max(r.Filter.Radius, leastRadius) * thinnestInSpace
		r.Change = new(0.0)
	}
}

// newField prepares the run's filter. For a minimum size, that is padded, and just wide enough to erode any thinner wall.
func (r *run) newField() (*Field, error) {
	if r.MinSize == 0 {
		return NewField(r.batch, r.Filter)
	}
	shape := [3]int(r.batch.Shape()[1:])
	for axis := range shape {
		if r.Filter.Extrusion.Has(axis) {
			shape[axis] = 1
		}
	}
	filter := r.Filter
	filter.Radius = r.MinSize / thinnestInSpace
	if slices.Contains(shape[:], 1) {
		filter.Radius = r.MinSize / thinnestInPlane
	}
	taps := filter.taps(shape)
	var weights []float64
	for _, result := range r.results {
		padding := newPadding(result.Problem, taps, filter.Extrusion, r.MinSize)
		weights = append(weights, padding.weights()...)
		if !r.sturdy {
			result.padding = padding
		}
	}
	return newField(r.batch, filter, taps, raw.Upload(r.Device, weights, r.batch.Shape()...)), nil
}

func (r *run) robust() bool { return r.MinSize > 0 && r.iteration < r.last() }

// physical is the density that is solved. With a minimum size it is eroded until the last iteration, so that a member
// that is too thin carries nothing.
func (r *run) physical(variables *tensor.Tensor) *tensor.Tensor {
	threshold := nominal
	if r.robust() {
		threshold = eroded
	}
	return r.projectAt(r.field.Filtered(variables), threshold)
}

func (r *run) projectAt(filtered *tensor.Tensor, threshold float64) *tensor.Tensor {
	sharpness := r.sharpness(r.iteration)
	if threshold == eroded {
		sharpness = min(sharpness, sharpestErosion)
	}
	return r.field.project(filtered, sharpness, threshold)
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
