package learned

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/root"
	"github.com/voxtop/voxtop/tensor"
)

// A filter is SIMP's density filter, of a radius below 2.
type filter struct {
	taps []tensor.Tap
	// free and solid are the stage's, and weights is each voxel's sum of weights over all that is not void.
	free, solid, weights *tensor.Tensor
	mirrors              [3]bool
}

func newFilter(s *stage, radius float64) *filter {
	f := &filter{mirrors: s.Mirrors}
	for i := range 27 {
		at := lattice.Position([3]int{3, 3, 3}, i)
		x, y, z := at[0]-1, at[1]-1, at[2]-1
		if weight := radius - math.Sqrt(float64(x*x+y*y+z*z)); weight > 0 {
			f.taps = append(f.taps, tensor.Tap{Offset: [3]int{x, y, z}, Weight: weight})
		}
	}
	constant := func(values []float64) *tensor.Tensor {
		return raw.Keep(raw.Upload(tensor.Device{}, values, s.Shape[:]...).As(tensor.Float32))
	}
	f.free = constant(s.free)
	f.solid = constant(s.solid)
	const neverZero = 1e-6
	f.weights = raw.Keep(tensor.Affine(tensor.Stencil(tensor.Add(f.free, f.solid), f.taps), 1, neverZero))
	return f
}

// apply also gives the design the symmetry of its problem, which no network keeps by itself.
func (f *filter) apply(variables *tensor.Tensor) *tensor.Tensor {
	filtered := tensor.Div(tensor.Stencil(tensor.Add(tensor.Mul(variables, f.free), f.solid), f.taps), f.weights)
	for axis, mirrored := range f.mirrors {
		if mirrored {
			filtered = tensor.Scale(tensor.Add(filtered, tensor.Flip(filtered, axis)), 0.5)
		}
	}
	return filtered
}

func (f *filter) close() {
	f.free.Free()
	f.solid.Free()
	f.weights.Free()
}

// A projection is filtered variables after a sigmoid, whose threshold meets the budget.
type projection struct {
	*stage
	filtered *tensor.Tensor
	slope    float64
	density  []float64
}

func (s *stage) project(filtered *tensor.Tensor, slope float64) projection {
	// With ρ = 1 / (1 + c·e), the search for the threshold takes no further exponential of a voxel.
	values := filtered.Float64s()
	for v, x := range values {
		values[v] = math.Exp(-slope * (x - 0.5))
	}
	lack := func(logC float64) (lack, rate float64) {
		c := math.Exp(logC)
		for v, e := range values {
			density := 1 / (1 + c*e)
			lack -= s.free[v] * density
			rate += s.free[v] * density * (1 - density)
		}
		return s.room + lack, rate
	}
	// Past this, every voxel is within a thousandth of void or of solid.
	reach := slope + 10
	c := math.Exp(root.Of(lack, -reach, reach))
	for v, e := range values {
		values[v] = 1 / (1 + c*e)
	}
	return projection{stage: s, filtered: filtered, slope: slope, density: values}
}

// onGraph makes value the result of the projection, given its slope by each voxel's share of material. The threshold moves with
// the variables, so a voxel's slope counts less the mean along the design's border.
func (p projection) onGraph(value *tensor.Tensor, slopes func(grad *tensor.Tensor) func(v int) float64) *tensor.Tensor {
	rate := func(v int) float64 { return p.free[v] * p.slope * p.density[v] * (1 - p.density[v]) }
	return tensor.Custom(value, []*tensor.Tensor{p.filtered}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		slopeAt := slopes(grad)
		var total, rates float64
		for v := range p.density {
			total += rate(v) * slopeAt(v)
			rates += rate(v)
		}
		mean := total / max(rates, math.SmallestNonzeroFloat64)
		gradient := make([]float64, len(p.density))
		for v := range gradient {
			gradient[v] = rate(v) * (slopeAt(v) - mean)
		}
		return []*tensor.Tensor{raw.Upload(tensor.Device{}, gradient, p.filtered.Shape()...).As(p.filtered.DType())}, nil
	})
}

// logCompliance puts the projection's trial on the graph. The problem is its own adjoint, so the gradient takes no solve.
func (p projection) logCompliance(t *trial) *tensor.Tensor {
	value := raw.Upload(tensor.Device{}, []float64{math.Log(t.compliance)}, 1).As(p.filtered.DType())
	return p.onGraph(value, func(grad *tensor.Tensor) func(int) float64 {
		factor := -grad.Item() * (1 - voidFloor) * t.penalty / t.compliance
		return func(v int) float64 { return factor * t.belowPenalty(t.density[v]) * t.energies[v] }
	})
}

// linked lets a share of the gradient of later steps pass through the density in an observation. The strains pass none: that
// would take an adjoint solve.
func (p projection) linked(observation *tensor.Tensor, share float64) *tensor.Tensor {
	return p.onGraph(observation, func(grad *tensor.Tensor) func(int) float64 {
		slopes, channels := grad.Float32s(), grad.Dim(-1)
		return func(v int) float64 { return share * densityGain * float64(slopes[v*channels+densityChannel]) }
	})
}
