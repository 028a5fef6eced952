package tensor_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/testing/property"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

func TestConvolvingOnTheOldGridIsConvolvingTheResizedOne(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size := func(name string, most int) int { return rapid.IntRange(1, most).Draw(t, name) }
		of := func(seed uint64, shape ...int) *tensor.Tensor {
			return tensor.Variable(tensor.New(kit.Uniform(seed, shape[0]*shape[1]*shape[2]*shape[3]*shape[4], -1, 1), shape...))
		}
		x := of(1, size("batch", 2), size("x", 4), size("y", 3), size("z", 3), size("in", 3))
		w := of(2, 2*size("kx", 3)-1, 2*size("ky", 2)-1, 2*size("kz", 2)-1, x.Dim(4), size("out", 3))
		resize := tensor.Resize{Shape: [3]int{size("new x", 9), size("new y", 7), size("new z", 4)}, Trilinear: rapid.Bool().Draw(t, "trilinear")}
		resized := tensor.ResizeNearest(x, resize.Shape)
		if resize.Trilinear {
			resized = tensor.ResizeTrilinear(x, resize.Shape)
		}
		want := tensor.Conv3D(resized, w, nil)
		got := tensor.Conv3DResized(x, w, resize, tensor.ConvOptions{})
		kit.AllNear(t, "output", got.Float64s(), want.Float64s(), 1e-12)
		dy := of(3, want.Shape()...)
		gradients := kit.Must(tensor.Gradients(got, dy, x, w))
		for i, gradient := range kit.Must(tensor.Gradients(want, dy, x, w)) {
			kit.AllNear(t, "gradient", gradients[i].Float64s(), gradient.Float64s(), 1e-12)
		}
		tensor.Release(got, want)
	})
}
