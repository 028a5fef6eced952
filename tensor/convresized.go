package tensor

import "github.com/voxtop/voxtop/internal/grid/lattice"

// Resize describes ResizeNearest or ResizeTrilinear.
type Resize struct {
	Shape     [3]int
	Trilinear bool
}

// Conv3DResized is Conv3DWith of x resized, without a bias. Where the new grid is finer it takes far less work, because
// resizing commutes with a product over the channels. So each tap multiplies x on the old grid, and the products are then
// resized, shifted and added up, one axis at a time:
//
//	[old x, old y, old z, kx, ky, kz, out] → [x, old y, old z, ky, kz, out] → [x, y, old z, kz, out] → [x, y, z, out]
func Conv3DResized(x, weights *Tensor, resize Resize, options ConvOptions) *Tensor {
	c := convolution(x, weights)
	taps := lattice.Volume(c.Kernel)
	byChannel := Reorient(Reshape(weights, 1, taps, c.In, 1, c.Out), [3]int{1, 0, 2}, [3]bool{})
	y := Conv3DWith(x, Reshape(byChannel, 1, 1, 1, c.In, taps*c.Out), nil, options)
	key := mapKey{kind: nearest, to: c.Shape}
	if resize.Trilinear {
		key.kind = trilinear
	}
	for axis, size := range c.Kernel {
		key.from = key.to
		key.to[axis] = resize.Shape[axis]
		key.taps = tapsAlong{axis: axis, count: size}
		if size == 1 && key.from == key.to {
			continue
		}
		products := y
		y = resample(products, key, products.Dim(-1)/size)
		// They are large, and no gradient needs their values.
		products.free()
	}
	return y
}

// tapsAlong says that each voxel holds the products of so many taps of a kernel, which lie along one axis.
type tapsAlong struct{ axis, count int }

// tapSources visits the products that make up a voxel of the new grid. A tap that falls outside that grid adds nothing.
func (k mapKey) tapSources(at [3]int, visit func(source int, weight float64)) {
	axis, count := k.taps.axis, k.taps.count
	for tap := range count {
		neighbour := at[axis] + tap - count/2
		if neighbour < 0 || neighbour >= k.to[axis] {
			continue
		}
		for _, s := range k.shares(axis, neighbour) {
			source := at
			source[axis] = s.at
			visit(lattice.Index(k.from, source)*count+tap, s.weight)
		}
	}
}
