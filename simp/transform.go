package simp

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/probe"
	"github.com/voxtop/voxtop/tensor"
)

// A Transform is a step of your own between the filter and the projection, such as a rule of manufacture. For a
// projection of your own, set NoProjection too. Void and solid voxels are forced again after it.
//
// OC assumes that no variable takes material away as it grows. For a transform that can, use MMA.
type Transform interface {
	// Apply takes float64 values in [0, 1], as [design, nx, ny, nz], to others of that shape and range. It is built from
	// operations of package tensor, which carry the gradient. Runs of a batch may call it concurrently.
	Apply(batch *fem.Batch, filtered *tensor.Tensor) *tensor.Tensor
}

// TransformFunc makes a Transform of a function.
type TransformFunc func(batch *fem.Batch, filtered *tensor.Tensor) *tensor.Tensor

// Apply implements Transform.
func (f TransformFunc) Apply(batch *fem.Batch, filtered *tensor.Tensor) *tensor.Tensor {
	return f(batch, filtered)
}

// rangeSlack forgives rounding at the ends of [0, 1].
const rangeSlack = 1e-6

// transformed applies a transform and checks its result. A run returns the fault as its error.
func transformed(t Transform, batch *fem.Batch, filtered *tensor.Tensor) *tensor.Tensor {
	refuse := func(format string, args ...any) {
		panic(backend.Fault{Err: fmt.Errorf("the transform "+format, args...)})
	}
	result := t.Apply(batch, filtered)
	switch {
	case result == nil:
		refuse("gives nil")
	case !slices.Equal(result.Shape(), batch.Shape()):
		refuse("gives shape %v, but the batch needs %v", result.Shape(), batch.Shape())
	case filtered.NeedsGrad() && !result.NeedsGrad():
		refuse("passes no gradient; build it from operations of package tensor, or give it one with tensor.Custom")
	}
	result = result.As(tensor.Float64)
	values := result.Detached()
	defer values.Free()
	if reach := raw.Read(tensor.Max(tensor.Abs(tensor.Affine(values, 1, -0.5))))[0]; !(reach <= 0.5+rangeSlack) {
		refuse("gives a value that is %.3g outside the range from 0 to 1; end it with tensor.Clamp", reach-0.5)
	}
	return tensor.Clamp(result, 0, 1)
}

func transformPart(t Transform) probe.Part {
	return probe.Part{Value: t, Compute: func(d *criteria.Designs) ([]float64, error) {
		density := d.Density().Detached()
		defer density.Free()
		return []float64{probe.Summary(raw.Read(transformed(t, d.Batch(), density)))}, nil
	}}
}
