//go:build !noasm

package kernels

import (
	"testing"

	"github.com/voxtop/voxtop/internal/testing/twins"
)

func TestAssemblyMatchesItsTwin(t *testing.T) {
	twins.Compare(t, &accelerated,
		SmoothFromZero, Smooth, Residual, AddProduct, AddMagnitude, Reciprocal, DotWide, Advance, TrueResidual,
		Blend, Average, AddAverage, Decimate, Interpolate,
	)
}

func TestTheElementKernelsTwins(t *testing.T) {
	defer func(before bool) { accelerated = before }(accelerated)
	accelerated = false
	TestOperatorsMultiplyByTheElementsMatrices(t)
}
