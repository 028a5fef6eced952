package tensor

import (
	"fmt"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

type resampling int

const (
	nearest resampling = iota
	trilinear
	averaging
	reorienting
	unfolding
)

// mapKey describes a linear map between grids.
type mapKey struct {
	kind     resampling
	from, to [3]int
	window   Window
	axes     [3]int
	flip     [3]bool
	taps     tapsAlong
}

type voxelMap struct {
	forward *backend.VoxelMap
	adjoint func() *backend.VoxelMap
}

var voxelMaps = memo.New(256, func(key mapKey) voxelMap {
	m := &backend.VoxelMap{Inputs: lattice.Volume(key.from), Start: []int32{0}}
	sources := key.sources
	switch {
	case key.kind == unfolding:
		m.Inputs *= lattice.Volume(key.window.Stride)
	case key.taps.count > 0:
		m.Inputs *= key.taps.count
		sources = key.tapSources
	}
	for voxel := range lattice.Volume(key.to) {
		sources(lattice.Position(key.to, voxel), func(source int, weight float64) {
			m.Source = append(m.Source, int32(source))
			m.Weight = append(m.Weight, weight)
		})
		m.Start = append(m.Start, int32(len(m.Source)))
	}
	return voxelMap{m, sync.OnceValue(m.Transpose)}
})

type share struct {
	at     int
	weight float64
}

func (k mapKey) sources(at [3]int, visit func(source int, weight float64)) {
	var source, within [3]int
	switch k.kind {
	case reorienting:
		for a, from := range k.axes {
			source[from] = at[a]
			if k.flip[a] {
				source[from] = k.to[a] - 1 - at[a]
			}
		}
		visit(lattice.Index(k.from, source), 1)
	case unfolding:
		stride := k.window.Stride
		for a := range at {
			source[a], within[a] = at[a]/stride[a], at[a]%stride[a]
		}
		if lattice.Inside(k.from, source) {
			visit(lattice.Index(k.from, source)*lattice.Volume(stride)+lattice.Index(stride, within), 1)
		}
	default:
		for _, x := range k.shares(0, at[0]) {
			for _, y := range k.shares(1, at[1]) {
				for _, z := range k.shares(2, at[2]) {
					visit(lattice.Index(k.from, [3]int{x.at, y.at, z.at}), x.weight*y.weight*z.weight)
				}
			}
		}
	}
}

// shares gives the sources of a separable map along one axis.
func (k mapKey) shares(axis, at int) []share {
	from, to := k.from[axis], k.to[axis]
	switch k.kind {
	case nearest:
		return []share{{at * from / to, 1}}
	case trilinear:
		centre := max(0, (float64(at)+0.5)*float64(from)/float64(to)-0.5)
		lower := int(centre)
		if upper := centre - float64(lower); upper > 0 && lower+1 < from {
			return []share{{lower, 1 - upper}, {lower + 1, upper}}
		}
		return []share{{lower, 1}}
	default:
		var shares []share
		start := at*k.window.Stride[axis] - k.window.Padding[axis]
		for i := max(0, start); i < min(from, start+k.window.Size[axis]); i++ {
			shares = append(shares, share{i, 1 / float64(k.window.Size[axis])})
		}
		return shares
	}
}

func resample(x *Tensor, key mapKey, channels int) *Tensor {
	return voxelMaps.Get(key).apply(x, channels, gridShape(x.shape[0], key.to, channels)...)
}

func (m voxelMap) apply(x *Tensor, channels int, shape ...int) *Tensor {
	y := x.blank(shape...)
	x.on().Resample(y.data(), x.data(), m.forward, channels)
	return y.from(x, func(grad *Tensor) *Tensor {
		dx := x.blank(x.shape...)
		x.on().Resample(dx.data(), grad.data(), m.adjoint(), channels)
		return dx
	})
}

// ResizeNearest gives each voxel of the new grid the value at floor(index · old size / new size).
func ResizeNearest(x *Tensor, shape [3]int) *Tensor {
	_, from, channels := x.grid()
	return resample(x, mapKey{kind: nearest, from: from, to: shape}, channels)
}

// ResizeTrilinear interpolates between voxel centres.
func ResizeTrilinear(x *Tensor, shape [3]int) *Tensor {
	_, from, channels := x.grid()
	return resample(x, mapKey{kind: trilinear, from: from, to: shape}, channels)
}

// AveragePool takes the mean of each window, counting padding as zero.
func AveragePool(x *Tensor, window Window) *Tensor {
	p := window.over(x)
	return resample(x, mapKey{kind: averaging, from: p.Shape, to: p.Output(), window: window}, p.Channels)
}

// Reorient makes the grid's axis axes[a] its axis a, then reverses those marked in flip. Channels stay as they are.
func Reorient(x *Tensor, axes [3]int, flip [3]bool) *Tensor {
	if !slices.Equal(slices.Sorted(slices.Values(axes[:])), []int{0, 1, 2}) {
		panic(fmt.Sprintf("tensor: %v is not an order of the axes", axes))
	}
	_, from, channels := x.grid()
	to := [3]int{from[axes[0]], from[axes[1]], from[axes[2]]}
	return resample(x, mapKey{kind: reorienting, from: from, to: to, axes: axes, flip: flip}, channels)
}

// Unfold reads each voxel's channels as [factor x, factor y, factor z, channel] and spreads them over a finer grid,
// which it crops or pads with zeros to shape. After a 1×1×1 convolution, this makes a transposed convolution.
func Unfold(x *Tensor, factor, shape [3]int) *Tensor {
	_, from, channels := x.grid()
	if channels%count(factor[:]) != 0 {
		panic(fmt.Sprintf("tensor: cannot unfold %d channels by %v", channels, factor))
	}
	return resample(x, mapKey{kind: unfolding, from: from, to: shape, window: Window{Stride: factor}}, channels/count(factor[:]))
}
