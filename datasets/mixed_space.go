package datasets

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/voxel"
)

// hole is a box of voxels, which may reach past the grid. A round one is the ball or the cylinder within that box.
type hole struct {
	box
	// round has the axes along which it is curved.
	round voxel.Axes
}

// drawSpace cuts the plan's holes. None divides the grid, and walls stand between them, so the space stays in one piece.
func (d *draft) drawSpace() bool {
	wall := max(2, min(d.sides[0], d.sides[1])/10)
	var holes []hole
	for tries := 0; len(holes) < d.holes; tries++ {
		if tries == triesPerItem*d.holes {
			return false
		}
		h := d.drawHole(len(holes) == 0)
		if !slices.ContainsFunc(holes, func(other hole) bool { return h.distance(other.box) <= wall }) {
			holes = append(holes, h)
		}
	}
	p := d.problem
	for v := range p.Roles {
		p.Roles[v] = voxel.Free
	}
	d.space = len(p.Roles)
	for _, h := range holes {
		for at := range h.places() {
			if lattice.Inside(p.Grid.Shape, at) && h.contains(at) {
				p.Roles[p.Grid.Voxel(at)] = voxel.Void
				d.space--
			}
		}
	}
	return true
}

func (d *draft) drawHole(mayBeCorner bool) hole {
	shape := d.problem.Grid.Shape
	h := hole{box: box{high: [3]int{shape[0] - 1, shape[1] - 1, shape[2] - 1}}}
	// A hole is bounded along these axes, and goes right through along any other. A thin plate is always pierced along z.
	bounded := []int{0, 1}
	if shape[2] >= leastSide {
		bounded = pick(d.dice, [][]int{{0, 1}, {0, 2}, {1, 2}, {0, 1, 2}})
	}
	if mayBeCorner && d.chance(30) {
		for _, axis := range bounded {
			width := d.share(shape[axis], 30, 60)
			h.low[axis] = d.IntN(2) * (shape[axis] - width)
			h.high[axis] = h.low[axis] + width - 1
		}
		return h
	}
	const leastPercent, mostPercent = 15, 45
	narrowest := shape[bounded[0]]
	for _, axis := range bounded {
		narrowest = min(narrowest, shape[axis])
	}
	isRound := d.chance(55)
	diameter := d.share(narrowest, leastPercent, mostPercent)
	for _, axis := range bounded {
		width := d.share(shape[axis], leastPercent, mostPercent)
		if isRound {
			h.round |= 1 << axis
			width = diameter
		}
		width = max(2, width)
		wall := max(2, shape[axis]/8)
		h.low[axis] = d.between(wall, shape[axis]-wall-width)
		h.high[axis] = h.low[axis] + width - 1
	}
	// A notch is a hole whose middle lies on a side.
	if d.chance(20) {
		axis := pick(d.dice, bounded)
		length := h.length(axis)
		h.low[axis] = d.IntN(2)*shape[axis] - (length+1)/2
		h.high[axis] = h.low[axis] + length
	}
	return h
}

// contains takes a voxel of the hole's box.
func (h hole) contains(at [3]int) bool {
	// Lengths are doubled, so that the centre is at whole numbers.
	var squared, diameter int64
	for axis := range 3 {
		if h.round.Has(axis) {
			offset := int64(2*at[axis] - h.low[axis] - h.high[axis])
			squared += offset * offset
			diameter = int64(h.length(axis) + 1)
		}
	}
	return squared <= diameter*diameter
}

// touchesSpace reports whether a node is a corner of any voxel that is not void.
func (d *draft) touchesSpace(node [3]int) bool {
	for at := range (box{node, node}).voxelsAround(d.problem.Grid, 1).places() {
		if d.problem.Roles[d.problem.Grid.Voxel(at)] != voxel.Void {
			return true
		}
	}
	return false
}

// innerNode keeps an eighth of each side away from the grid's border.
func (d *draft) innerNode() (node [3]int) {
	for axis := range d.axes {
		margin := max(1, d.sides[axis]/8)
		node[axis] = d.between(margin, d.sides[axis]-margin)
	}
	return node
}

// side is the nodes at one end of an axis.
func (d *draft) side(normal int) box {
	b := box{high: d.sides}
	b.low[normal] = d.IntN(2) * d.sides[normal]
	b.high[normal] = b.low[normal]
	return b
}

// nodeOn draws a node of a side.
func (d *draft) nodeOn(side box) box {
	node := side.low
	for axis := range d.axes {
		node[axis] += d.place(side.length(axis))
	}
	return box{node, node}
}

// spot takes one node, and in 3-D mostly widens it to a square of two voxels. There a lone node gives way so much that it
// would hide the rest of a design's compliance.
func (d *draft) spot(node box, normal int) box {
	if d.axes == 3 && d.chance(80) {
		for _, axis := range d.across(normal) {
			node = d.stretched(node, axis, 2)
		}
	}
	return node
}

// across lists the problem's other axes.
func (d *draft) across(normal int) []int {
	return slices.Delete([]int{0, 1, 2}[:d.axes], normal, normal+1)
}

// stretched gives a box a length along an axis, about its lowest node as far as the grid allows.
func (d *draft) stretched(b box, axis, length int) box {
	b.low[axis] = min(max(b.low[axis]-length/2, 0), d.sides[axis]-length)
	b.high[axis] = b.low[axis] + length
	return b
}
