package models

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// A view is an input as a symmetry shows it. It copies nothing until it is written.
type view struct {
	input    Input
	symmetry Symmetry
	shape    [3]int
	// The view's first voxel is the input's voxel start, and a step along an axis moves so many strides on from it.
	start   int
	strides [3]int
	// Each channel is that of the input in sources, times its sign.
	sources []int
	signs   []float32
}

func newView(input Input, s Symmetry, fields []Field) *view {
	v := &view{input: input, symmetry: s, shape: permuted(s, input.Shape)}
	v.strides = permuted(s, [3]int{input.Shape[1] * input.Shape[2], input.Shape[2], 1})
	for a, flip := range s.Flip {
		if flip {
			v.start += (v.shape[a] - 1) * v.strides[a]
			v.strides[a] = -v.strides[a]
		}
	}
	v.sources, v.signs = s.channels(fields)
	return v
}

// origins yields the number of each of the view's voxels, and that of the input's voxel which it shows.
func (v *view) origins(yield func(voxel, origin int) bool) {
	voxel := 0
	for i := range v.shape[0] {
		for j := range v.shape[1] {
			for k := range v.shape[2] {
				if !yield(voxel, v.origin([3]int{i, j, k})) {
					return
				}
				voxel++
			}
		}
	}
}

func (v *view) origin(at [3]int) int {
	return v.start + at[0]*v.strides[0] + at[1]*v.strides[1] + at[2]*v.strides[2]
}

func (v *view) value(origin, channel int) float32 {
	return v.signs[channel] * v.input.Values[origin*len(v.sources)+v.sources[channel]]
}

// write sets values to the view, as [x, y, z, channel].
func (v *view) write(values []float32) {
	channels := len(v.sources)
	for voxel, origin := range v.origins {
		for c := range channels {
			values[voxel*channels+c] = v.value(origin, c)
		}
	}
}

// featureNoise is how far a solve and float32 leave the features of a symmetric problem from being symmetric.
const featureNoise = 1e-6

// repeats reports whether two views show the same, as they do where a problem is symmetric itself.
func (v *view) repeats(other *view) bool {
	if v.shape != other.shape {
		return false
	}
	for voxel, origin := range v.origins {
		otherOrigin := other.origin(lattice.Position(v.shape, voxel))
		for c := range v.sources {
			a, b := float64(v.value(origin, c)), float64(other.value(otherOrigin, c))
			if !(math.Abs(a-b) <= featureNoise*(1+math.Abs(a))) {
				return false
			}
		}
	}
	return true
}
