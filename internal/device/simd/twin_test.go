package simd

import (
	"testing"

	"github.com/voxtop/voxtop/internal/testing/twins"
)

var sets = twins.Switches{Accelerated: &accelerated, AVX512: &useAVX512}

func TestAssemblyMatchesItsTwin(t *testing.T) {
	type (
		f = float32
		d = float64
	)
	sets.Compare(t,
		Add[f], Add[d], Sub[f], Sub[d], Mul[f], Mul[d], Div[f], Div[d], Where[f], Where[d], Affine[f], Affine[d], AddScaled[f], AddScaled[d],
		Clamp[f], Clamp[d], Dot[f], Dot[d], Dot4, SubtractFour, Sum[f], Sum[d], OptimalityTarget, OptimalityStep,
		AddMoments[f], AddMoments[d], Normalize[f], Normalize[d], AddNormalizeMoments[f], AddNormalizeMoments[d],
		NormalizeGradient[f], NormalizeGradient[d], KeepLarger[f], KeepLarger[d], Adam[f], Adam[d],
	)
}
