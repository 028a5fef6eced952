package simd

import (
	"math"
	"testing"
)

func TestRoundingGivesTheNearestBFloat16AndOfTwoTheEvenOne(t *testing.T) {
	// From 256 to 512, numbers of 8 significant bits are 2 apart.
	for x, want := range map[float32]float32{
		256: 256, 256.9: 256, 257: 256, 257.1: 258, 259: 260, -259: -260, 511.5: 512, 1e-40: 0, math.MaxFloat32: float32(math.Inf(1)),
	} {
		low, high := halves(pair(x, -x))
		if low != want || high != -want {
			t.Errorf("±%v became %v and %v, want ±%v", x, low, high, want)
		}
	}
	// Cutting this one off would leave infinity.
	if low, _ := halves(pair(math.Float32frombits(0x7f800001), 0)); !math.IsNaN(float64(low)) {
		t.Errorf("NaN became %v", low)
	}
}
