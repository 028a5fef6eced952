package mdo

import (
	"slices"

	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// The helpers here treat a tensor [point, 3] as a list of vectors.

func points(list []voxel.Vector) *tensor.Tensor {
	var flat []float64
	for _, p := range list {
		flat = append(flat, p[:]...)
	}
	return tensor.New(flat, len(list), 3)
}

// vectors undoes points.
func vectors(x *tensor.Tensor) (list []voxel.Vector) {
	for p := range slices.Chunk(x.Float64s(), 3) {
		list = append(list, voxel.Vector(p))
	}
	return list
}

func rows(x *tensor.Tensor) *tensor.Tensor { return tensor.Reshape(x, -1, 3) }

// rolled moves each entry along an axis back by one, and the first to the end.
func rolled(x *tensor.Tensor, axis int) *tensor.Tensor {
	return tensor.Concat(axis, tensor.Slice(x, axis, 1, x.Dim(axis)), tensor.Slice(x, axis, 0, 1))
}

func cross(a, b *tensor.Tensor) *tensor.Tensor {
	return rolled(tensor.Sub(tensor.Mul(a, rolled(b, 1)), tensor.Mul(rolled(a, 1), b)), 1)
}

// dot is [point, 1].
func dot(a, b *tensor.Tensor) *tensor.Tensor {
	return tensor.Reshape(tensor.Sum(tensor.Mul(a, b), 1), -1, 1)
}

func unit(a *tensor.Tensor) *tensor.Tensor { return tensor.Div(a, tensor.Sqrt(dot(a, a))) }

// linear is a sparse matrix with its transpose.
type linear struct{ forward, backward *tensor.Sparse }

func newLinear(rows, columns int, entries []tensor.Entry) linear {
	swapped := slices.Clone(entries)
	for i, e := range entries {
		swapped[i].Row, swapped[i].Column = e.Column, e.Row
	}
	return linear{forward: tensor.NewSparse(rows, columns, entries), backward: tensor.NewSparse(columns, rows, swapped)}
}
