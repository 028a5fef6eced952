package tensor_test

import (
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/testing/property"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

func cube(x *tensor.Tensor, slope float64) *tensor.Tensor {
	return tensor.Custom(tensor.Pow(x.Detached(), 3), []*tensor.Tensor{x}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		return []*tensor.Tensor{tensor.Mul(grad, tensor.Scale(tensor.Pow(x, 2), slope))}, nil
	})
}

func TestTheCheckerTellsARightGradientFromAWrongOne(t *testing.T) {
	x := tensor.Variable(tensor.New([]float64{0.5, -1, 2}))
	check := func(slope float64) float64 {
		return kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) { return cube(x, slope), nil }, []*tensor.Tensor{x}, tensor.Check{}))
	}
	kit.AtMost(t, "the error of a right gradient", check(3), 1e-8)
	kit.Near(t, "the error of one that is a tenth short", check(2.7), 0.1, 1e-6)
}

func TestGradientsAddUpUntilDropped(t *testing.T) {
	x := tensor.Variable(tensor.New([]float64{1, 2}))
	y := cube(tensor.Add(x, x), 3)
	kit.OK(t, y.Backward(), y.Backward())
	kit.AllNear(t, "two passes", x.Grad().Float64s(), []float64{48, 192}, 1e-15)
	x.ZeroGrad()
	if x.Grad() != nil {
		t.Fatal("the gradient is still there")
	}
	if err := tensor.Above(x, 0).Backward(); !errors.Is(err, tensor.ErrConstant) {
		t.Fatalf("a threshold gave %v", err)
	}
}

func TestReleaseSparesWhatTheUserHolds(t *testing.T) {
	x := tensor.Variable(tensor.New([]float64{1, 2}))
	c := tensor.New([]float64{3, 4})
	middle := tensor.Mul(x, c)
	kept := middle.Detached()
	tensor.Release(tensor.Sum(middle))
	for range 4 {
		tensor.Scale(c, -1) // would take over memory that was wrongly freed
	}
	kit.AllNear(t, "survivors", tensor.Concat(0, x, c, kept).Float64s(), []float64{1, 2, 3, 4, 3, 8}, 0)
	defer func() {
		if recover() == nil {
			t.Fatal("a released tensor could be read")
		}
	}()
	middle.Float64s()
}

func TestTheSameBitsAtAnyThreadCount(t *testing.T) {
	run := func(threads int) (bits []float32) {
		kit.WithThreads(threads, func() {
			of := func(seed uint64, n int, shape ...int) *tensor.Tensor {
				return tensor.Variable(tensor.New(kit.Uniform(seed, n, -1, 1), shape...).As(tensor.Float32))
			}
			x := of(1, 3*21*21*4*9, 3, 21, 21, 4, 9)
			w := of(2, 27*9*20, 3, 3, 3, 9, 20)
			scale := of(3, 20, 20)
			y, _, _ := tensor.Normalize(tensor.Conv3D(x, w, scale), scale, scale, tensor.Norm{ReLU: true})
			loss := tensor.Mean(tensor.Pow(tensor.Affine(y, 0.3, 0.1), 2))
			for _, result := range append(kit.Must(tensor.Gradients(loss, nil, x, w, scale)), loss) {
				bits = append(bits, result.Float32s()...)
			}
		})
		return bits
	}
	if one := run(1); !slices.Equal(one, run(2)) || !slices.Equal(one, run(7)) {
		t.Fatal("the result depends on the thread count")
	}
}

// A convolution is bilinear, so y·dy = x·dx = w·dw for any shape.
func TestConvolutionAndItsGradientsAreAdjoint(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size := func(name string, most int) int { return rapid.IntRange(1, most).Draw(t, name) }
		of := func(seed uint64, shape ...int) *tensor.Tensor {
			return tensor.Variable(tensor.New(kit.Uniform(seed, shape[0]*shape[1]*shape[2]*shape[3]*shape[4], 0.1, 1), shape...).As(tensor.Float32))
		}
		x := of(1, size("batch", 2), size("x", 6), size("y", 6), size("z", 4), size("in", 19))
		w := of(2, 2*size("kx", 3)-1, 2*size("ky", 2)-1, 2*size("kz", 2)-1, x.Dim(4), size("out", 50))
		y := tensor.Conv3D(x, w, nil)
		dy := of(3, y.Shape()...)
		grads := kit.Must(tensor.Gradients(y, dy, x, w))
		dot := func(a, b *tensor.Tensor) float64 { return tensor.Sum(tensor.Mul(a, b).As(tensor.Float64)).Item() }
		kit.Near(t, "x·dx", dot(x, grads[0]), dot(y, dy), 1e-5)
		kit.Near(t, "w·dw", dot(w, grads[1]), dot(y, dy), 1e-5)
	})
}
