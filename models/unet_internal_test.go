package models

import (
	"fmt"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

func TestAStageOnTheWayUpSeesTheSkipAndTheResizedGridJoined(t *testing.T) {
	for upsampling, resize := range map[Upsampling]func(*tensor.Tensor, [3]int) *tensor.Tensor{
		Nearest: tensor.ResizeNearest, Trilinear: tensor.ResizeTrilinear,
	} {
		b := NewBuilder(tensor.Device{}, tensor.Float64, 1)
		u := kit.Must(NewUNet(b, UNetOptions{In: 1, Depth: 2, Width: 2, Residual: true, Norm: NoNorm, Upsampling: upsampling}))
		skip, coarse := tensor.Variable(b.Noise(2, 7, 6, 3, 4)), tensor.Variable(b.Noise(2, 3, 2, 1, 8))
		got := u.ascend(u.up[0], skip, coarse, nil)
		want := u.up[0].forward(tensor.Concat(-1, skip, resize(coarse, shapeOf(skip))), nil)
		kit.AllNear(t, string(upsampling), got.Float64s(), want.Float64s(), 1e-12)
		seed, variables := b.Noise(want.Shape()...), append(b.Variables(), skip, coarse)
		gradients := kit.Must(tensor.Gradients(got, seed, variables...))
		for i, gradient := range kit.Must(tensor.Gradients(want, seed, variables...)) {
			kit.AllNear(t, fmt.Sprint(upsampling, " gradient ", i), gradients[i].Float64s(), gradient.Float64s(), 1e-12)
		}
	}
}
