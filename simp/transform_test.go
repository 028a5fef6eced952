package simp_test

import (
	"errors"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

// twice repeats the first half along x.
var twice = simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor {
	half := tensor.Slice(x, 1, 0, x.Dim(1)/2)
	return tensor.Concat(1, half, half)
})

func TestATransformShapesTheDesignUnderEveryKindOfMethod(t *testing.T) {
	p := kit.Cantilever(12, 2, 6)
	for _, method := range []simp.Method{simp.OC, simp.Adam, simp.MMA} {
		result := kit.Must(simp.Run(t.Context(), p, simp.Options{Method: method, Volume: 0.6, Iterations: 40, Transform: twice}))
		kit.AllNear(t, "the second half", result.Density[72:], result.Density[:72], 0)
		kit.Near(t, "volume", result.VolumeFraction(), 0.6, 0.01)
		kit.AtMost(t, "compliance against the start's", result.Compliance()/result.History[0], 0.6)
	}
}

func TestATransformHasItsGradientChecked(t *testing.T) {
	// Each voxel is no denser than its mirror image along z.
	thinner := simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return tensor.Minimum(x, tensor.Flip(x, 3)) })
	for _, check := range kit.Must(simp.CheckGradients(t.Context(), kit.Cantilever(5, 2, 4), simp.Options{Transform: thinner})) {
		kit.AtMost(t, check.Name, check.RelativeError, 1e-5)
	}
}

func TestAFaultyTransformIsAnError(t *testing.T) {
	for want, apply := range map[string]func(*tensor.Tensor) *tensor.Tensor{
		"gives shape [1 2 2], but the batch needs [1 4 2 2]": func(x *tensor.Tensor) *tensor.Tensor { return tensor.Mean(x, 1) },
		"no gradient":       func(x *tensor.Tensor) *tensor.Tensor { return tensor.Above(x, 0.1) },
		"outside the range": func(x *tensor.Tensor) *tensor.Tensor { return tensor.Scale(x, 9) },
		"gives NaN":         func(x *tensor.Tensor) *tensor.Tensor { return tensor.Log(tensor.Scale(x, -1)) },
		"nil":               func(*tensor.Tensor) *tensor.Tensor { return nil },
	} {
		transform := simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return apply(x) })
		_, err := simp.Run(t.Context(), kit.Cantilever(4, 2, 2), simp.Options{Transform: transform})
		kit.Fails(t, err, "the transform", want)
	}
}

func voxelwise(apply func(*tensor.Tensor) *tensor.Tensor) simp.Transform {
	return simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return apply(x) })
}

func TestASteepTransformKeepsTheBudgetAndSettles(t *testing.T) {
	p := kit.Cantilever(16, 1, 6)
	// Both transforms leave less grey, so they should give a stiffer design.
	plain := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.4, NoProjection: true}))
	for name, transform := range map[string]simp.Transform{
		"a projection": voxelwise(func(x *tensor.Tensor) *tensor.Tensor { return tensor.Project(x, 16, 0.5) }),
		"a square":     voxelwise(func(x *tensor.Tensor) *tensor.Tensor { return tensor.Pow(x, 2) }),
	} {
		for _, method := range []simp.Method{"", simp.OC} {
			var volumes []float64
			options := simp.Options{Method: method, Volume: 0.4, Transform: transform, NoProjection: true}
			options.OnStep = func(s simp.Step) error {
				volumes = append(volumes, s.VolumeFraction)
				return nil
			}
			result := kit.Must(simp.Run(t.Context(), p, options))
			what := name + " under " + string(method)
			kit.AllNear(t, what+": last volumes", volumes[len(volumes)-3:], []float64{0.4, 0.4, 0.4}, 0.005)
			kit.Near(t, what+": last compliance", result.Compliance(), result.History[len(volumes)-2], 0.01)
			kit.AtMost(t, what+": compliance over that of a plain run", result.Compliance()/plain.Compliance(), 1)
		}
	}
}

func TestAnIdleTransformChangesLittleUnderOC(t *testing.T) {
	p := kit.Cantilever(16, 1, 8)
	for _, options := range []simp.Options{{MinSize: 2}, {Filter: simp.Filter{Kind: simp.SensitivityFilter}}} {
		options.Method = simp.OC
		options.Volume = 0.5
		plain := kit.Must(simp.Run(t.Context(), p, options))
		options.Transform = voxelwise(func(x *tensor.Tensor) *tensor.Tensor { return x })
		result := kit.Must(simp.Run(t.Context(), p, options))
		kit.Near(t, "compliance", result.Compliance(), plain.Compliance(), 0.05)
	}
}

func TestATransformThatDecreasesWorksByDefault(t *testing.T) {
	inverse := voxelwise(func(x *tensor.Tensor) *tensor.Tensor { return tensor.Affine(x, -1, 1) })
	result := kit.Must(simp.Run(t.Context(), kit.Cantilever(8, 1, 4), simp.Options{Volume: 0.4, Iterations: 40, Transform: inverse}))
	kit.Near(t, "volume", result.VolumeFraction(), 0.4, 0.01)
}

func TestABudgetBelowATransformsRangeIsInfeasible(t *testing.T) {
	dense := voxelwise(func(x *tensor.Tensor) *tensor.Tensor { return tensor.Affine(x, 0.4, 0.6) })
	for _, method := range []simp.Method{simp.OC, simp.Adam, simp.Network, simp.MMA} {
		_, err := simp.Run(t.Context(), kit.Cantilever(4, 2, 2), simp.Options{Method: method, Volume: 0.3, Iterations: 5, Transform: dense})
		if !errors.Is(err, simp.ErrInfeasible) {
			t.Errorf("%s gives %v", method, err)
		}
	}
}
