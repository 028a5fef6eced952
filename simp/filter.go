package simp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// FilterKind names a way to smooth.
type FilterKind string

// The values of FilterKind.
const (
	// DensityFilter, the default, weighs neighbours by the radius minus their distance: Bruns and Tortorelli (2001),
	// Comput. Methods Appl. Mech. Eng. 190, 3443.
	DensityFilter FilterKind = "density"
	// UniformFilter takes the mean over a cube that reaches the radius, rounded down, to each side.
	UniformFilter FilterKind = "uniform"
	// MaxPoolFilter takes the largest value in that cube.
	MaxPoolFilter FilterKind = "max_pool"
	// SensitivityFilter smooths the gradient and not the density, with the weights of DensityFilter and no projection.
	SensitivityFilter FilterKind = "sensitivity"
	// NoFilter leaves the variables as they are.
	NoFilter FilterKind = "none"
)

// Filter is a kind and a radius in voxels, which defaults to 1.5. Void voxels count as outside the grid.
type Filter struct {
	Kind   FilterKind
	Radius float64
	// Symmetry mirrors the free voxels on these axes, about the middle of the bounding box of all that is not void.
	// Extrusion makes them constant along these. Options.WarningsFor says where void or solid voxels break either.
	Symmetry, Extrusion voxel.Axes `json:",omitempty"`
}

// maxRadius bounds the cost, which grows with its cube.
const maxRadius = 32

// FilterKinds lists the filters.
func FilterKinds() []FilterKind {
	return []FilterKind{DensityFilter, UniformFilter, MaxPoolFilter, SensitivityFilter, NoFilter}
}

func (f Filter) validate() error {
	if f.Kind != "" && !slices.Contains(FilterKinds(), f.Kind) {
		return fmt.Errorf("the filter is %q; the choices are %v", f.Kind, FilterKinds())
	}
	if !(f.Radius >= 0 && f.Radius <= maxRadius) {
		return fmt.Errorf("the filter radius is %v; it is in voxels, above 0 and at most %d", f.Radius, maxRadius)
	}
	return nil
}

func (f Filter) radius() float64 { return cmp.Or(f.Radius, 1.5) }

func (f Filter) reach(shape [3]int) (reach, size [3]int) {
	for a := range reach {
		reach[a] = min(int(f.radius()), shape[a]-1)
		size[a] = 2*reach[a] + 1
	}
	return reach, size
}

func (f Filter) taps(shape [3]int) []tensor.Tap {
	var taps []tensor.Tap
	reach, size := f.reach(shape)
	for i := range lattice.Volume(size) {
		at := lattice.Position(size, i)
		x, y, z := at[0]-reach[0], at[1]-reach[1], at[2]-reach[2]
		weight := f.radius() - math.Sqrt(float64(x*x+y*y+z*z))
		if f.Kind == UniformFilter || f.Kind == MaxPoolFilter {
			weight = 1
		}
		if weight > 0 {
			taps = append(taps, tensor.Tap{Offset: [3]int{x, y, z}, Weight: weight})
		}
	}
	return taps
}

// Field takes design variables to densities.
type Field struct {
	batch  *fem.Batch
	filter Filter
	taps   []tensor.Tap
	// transform is nil, or a run's Transform.
	transform Transform
	// scale is one over each voxel's sum of weights.
	scale *tensor.Tensor
	// free, and each design's bounding box, are nil unless voxels are tied.
	free   *tensor.Tensor
	spaces [][3]span
}

// NewField prepares a filter for a batch.
func NewField(batch *fem.Batch, filter Filter) (*Field, error) {
	if err := filter.validate(); err != nil {
		return nil, err
	}
	taps := filter.taps([3]int(batch.Shape()[1:]))
	if filter.Kind == MaxPoolFilter || filter.Kind == NoFilter {
		return newField(batch, filter, taps, nil), nil
	}
	void := batch.Mask(voxel.Void)
	defer void.Free()
	return newField(batch, filter, taps, tensor.Stencil(tensor.Affine(void, -1, 1), taps)), nil
}

// newField takes each voxel's sum of weights, or nil for a filter that takes no mean.
func newField(batch *fem.Batch, filter Filter, taps []tensor.Tap, weights *tensor.Tensor) *Field {
	f := &Field{batch: batch, filter: filter, taps: taps}
	if weights != nil {
		f.scale = raw.Keep(tensor.Pow(tensor.Clamp(weights, 1e-9, math.Inf(1)), -1))
	}
	if filter.Symmetry|filter.Extrusion != 0 {
		f.free = batch.Mask(voxel.Free)
		for _, p := range batch.Problems() {
			f.spaces = append(f.spaces, spaceOf(p))
		}
	}
	return f
}

// Filtered smooths variables of the batch's shape, after forcing them on void and solid voxels.
func (f *Field) Filtered(variables *tensor.Tensor) *tensor.Tensor {
	filtered := f.averaged(f.smoothed(f.batch.Enforce(variables)))
	if f.transform == nil {
		return filtered
	}
	// The filter's weights add up to 1 only to rounding, and to nothing deep in the void.
	return transformed(f.transform, f.batch, tensor.Clamp(filtered, 0, 1))
}

// leastDivisor keeps the sensitivity filter from dividing by zero. It is the value of the textbook codes.
const leastDivisor = 1e-3

// filterSensitivity smooths a gradient g in place, if that is the filter's kind: gₑ ← Σ wₑᵢ·xᵢ·gᵢ / (xₑ·Σ wₑᵢ). See
// Andreassen, Clausen, Schevenels, Lazarov and Sigmund (2011), Struct. Multidiscip. Optim. 43, 1.
func (f *Field) filterSensitivity(gradient, variables *tensor.Tensor) {
	if f.filter.Kind != SensitivityFilter {
		return
	}
	x := variables.Detached()
	defer x.Free()
	smoothed := tensor.Div(tensor.Mul(tensor.Stencil(tensor.Mul(x, gradient), f.taps), f.scale), tensor.Clamp(x, leastDivisor, 1))
	gradient.Assign(smoothed)
	tensor.Release(smoothed)
}

func (f *Field) smoothed(x *tensor.Tensor) *tensor.Tensor {
	switch f.filter.Kind {
	case NoFilter, SensitivityFilter:
		return x
	case MaxPoolFilter:
		reach, size := f.filter.reach([3]int(x.Shape()[1:]))
		pooled := tensor.MaxPool(tensor.Reshape(x, append(x.Shape(), 1)...), tensor.Window{Size: size, Stride: [3]int{1, 1, 1}, Padding: reach})
		return tensor.Reshape(pooled, x.Shape()...)
	default:
		return tensor.Mul(tensor.Stencil(x, f.taps), f.scale)
	}
}

// Density filters the variables and, unless sharpness is 0, projects them about 0.5.
func (f *Field) Density(variables *tensor.Tensor, sharpness float64) *tensor.Tensor {
	return f.project(f.Filtered(variables), sharpness, nominal)
}

func (f *Field) project(filtered *tensor.Tensor, sharpness, threshold float64) *tensor.Tensor {
	if sharpness > 0 {
		filtered = tensor.Project(filtered, sharpness, threshold)
	}
	return f.batch.Enforce(filtered)
}

// Close frees the field's memory at once.
func (f *Field) Close() {
	f.scale.Free()
	f.free.Free()
}
