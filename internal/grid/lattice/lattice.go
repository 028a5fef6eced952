// Package lattice is index arithmetic on row-major grids of three axes.
package lattice

import "slices"

// Volume is the product of a shape.
func Volume(shape [3]int) int { return shape[0] * shape[1] * shape[2] }

// Index flattens a position, with the last axis fastest.
func Index(shape, at [3]int) int { return (at[0]*shape[1]+at[1])*shape[2] + at[2] }

// Position undoes Index.
func Position(shape [3]int, index int) [3]int {
	return [3]int{index / (shape[1] * shape[2]), index / shape[2] % shape[1], index % shape[2]}
}

// Nodes is the shape of the nodes of a grid of voxels.
func Nodes(shape [3]int) [3]int { return [3]int{shape[0] + 1, shape[1] + 1, shape[2] + 1} }

// Inside reports whether a position lies in a shape.
func Inside(shape, at [3]int) bool {
	return uint(at[0]) < uint(shape[0]) && uint(at[1]) < uint(shape[1]) && uint(at[2]) < uint(shape[2])
}

// Corner steps from a position to one of the eight corners, whose bit a says that it is on the upper side of axis a.
// A sign of -1 steps back.
func Corner(at [3]int, corner, sign int) [3]int {
	return [3]int{at[0] + sign*(corner&1), at[1] + sign*(corner>>1&1), at[2] + sign*(corner>>2&1)}
}

// Image is the index of an entry's mirror image along an axis.
func Image(shape [3]int, axis, index int) int {
	stride := [3]int{shape[1] * shape[2], shape[2], 1}[axis]
	return index + (shape[axis]-1-2*(index/stride%shape[axis]))*stride
}

// IsMirrored reports whether an array is its own mirror image along an axis. An empty one is.
func IsMirrored[T comparable](values []T, shape [3]int, axis int) bool {
	stride := [3]int{shape[1] * shape[2], shape[2], 1}[axis]
	for block := range slices.Chunk(values, stride*shape[axis]) {
		for low, high := 0, len(block)-stride; low < high; low, high = low+stride, high-stride {
			if !slices.Equal(block[low:][:stride], block[high:][:stride]) {
				return false
			}
		}
	}
	return true
}

// EachAround visits the cube of 27 around an index, as far as it is in the grid. A place in the cube is 9x + 3y + z.
func EachAround(shape [3]int, index int, visit func(place, other int)) {
	centre := Position(shape, index)
	for place := range 27 {
		at := [3]int{centre[0] + place/9 - 1, centre[1] + place/3%3 - 1, centre[2] + place%3 - 1}
		if Inside(shape, at) {
			visit(place, Index(shape, at))
		}
	}
}
