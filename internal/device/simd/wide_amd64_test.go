//go:build !noasm

package simd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// sameAsTwin runs a kernel as assembly and as its twin, and compares the bits of all that it returns.
func sameAsTwin(t *testing.T, what string, run func() []float32) {
	t.Helper()
	got := run()
	wide, bfloat16 := hasWide, hasBFloat16
	defer func() { hasWide, hasBFloat16 = wide, bfloat16 }()
	hasWide, hasBFloat16 = false, false
	for i, want := range run() {
		if math.Float32bits(got[i]) != math.Float32bits(want) {
			t.Fatalf("%s: value %d is %v (%#x), the twin has %v (%#x)", what, i, got[i], math.Float32bits(got[i]), want, math.Float32bits(want))
		}
	}
}

func needAVX512(t *testing.T, present bool) {
	t.Helper()
	if !present {
		t.Skip("skipped: the processor lacks these AVX-512 instructions")
	}
}

// smallIntegers have exact products and sums, fused or not.
func smallIntegers(seed uint64, n int) []float32 {
	random := rand.New(rand.NewPCG(seed, 0))
	values := make([]float32, n)
	for i := range values {
		values[i] = float32(random.IntN(101) - 50)
	}
	return values
}

func (o Operands) smallWords(seed uint64, n int) []float32 {
	words := smallIntegers(seed, n)
	if o == Pairs {
		for i, high := range smallIntegers(seed+100, n) {
			words[i] = pair(words[i], high)
		}
	}
	return words
}

func TestWideTilesMatchTheirTwins(t *testing.T) {
	const voxels, size = 2 * WideRows, 2000
	var inputs, outputs []int
	for v := range voxels {
		inputs = append(inputs, 9+v*v)
		outputs = append(outputs, 3+57*v)
	}
	runs := []Run{{Input: -9, Row: 1, Length: 5}, {Input: 4, Row: 7, Length: 1}, {Input: 30, Row: 11, Length: 18}}
	for operands, present := range map[Operands]bool{Singles: hasWide, Pairs: hasBFloat16} {
		t.Run(fmt.Sprint("operands ", operands), func(t *testing.T) {
			needAVX512(t, present)
			x, w := operands.smallWords(1, size), operands.smallWords(2, size)
			for channels := 1; channels <= MaxWideLanes; channels++ {
				lanes := (channels + 7) / 8 * 8
				sameAsTwin(t, fmt.Sprint("convolution to ", channels), func() []float32 {
					y := smallIntegers(3, size)
					ConvolveWide(y, x, w, smallIntegers(4, lanes), inputs, outputs, runs, channels, operands)
					return y
				})
				rows := 1 + channels%19
				sameAsTwin(t, fmt.Sprint("correlation of ", rows, " by ", lanes), func() []float32 {
					dw := smallIntegers(5, size)
					CorrelateWide(dw[5:][:rows*lanes], x, w, inputs[:13], outputs, -2, lanes, operands)
					return dw
				})
			}
		})
	}
}

func TestRoundingMatchesItsTwin(t *testing.T) {
	needAVX512(t, hasBFloat16)
	random := rand.New(rand.NewPCG(1, 1))
	x := make([]float32, 400)
	for i := range x {
		// Ties, subnormal numbers, infinities and NaN are rare unless they are asked for.
		upper := []uint32{random.Uint32N(1 << 16), 0x0000, 0x8041, 0x7f7f, 0x7f80, 0xffff}[max(0, random.IntN(10)-4)]
		lower := []uint32{random.Uint32N(1 << 16), 0x0000, 0x7fff, 0x8000, 0x8001}[random.IntN(5)]
		x[i] = math.Float32frombits(upper<<16 | lower)
	}
	for _, n := range []int{0, 1, 15, 16, 31, 32, 33, 199} {
		sameAsTwin(t, fmt.Sprint(n, " values"), func() []float32 {
			pairs, neighbours := smallIntegers(1, 220), smallIntegers(2, 220)
			RoundPairs(pairs[:n], x, x[200:])
			RoundNeighbours(neighbours, x[:n])
			return slices.Concat(pairs, neighbours)
		})
	}
}

func TestKernelsOnRowsMatchTheirTwins(t *testing.T) {
	needAVX512(t, hasWide)
	for _, channels := range []int{1, 7, 16, 17, 40} {
		x := smallIntegers(1, 5*channels)
		sameAsTwin(t, fmt.Sprint("gathering ", channels), func() []float32 {
			y := smallIntegers(2, 4*channels)
			GatherRows(y, x, []int32{1, 3, 3, 6}, []int32{2, 4, 0, 1, 1, 3}, []float64{9, 1, 0.5, -2, 1, 0.25}, channels)
			return y
		})
		sameAsTwin(t, fmt.Sprint("the largest of ", channels), func() []float32 {
			best, winner := smallIntegers(3, 2*channels), smallIntegers(4, 2*channels)
			// The repeated row ties with itself.
			LargestRows(best[:channels], winner, x, []int{0, channels, channels, 4 * channels}, []float32{2, 3, 5, 8})
			return slices.Concat(best, winner)
		})
	}
}
