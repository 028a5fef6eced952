package cpu

import (
	"math"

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
	out := p.Output()
	voxels := lattice.Volume(out)
	rows(p.Batch*voxels, p.Channels*lattice.Volume(p.Kernel), func(lo, hi int) {
		for row := lo; row < hi; row++ {
			y := Values[T](yb)[row*p.Channels:][:p.Channels]
			winner := Values[T](winnerBuffer)[row*p.Channels:][:p.Channels]
			x := Values[T](xb)[row/voxels*lattice.Volume(p.Shape)*p.Channels:]
			start := windowStart(p, out, row%voxels)
			first := true
			for i := max(0, -start[0]); i < min(p.Kernel[0], p.Shape[0]-start[0]); i++ {
				for j := max(0, -start[1]); j < min(p.Kernel[1], p.Shape[1]-start[1]); j++ {
					for k := max(0, -start[2]); k < min(p.Kernel[2], p.Shape[2]-start[2]); k++ {
						place := T(lattice.Index(p.Kernel, [3]int{i, j, k}))
						if first {
							fill(y, T(math.Inf(-1)))
							fill(winner, place)
							first = false
						}
						at := lattice.Index(p.Shape, [3]int{start[0] + i, start[1] + j, start[2] + k})
						simd.KeepLarger(y, winner, x[at*p.Channels:], place)
					}
				}
			}
		}
	})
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
