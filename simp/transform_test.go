package simp_test

import (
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
		"nil":               func(*tensor.Tensor) *tensor.Tensor { return nil },
	} {
		transform := simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return apply(x) })
		_, err := simp.Run(t.Context(), kit.Cantilever(4, 2, 2), simp.Options{Transform: transform})
		kit.Fails(t, err, "the transform", want)
	}
}
