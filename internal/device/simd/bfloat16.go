package simd

import "math"

// A bfloat16 is the upper half of a float32, so it has the same range and 8 significant bits. Two make a word, which is
// kept in a float32 so that it moves through the same buffers. Such a word is only ever copied.
//
//	bit 31             16 15              0
//	    [      high      |       low      ]

// HasBFloat16 reports whether the processor multiplies Pairs itself.
func HasBFloat16() bool { return hasBFloat16 }

// round gives the nearest bfloat16, and of two the even one. Like the processor, it takes subnormal numbers for zero.
func round(x float32) uint32 {
	const (
		sign     = 0x80000000
		exponent = 0x7f800000
		quiet    = 0x00400000
	)
	bits := math.Float32bits(x)
	switch {
	case bits&^sign > exponent:
		return (bits | quiet) >> 16
	case bits&exponent == 0:
		return bits & sign >> 16
	}
	return (bits + 0x7fff + bits>>16&1) >> 16
}

func pair(low, high float32) float32 { return math.Float32frombits(round(high)<<16 | round(low)) }

func halves(word float32) (low, high float32) {
	bits := math.Float32bits(word)
	return math.Float32frombits(bits << 16), math.Float32frombits(bits &^ 0xffff)
}

// The assembly rounds two vectors into 32 halves, and stores them in one of these orders.
var inTurn, alternating = func() (inTurn, alternating [32]uint16) {
	for i := range uint16(32) {
		inTurn[i] = i
		alternating[i] = i/2 + i%2*16
	}
	return inTurn, alternating
}()

// RoundPairs rounds low[i] and high[i] into the word pairs[i].
func RoundPairs(pairs, low, high []float32) {
	low, high = low[:len(pairs)], high[:len(pairs)]
	done := 0
	if hasBFloat16 && len(pairs) >= 16 {
		done = len(pairs) &^ 15
		wideRoundPairs(address(pairs), address(low), address(high), address(alternating[:]), done/16, 16)
	}
	for i := done; i < len(pairs); i++ {
		pairs[i] = pair(low[i], high[i])
	}
}

// RoundNeighbours rounds x[2i] and x[2i+1] into the word pairs[i]. A last value without a neighbour gets zero for one.
func RoundNeighbours(pairs, x []float32) {
	whole := len(x) / 2
	pairs = pairs[:len(x)-whole]
	done := 0
	if hasBFloat16 && whole >= 16 {
		done = whole &^ 15
		wideRoundPairs(address(pairs), address(x), address(x[16:]), address(inTurn[:]), done/16, 32)
	}
	for i := done; i < whole; i++ {
		pairs[i] = pair(x[2*i], x[2*i+1])
	}
	if whole < len(pairs) {
		pairs[whole] = pair(x[2*whole], 0)
	}
}
