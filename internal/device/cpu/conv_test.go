package cpu

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// convolutions have odd and even batches and channels, one block of channels and several, and one share of voxels and two.
var convolutions = []backend.Conv{
	{Batch: 1, Shape: [3]int{1, 1, 1}, Kernel: [3]int{3, 3, 3}, In: 1, Out: 1},
	{Batch: 2, Shape: [3]int{7, 5, 4}, Kernel: [3]int{3, 3, 3}, In: 7, Out: 20},
	{Batch: 3, Shape: [3]int{31, 29, 1}, Kernel: [3]int{3, 3, 1}, In: 20, Out: 9},
	{Batch: 4, Shape: [3]int{3, 2, 3}, Kernel: [3]int{5, 1, 3}, In: 35, Out: 106},
}

// results returns the output and both gradients, for seeded operands that pass through prepare.
func results[T simd.Float](c backend.Conv, prepare func(float64) float64) (all [3][]T) {
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(n int) *buffer[T] {
		b := alloc[T](n)
		for i := range b.data {
			b.data[i] = T(prepare(float64(2*random.Float32() - 1)))
		}
		return b
	}
	x, w, dy := draw(c.Voxels()*c.In), draw(lattice.Volume(c.Kernel)*c.In*c.Out), draw(c.Voxels()*c.Out)
	y, dx, dw := draw(dy.Len()), draw(x.Len()), draw(w.Len())
	Backend{}.Convolve(y, x, w, nil, c)
	Backend{}.ConvolveInputGradient(dx, dy, w, c)
	Backend{}.ConvolveWeightGradient(dw, dy, x, c)
	return [...][]T{y.data, dx.data, dw.data}
}

func unchanged(x float64) float64 { return x }

func TestWideTilesGiveTheBitsOfNarrowOnes(t *testing.T) {
	if !preferWide {
		t.Skip("skipped: the processor has no AVX-512")
	}
	defer func() { preferWide = true }()
	for _, c := range convolutions {
		preferWide = false
		want := results[float32](c, unchanged)
		preferWide = true
		for i, got := range results[float32](c, unchanged) {
			if !slices.Equal(got, want[i]) {
				t.Errorf("%+v: result %d differs", c, i)
			}
		}
	}
}

func TestBFloat16RoundsTheOperandsAndNothingElse(t *testing.T) {
	toEightBits := func(x float64) float64 {
		fraction, exponent := math.Frexp(x)
		return math.Ldexp(math.RoundToEven(256*fraction), exponent-8)
	}
	for _, c := range convolutions {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			exact := results[float32](c, unchanged)
			ofRounded := results[float64](c, toEightBits)
			magnitudes := results[float64](c, math.Abs)
			c.BFloat16 = true
			for i, got := range results[float32](c, unchanged) {
				for at, v := range got {
					size := magnitudes[i][at]
					if math.Abs(float64(v)-ofRounded[i][at]) > 1e-6*size {
						t.Fatalf("result %d at %d is %v, and that of the rounded operands %v", i, at, v, ofRounded[i][at])
					}
					// Each factor of a product is off by at most 2⁻⁸ of itself.
					if math.Abs(float64(v-exact[i][at])) > size/128 {
						t.Fatalf("result %d at %d is %v, and %v in float32", i, at, v, exact[i][at])
					}
				}
			}
		})
	}
}
