// Package multigrid solves voxel elasticity on the CPU: conjugate gradients with a matrix-free geometric multigrid
// preconditioner. docs/architecture.md explains the method.
//
// Inside the package the grid's axes are reordered so that axis 0, along which vectors run, is a long one. Fields
// are flat arrays per component, and an element has the index of its lowest node. The places that this leaves without
// an element have a modulus of zero, so every kernel is one flat loop on any grid size.
package multigrid

import (
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// layout places one level's nodes in memory.
type layout struct {
	simd.Strides
	cells  [3]int
	planes int
	// Planes are cut into strips that fit the cache. A tile is one strip of one plane.
	strip, strips int
}

const stripTarget = 3072

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func newLayout(cells [3]int) layout {
	l := layout{cells: cells, planes: cells[2] + 1}
	l.Row = max(8, cells[0]+1)
	l.Plane = roundUp(l.Row*(cells[1]+1), 16)
	l.Component = l.planes*l.Plane + l.margin()
	target := max(stripTarget, 8*l.Row)
	l.strip = roundUp(l.Plane/((l.Plane+target-1)/target), 16)
	l.strips = (l.Plane + l.strip - 1) / l.strip
	return l
}

// margin is how far a node's neighbours within its plane can be, in whole vectors.
func (l layout) margin() int { return roundUp(l.Row+1, 16) }

// lead is the number of zeros before an array of elements.
func (l layout) lead() int { return l.Plane + l.margin() }

func (l layout) tiles() int { return l.strips * l.planes }

// tile returns the plane and the range within it.
func (l layout) tile(t int) (plane, lo, hi int) {
	lo = t / l.planes * l.strip
	return t % l.planes, lo, min(lo+l.strip, l.Plane)
}

func (l layout) index(at [3]int) int { return at[0] + at[1]*l.Row + at[2]*l.Plane }

func (l layout) cornerOffset(corner int) int { return l.index(lattice.Corner([3]int{}, corner, 1)) }

func (l layout) field() []float32 { return make([]float32, 3*l.Component) }

// each visits the positions of a shape in memory order.
func each(shape [3]int, visit func(at [3]int)) {
	for k := range shape[2] {
		for j := range shape[1] {
			for i := range shape[0] {
				visit([3]int{i, j, k})
			}
		}
	}
}
