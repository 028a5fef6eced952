package kernels

import (
	"testing"

	"github.com/voxtop/voxtop/internal/device/isa"
	"github.com/voxtop/voxtop/internal/testing/twins"
)

var sets = twins.Switches{Accelerated: &accelerated, AVX512: &useAVX512}

func TestAssemblyMatchesItsTwin(t *testing.T) {
	sets.Compare(t,
		SmoothFromZero, InvertFree, Reciprocal, DotWide, Advance, TrueResidual,
		Blend, Average, AddAverage, Decimate, Interpolate,
	)
}

func TestEverySetMultipliesByTheElementsMatrices(t *testing.T) {
	sets.Each(t, func(t *testing.T, _ isa.Set) { TestOperatorsMultiplyByTheElementsMatrices(t) })
}
