package simp

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
)

// A Transform is a step of your own between the filter and the projection, such as a rule of manufacture. For a
// projection of your own, set NoProjection too. Void and solid voxels are forced again after it.
//
// OC, Adam and Network assume that no variable takes material away as it grows. For a transform that can, use MMA, which
// is the default without an Objective. A run that ends above its budget returns ErrInfeasible.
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
	if !vec.Finite(raw.Read(tensor.Sum(values))...) {
		refuse("gives NaN or an infinity; look for a division by 0, or a root or logarithm of a value that is 0 or less")
	}
	if reach := raw.Read(tensor.Max(tensor.Abs(tensor.Affine(values, 1, -0.5))))[0]; reach > 0.5+rangeSlack {
		refuse("gives a value that is %.3g outside the range from 0 to 1; end it with tensor.Clamp", reach-0.5)
	}
	return tensor.Clamp(result, 0, 1)
}

// checkTransformedBudget is for a finished design. A transform can put the budget out of reach, and only the methods that
// take constraints judge it themselves.
func (r *run) checkTransformedBudget(i int) error {
	volume := r.results[i].VolumeFraction()
	budget := r.budgets[i]
	if r.Transform == nil || r.Method.takesConstraints() || budget == 0 || volume <= budget*(1+slack) {
		return nil
	}
	return fmt.Errorf("%w: volume_fraction ends at %.5g, against a limit of %.5g; the transform must be able to give so little, "+
		"and one that is not increasing needs the method mma", ErrInfeasible, volume, budget)
}

// stepsAlone reports whether a step is for one design only. Under a transform, OC's move limit is the design's own.
func (o Options) stepsAlone() bool {
	return o.Method.takesConstraints() || o.Method == OC && o.Transform != nil
}

// followsSteepness leaves out the methods that have no move limit, or try their steps out.
func (o Options) followsSteepness() bool {
	return o.Transform != nil && (o.Method == OC || o.Method == MMA || o.Method == GCMMA)
}

func (r *run) measureSteepness(volume *tensor.Tensor) error {
	if !r.followsSteepness() {
		return nil
	}
	slope, err := gradient(volume, r.optimizer.variables())
	if err != nil {
		return err
	}
	defer slope.Free()
	r.steepness = raw.Read(tensor.Max(tensor.Abs(slope)))[0] * float64(slope.Len())
	return nil
}

// move also keeps a step from changing a density by more than a half. That is the rule of Options.move for the
// projection, whose slope is β/2, and without it a run swings to and fro across a steep transform.
func (r *run) move(iteration int) float64 {
	if r.pace != nil {
		return min(r.Move, r.pace.move())
	}
	return min(r.Options.move(iteration), 0.5/r.steepness)
}
