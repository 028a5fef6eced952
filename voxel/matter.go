package voxel

import (
	"iter"
	"math"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// matter is a problem's design space as it was drawn, before it became voxels.
type matter struct {
	*Problem
	model cad.Model
	// bounds is the grid's box. A grid that was laid over a mesh may stop short of it, and then bounds reaches on.
	bounds cad.Box
}

func (p *Problem) matter() matter {
	g := p.Grid
	m := matter{Problem: p, model: cad.Of(p.Geometry), bounds: cad.Box{g.Origin, g.point(g.Shape, 0)}}
	steps := m.model.Steps
	if len(steps) == 0 || steps[0].Action != cad.Confine || len(steps[0].Shapes) != 1 || steps[0].Shapes[0].Mesh == nil {
		return m
	}
	part := &Mesh{steps[0].Shapes[0].Mesh}
	if own, err := part.Grid(g.Edges); err == nil && own == g {
		m.bounds[1] = vec.Max(m.bounds[1], g.snapped(part.Bounds()[1]))
	}
	return m
}

// depth is that in the design space, without regard to bounds.
func (m matter) depth(point Vector, reach float64) cad.Depth {
	space, _ := m.model.Depths(point, reach)
	return space
}

// knows reports whether the shapes explain a voxel's role. They do not if it came from a deck, or was set by hand.
func (m matter) knows(voxel int) bool {
	doubt := 2 * m.Grid.tolerance()
	depth := m.depth(m.Grid.VoxelCentre(voxel), 2*doubt).Value
	return math.Abs(depth) <= doubt || (depth > 0) == m.occupied(voxel)
}

// clipped is the part of a box that is within bounds, with the sides that are all but on a plane of nodes moved onto it.
func (m matter) clipped(box cad.Box) cad.Box {
	for side, corner := range box {
		box[side] = m.Grid.snapped(vec.Min(vec.Max(corner, m.bounds[0]), m.bounds[1]))
	}
	return box
}

// snapped moves each coordinate onto a plane of nodes, if one is within tolerance.
func (g Grid) snapped(point Vector) Vector {
	for axis, x := range point {
		plane := g.plane(axis, int(math.Round((x-g.Origin[axis])/g.Edges[axis])))
		if math.Abs(x-plane) <= g.tolerance() {
			point[axis] = plane
		}
	}
	return point
}

// plane is the coordinate of a layer of nodes.
func (g Grid) plane(axis, layer int) float64 { return g.Origin[axis] + float64(layer)*g.Edges[axis] }

// voxelNearest is the position of the voxel that holds a point, or is nearest to it.
func (g Grid) voxelNearest(point Vector) (at [3]int) {
	for axis, x := range point {
		at[axis] = int(min(max((x-g.Origin[axis])/g.Edges[axis], 0), float64(g.Shape[axis]-1)))
	}
	return at
}

// cells cuts a box along the planes of nodes. Where the box is flat, so are they.
func (g Grid) cells(box cad.Box) iter.Seq[cad.Box] {
	var cuts [3][]float64
	var last [3]int
	first := g.voxelNearest(box[0])
	for axis := range cuts {
		cuts[axis] = []float64{box[0][axis]}
		for layer := first[axis]; g.plane(axis, layer) < box[1][axis]-g.tolerance()/2; layer++ {
			if x := g.plane(axis, layer); x > box[0][axis]+g.tolerance()/2 {
				cuts[axis] = append(cuts[axis], x)
			}
		}
		last[axis] = len(cuts[axis]) - 1
		cuts[axis] = append(cuts[axis], box[1][axis])
	}
	return func(yield func(cad.Box) bool) {
		for at := range positions([3]int{}, last) {
			var cell cad.Box
			for axis, i := range at {
				cell[0][axis] = cuts[axis][i]
				cell[1][axis] = cuts[axis][i+1]
			}
			if !yield(cell) {
				return
			}
		}
	}
}

// positions visits those from first to last, both included, in the order of their numbers.
func positions(first, last [3]int) iter.Seq[[3]int] {
	return func(yield func([3]int) bool) {
		for x := first[0]; x <= last[0]; x++ {
			for y := first[1]; y <= last[1]; y++ {
				for z := first[2]; z <= last[2]; z++ {
					if !yield([3]int{x, y, z}) {
						return
					}
				}
			}
		}
	}
}

func centreOf(box cad.Box) Vector { return vec.Scale(vec.Add(box[0], box[1]), 0.5) }

func sizeOf(box cad.Box) Vector { return vec.Sub(box[1], box[0]) }

// spanOf has the axes along which a box is not flat.
func spanOf(box cad.Box) (span Axes) {
	for axis, length := range sizeOf(box) {
		if length > 0 {
			span |= 1 << axis
		}
	}
	return span
}

// measureOf is a box's volume, area or length. That of a point is 1.
func measureOf(box cad.Box) float64 { return Grid{Edges: sizeOf(box)}.cellSize(spanOf(box)) }
