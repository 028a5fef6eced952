package cpu

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// windowStart is the corner of an output voxel's window, which may lie in the padding.
func windowStart(p backend.Pool, out [3]int, voxel int) [3]int {
	at := lattice.Position(out, voxel)
	for a := range at {
		at[a] = at[a]*p.Stride[a] - p.Padding[a]
	}
	return at
}

// MaxPool keeps the first largest value of each window.
func (Backend) MaxPool(y, winner, x backend.Buffer, p backend.Pool) {
	by(y, maxPool[float32], maxPool[float64])(y, winner, x, p)
}

func maxPool[T simd.Float](yb, winnerBuffer, xb backend.Buffer, p backend.Pool) {
	y, winner, x := Values[T](yb), Values[T](winnerBuffer), Values[T](xb)
	out := p.Output()
	voxels := lattice.Volume(out)
	rows(p.Batch*voxels, p.Channels*lattice.Volume(p.Kernel), func(lo, hi int) {
		var w window[T]
		for row := lo; row < hi; row++ {
			corner := w.moveTo(p, windowStart(p, out, row%voxels))
			from := (row/voxels*lattice.Volume(p.Shape) + lattice.Index(p.Shape, corner)) * p.Channels
			simd.LargestRows(y[row*p.Channels:][:p.Channels], winner[row*p.Channels:], x[from:], w.offsets, w.places)
		}
	})
}

// A window is the part of a pooling window that lies in the grid: from lo up to hi along each axis.
type window[T simd.Float] struct {
	lo, hi [3]int
	// For each voxel, offsets has the distance from the first in memory, and places its number in the whole window.
	offsets []int
	places  []T
}

// moveTo returns the first voxel of the window that starts at the given one. The lists change only near the padding.
func (w *window[T]) moveTo(p backend.Pool, start [3]int) (corner [3]int) {
	var lo, hi, size [3]int
	for a := range start {
		lo[a] = max(0, -start[a])
		hi[a] = min(p.Kernel[a], p.Shape[a]-start[a])
		size[a] = hi[a] - lo[a]
		corner[a] = start[a] + lo[a]
	}
	if lo == w.lo && hi == w.hi {
		return corner
	}
	*w = window[T]{lo: lo, hi: hi, offsets: w.offsets[:0], places: w.places[:0]}
	for i := range lattice.Volume(size) {
		at := lattice.Position(size, i)
		w.offsets = append(w.offsets, lattice.Index(p.Shape, at)*p.Channels)
		w.places = append(w.places, T(lattice.Index(p.Kernel, lo)+lattice.Index(p.Kernel, at)))
	}
	return corner
}

// MaxPoolGradient sends each gradient to its window's winner.
func (Backend) MaxPoolGradient(dx, dy, winner backend.Buffer, p backend.Pool) {
	by(dx, maxPoolGradient[float32], maxPoolGradient[float64])(dx, dy, winner, p)
}

func maxPoolGradient[T simd.Float](dxb, dyb, winnerBuffer backend.Buffer, p backend.Pool) {
	out := p.Output()
	voxels := lattice.Volume(out)
	size := lattice.Volume(p.Shape) * p.Channels
	offsets := make([]int, lattice.Volume(p.Kernel))
	for place := range offsets {
		offsets[place] = lattice.Index(p.Shape, lattice.Position(p.Kernel, place)) * p.Channels
	}
	parallel.Tasks(p.Batch, func(b int) {
		dx := Values[T](dxb)[b*size:][:size]
		clear(dx)
		for voxel := range voxels {
			start := lattice.Index(p.Shape, windowStart(p, out, voxel)) * p.Channels
			row := (b*voxels + voxel) * p.Channels
			dy := Values[T](dyb)[row:][:p.Channels]
			for c, place := range Values[T](winnerBuffer)[row:][:p.Channels] {
				dx[start+offsets[int(place)]+c] += dy[c]
			}
		}
	})
}
