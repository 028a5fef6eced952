package export

import (
	"math"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// camera is a parallel projection of positions counted in voxels.
type camera struct {
	// origin is where the first node is drawn, and steps has one voxel's edge along each axis.
	origin canvas.Point
	steps  [3]canvas.Point
	// toward points at the viewer.
	right, up, toward vec.V
}

// newCamera fits a grid into a frame. Grids that are thin in z are seen from above with y up; others have z up.
func newCamera(grid voxel.Grid, corner, size canvas.Point) camera {
	extent := func(axis int) float64 { return float64(grid.Shape[axis]) * grid.Edges[axis] }
	// The slanted views show three faces, each at an angle of its own.
	toward, up := vec.V{0.5, -1, 0.55}, vec.Axis(2)
	if grid.Shape[2] == 1 && grid.Voxels() > 1 {
		toward, up = vec.Axis(2), vec.Axis(1)
	} else if 3*extent(2) <= min(extent(0), extent(1)) {
		toward, up = vec.V{0.3, 0.35, 1}, vec.Axis(1)
	}
	c := camera{toward: vec.Unit(toward), right: vec.Unit(vec.Cross(up, toward))}
	c.up = vec.Cross(c.toward, c.right)
	var width, height float64
	for a := range 3 {
		width += math.Abs(c.right[a]) * extent(a)
		height += math.Abs(c.up[a]) * extent(a)
	}
	scale := min(size.X/width, size.Y/height)
	c.origin = corner.Plus(size, 0.5)
	for a := range 3 {
		c.steps[a] = canvas.Point{}.Plus(c.direction(vec.Axis(a)), scale*grid.Edges[a])
		c.origin = c.origin.Plus(c.steps[a], -float64(grid.Shape[a])/2)
	}
	return c
}

func (c camera) direction(v vec.V) canvas.Point {
	return canvas.Point{X: vec.Dot(v, c.right), Y: -vec.Dot(v, c.up)}
}

func (c camera) node(at [3]int) canvas.Point {
	return c.origin.Plus(c.steps[0], float64(at[0])).Plus(c.steps[1], float64(at[1])).Plus(c.steps[2], float64(at[2]))
}

// side is the step toward the viewer along an axis, 1 or -1.
func (c camera) side(axis int) int { return int(math.Copysign(1, c.toward[axis])) }

// backToFront visits a shape's positions so that none is visited after one that hides it.
func (c camera) backToFront(shape [3]int, visit func(at [3]int)) {
	for i := range lattice.Volume(shape) {
		at := lattice.Position(shape, i)
		for a := range at {
			if c.side(a) < 0 {
				at[a] = shape[a] - 1 - at[a]
			}
		}
		visit(at)
	}
}
