package cpu

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// Reduce folds the middle axis.
func (Backend) Reduce(y, x backend.Buffer, op backend.ReduceOp, view backend.View) {
	by(y, reduce[float32], reduce[float64])(y, x, op, view)
}

func reduce[T simd.Float](yb, xb backend.Buffer, op backend.ReduceOp, v backend.View) {
	rows(v.Outer, v.Middle*v.Inner, func(lo, hi int) {
		for outer := lo; outer < hi; outer++ {
			y := Values[T](yb)[outer*v.Inner:][:v.Inner]
			x := Values[T](xb)[outer*v.Middle*v.Inner:][:v.Middle*v.Inner]
			switch {
			case op == backend.Max && v.Inner == 1:
				y[0] = slices.Max(x)
			case op == backend.Max:
				copy(y, x)
				for i, value := range x {
					y[i%v.Inner] = max(y[i%v.Inner], value)
				}
			case v.Inner == 1:
				y[0] = T(parallel.Sum(len(x), grain/4, func(lo, hi int) float64 { return simd.Sum(x[lo:hi]) }))
			default:
				sumRows(y, x)
			}
		}
	})
}

// sumRows adds many short rows at once, then folds the partial sums.
func sumRows[T simd.Float](y, x []T) {
	if wide := len(y) * (1024 / len(y)); wide > len(y) && len(x) > 4*wide {
		partial := make([]T, wide)
		sumRows(partial, x)
		x = partial
	}
	clear(y)
	for row := range slices.Chunk(x, len(y)) {
		simd.Add(y[:len(row)], y, row)
	}
}

// Expand repeats along the middle axis.
func (Backend) Expand(y, x backend.Buffer, view backend.View) {
	by(y, expand[float32], expand[float64])(y, x, view)
}

func expand[T simd.Float](yb, xb backend.Buffer, v backend.View) {
	size := v.Middle * v.Inner
	rows(v.Outer, size, func(lo, hi int) {
		for outer := lo; outer < hi; outer++ {
			y := Values[T](yb)[outer*size:][:size]
			repeat(y, copy(y, Values[T](xb)[outer*v.Inner:][:v.Inner]))
		}
	})
}

// Flip reverses the middle axis.
func (Backend) Flip(y, x backend.Buffer, view backend.View) {
	by(y, flip[float32], flip[float64])(y, x, view)
}

func flip[T simd.Float](yb, xb backend.Buffer, v backend.View) {
	size := v.Middle * v.Inner
	rows(v.Outer, size, func(lo, hi int) {
		for outer := lo; outer < hi; outer++ {
			y := Values[T](yb)[outer*size:][:size]
			x := Values[T](xb)[outer*size:][:size]
			if v.Inner == 1 {
				copy(y, x)
				slices.Reverse(y)
				continue
			}
			for at := 0; at < size; at += v.Inner {
				copy(y[at:at+v.Inner], x[size-at-v.Inner:])
			}
		}
	})
}

// Copy moves a block.
func (Backend) Copy(y, x backend.Buffer, block backend.Block) {
	by(y, copyBlock[float32], copyBlock[float64])(y, x, block)
}

func copyBlock[T simd.Float](yb, xb backend.Buffer, b backend.Block) {
	y, x := Values[T](yb), Values[T](xb)
	rows(b.Rows, b.Width, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			copy(y[b.ToStart+row*b.ToStride:][:b.Width], x[b.FromStart+row*b.FromStride:])
		}
	})
}

// Resample applies a map of voxels to every channel.
func (Backend) Resample(y, x backend.Buffer, m *backend.VoxelMap, channels int) {
	by(y, resample[float32], resample[float64])(y, x, m, channels)
}

func resample[T simd.Float](yb, xb backend.Buffer, m *backend.VoxelMap, channels int) {
	y, x := Values[T](yb), Values[T](xb)
	outputs, size := m.Outputs(), m.Inputs*channels
	rows(len(y)/channels, channels+8, func(lo, hi int) {
		for lo < hi {
			entry, first := lo/outputs, lo%outputs
			n := min(hi-lo, outputs-first)
			simd.GatherRows(y[lo*channels:], x[entry*size:(entry+1)*size], m.Start[first:first+n+1], m.Source, m.Weight, channels)
			lo += n
		}
	})
}

// Filter sums weighted neighbours.
func (Backend) Filter(y, x backend.Buffer, shape [3]int, taps []backend.Tap) {
	by(y, filter[float32], filter[float64])(y, x, shape, taps)
}

// filter pads each grid so that one flat stencil serves every voxel.
func filter[T simd.Float](yb, xb backend.Buffer, shape [3]int, taps []backend.Tap) {
	var halo [3]int
	for _, tap := range taps {
		for a, offset := range tap.Offset {
			halo[a] = max(halo[a], offset, -offset)
		}
	}
	row := shape[2] + halo[2]
	plane := row * (shape[1] + halo[1])
	start := halo[0]*plane + halo[1]*row + halo[2]
	var stencil simd.Stencil[T]
	for _, tap := range taps {
		stencil.Add(tap.Offset[0]*plane+tap.Offset[1]*row+tap.Offset[2], T(tap.Weight))
	}
	padded := alloc[T](2*start + shape[0]*plane)
	defer free(padded)
	clear(padded.data)
	for first := 0; first < xb.Len(); first += lattice.Volume(shape) {
		y, x := Values[T](yb)[first:], Values[T](xb)[first:]
		rows(shape[0], plane, func(lo, hi int) {
			for r := lo * shape[1]; r < hi*shape[1]; r++ {
				copy(padded.data[start+r/shape[1]*plane+r%shape[1]*row:][:shape[2]], x[r*shape[2]:])
			}
		})
		rows(shape[0], plane*len(taps)/4, func(lo, hi int) {
			out := alloc[T](shape[1] * row)
			defer free(out)
			for i := lo; i < hi; i++ {
				stencil.Apply(out.data, padded.data, start+i*plane)
				for j := range shape[1] {
					copy(y[(i*shape[1]+j)*shape[2]:][:shape[2]], out.data[j*row:])
				}
			}
		})
	}
}
