package cpu

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// The processor multiplies bfloat16 values two at a time, and adds both products to one float32. So both operands are
// rounded into pairs along an axis that is summed over, and what remains is the same convolution with half that axis:
//
//	output and input gradient   pairs of channels        x [batch, voxel, channel/2]   w [tap, channel/2, out]
//	weight gradient             pairs of batch entries   x [batch/2, voxel, channel]   dy [batch/2, voxel, out]

// HasBFloat16 reports whether convolutions in bfloat16 are fast here. They are correct anywhere.
func HasBFloat16() bool { return simd.HasBFloat16() }

func pairsIn(n int) int { return (n + 1) / 2 }

// pairChannels rounds the operands of convolve. The adjoint's weights have the summed channels last.
func pairChannels(x, w backend.Buffer, c backend.Conv, adjoint bool) (pairedX, pairedW backend.Buffer, halved backend.Conv) {
	taps := w.Len() / (c.In * c.Out)
	weights := backend.View{Outer: taps, Middle: c.In, Inner: c.Out}
	if adjoint {
		weights = backend.View{Outer: taps * c.Out, Middle: c.In, Inner: 1}
	}
	halved = c
	halved.In = pairsIn(c.In)
	return pairMiddle(x, backend.View{Outer: c.Voxels(), Middle: c.In, Inner: 1}), pairMiddle(w, weights), halved
}

// pairBatch rounds the operands of correlate.
func pairBatch(dy, x backend.Buffer, c backend.Conv) (pairedDY, pairedX backend.Buffer, halved backend.Conv) {
	entries := func(b backend.Buffer) backend.View {
		return backend.View{Outer: 1, Middle: c.Batch, Inner: b.Len() / c.Batch}
	}
	halved = c
	halved.Batch = pairsIn(c.Batch)
	return pairMiddle(dy, entries(dy)), pairMiddle(x, entries(x)), halved
}

// pairMiddle rounds neighbours along the middle axis into words. An odd axis is made even with zeros.
func pairMiddle(xb backend.Buffer, v backend.View) backend.Buffer {
	x, half := Values[float32](xb), pairsIn(v.Middle)
	pairs := alloc[float32](v.Outer * half * v.Inner)
	switch {
	case v.Inner > 1:
		pairRows(pairs.data, x, v)
	case v.Middle%2 == 0:
		parallel.Ranges(len(pairs.data), grain, func(lo, hi int) { simd.RoundNeighbours(pairs.data[lo:hi], x[2*lo:2*hi]) })
	default:
		rows(v.Outer, v.Middle, func(lo, hi int) {
			for row := lo; row < hi; row++ {
				simd.RoundNeighbours(pairs.data[row*half:], x[row*v.Middle:][:v.Middle])
			}
		})
	}
	return pairs
}

// zeros are the partners of an odd last row.
var zeros [grain]float32

func pairRows(pairs, x []float32, v backend.View) {
	half := pairsIn(v.Middle)
	parallel.Ranges(len(pairs), grain, func(lo, hi int) {
		for lo < hi {
			row, inner := lo/v.Inner, lo%v.Inner
			outer, middle := row/half, 2*(row%half)
			low := x[(outer*v.Middle+middle)*v.Inner+inner:]
			high := zeros[:]
			if middle+1 < v.Middle {
				high = low[v.Inner:]
			}
			n := min(v.Inner-inner, hi-lo, len(high))
			simd.RoundPairs(pairs[lo:lo+n], low, high)
			lo += n
		}
	})
}
