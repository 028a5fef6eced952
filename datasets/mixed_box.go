package datasets

import (
	"iter"
	"math"

	"github.com/voxtop/voxtop/voxel"
)

// box is the nodes, or the voxels, from low to high on each axis. Both ends belong to it.
type box struct{ low, high [3]int }

func (b box) places() iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for x := b.low[0]; x <= b.high[0]; x++ {
			for y := b.low[1]; y <= b.high[1]; y++ {
				for z := b.low[2]; z <= b.high[2]; z++ {
					if !yield([3]int{x, y, z}) {
						return
					}
				}
			}
		}
	}
}

func (b box) length(axis int) int { return b.high[axis] - b.low[axis] }

func (b box) count() int { return (b.length(0) + 1) * (b.length(1) + 1) * (b.length(2) + 1) }

// breadth is the sum of the lengths.
func (b box) breadth() int { return b.length(0) + b.length(1) + b.length(2) }

// distance is that of the two boxes' nearest places, rounded down.
func (b box) distance(other box) int {
	var squared int64
	for axis := range 3 {
		gap := int64(max(0, b.low[axis]-other.high[axis], other.low[axis]-b.high[axis]))
		squared += gap * gap
	}
	return int(math.Sqrt(float64(squared)))
}

// join is the least box around both.
func (b box) join(other box) box {
	for axis := range 3 {
		b.low[axis] = min(b.low[axis], other.low[axis])
		b.high[axis] = max(b.high[axis], other.high[axis])
	}
	return b
}

// voxelsAround takes a box of nodes, and returns the grid's voxels that are within a margin of them.
func (b box) voxelsAround(grid voxel.Grid, margin int) box {
	for axis, side := range grid.Shape {
		b.low[axis] = max(b.low[axis]-margin, 0)
		b.high[axis] = min(b.high[axis]+margin, side) - 1
	}
	return b
}
