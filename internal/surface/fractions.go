package surface

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Fractions returns the share of each cell of a grid that lies inside the mesh, exactly. The grid must hold the mesh.
//
// The triangles are cut along the cells' sides. By the divergence theorem, a piece that faces up adds the column between
// itself and the grid's floor, and one that faces down takes its column away.
func (m Mesh) Fractions(shape [3]int, origin, edges vec.V) []float64 {
	c := cutter{shape: shape, own: make([]float64, lattice.Volume(shape)), shadow: make([]float64, lattice.Volume(shape))}
	for _, t := range m.Triangles {
		piece := polygon{count: 3}
		for i, p := range m.Corners(t) {
			for axis := range p {
				piece.points[i][axis] = (p[axis] - origin[axis]) / edges[axis]
			}
		}
		if piece.shadow(1) != 0 {
			c.cut(&piece, 0, [3]int{})
		}
	}
	for top := shape[2] - 1; top < len(c.own); top += shape[2] {
		above := 0.0
		for cell := top; cell > top-shape[2]; cell-- {
			c.own[cell] = min(max(c.own[cell]+above, 0), 1)
			above += c.shadow[cell]
		}
	}
	return c.own
}

// A polygon is convex, and counts in cells. Each of a cell's six sides can add a corner to a triangle; the rest is room
// for rounding.
type polygon struct {
	points [12]vec.V
	count  int
}

func (p *polygon) add(point vec.V) {
	if p.count < len(p.points) {
		p.points[p.count] = point
		p.count++
	}
}

// shadow is the signed area, seen from above, of the triangle of corners 0, i and i + 1.
func (p *polygon) shadow(i int) float64 {
	a, b := vec.Sub(p.points[i], p.points[0]), vec.Sub(p.points[i+1], p.points[0])
	return (a[0]*b[1] - a[1]*b[0]) / 2
}

func (p *polygon) split(axis int, at float64) (below, above polygon) {
	for i, from := range p.points[:p.count] {
		to := p.points[(i+1)%p.count]
		if from[axis] <= at {
			below.add(from)
		}
		if from[axis] >= at {
			above.add(from)
		}
		if (from[axis]-at)*(to[axis]-at) < 0 {
			crossing := vec.Add(from, vec.Scale(vec.Sub(to, from), (at-from[axis])/(to[axis]-from[axis])))
			crossing[axis] = at
			below.add(crossing)
			above.add(crossing)
		}
	}
	return below, above
}

// A cutter adds up, per cell, the volume under its pieces inside it, and the area that they cast on all cells below.
type cutter struct {
	shape       [3]int
	own, shadow []float64
}

// cut takes a piece that lies in one layer of cells on each earlier axis.
func (c *cutter) cut(piece *polygon, axis int, cell [3]int) {
	if piece.count < 3 {
		return
	}
	if axis == 3 {
		c.add(piece, cell)
		return
	}
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, p := range piece.points[:piece.count] {
		lo, hi = min(lo, p[axis]), max(hi, p[axis])
	}
	last := c.shape[axis] - 1
	cell[axis] = min(max(int(lo), 0), last)
	for cell[axis] < last && float64(cell[axis]+1) < hi {
		below, above := piece.split(axis, float64(cell[axis]+1))
		c.cut(&below, axis+1, cell)
		*piece = above
		cell[axis]++
	}
	c.cut(piece, axis+1, cell)
}

func (c *cutter) add(piece *polygon, cell [3]int) {
	index := lattice.Index(c.shape, cell)
	for i := 1; i+1 < piece.count; i++ {
		area := piece.shadow(i)
		height := (piece.points[0][2]+piece.points[i][2]+piece.points[i+1][2])/3 - float64(cell[2])
		c.own[index] += area * height
		c.shadow[index] += area
	}
}
