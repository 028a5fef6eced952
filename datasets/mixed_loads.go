package datasets

import (
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/voxel"
)

// A load's total force is between these, in newtons. That keeps a sound design well below aluminium's yield stress.
const leastMixedForce, mostMixedForce = 20, 50

// load is a force that is spread evenly over a box of nodes.
type load struct {
	box
	// direction has any length.
	direction       [3]int
	force, loadCase int
}

func (d *draft) drawLoads() bool {
	counts := []int{1, 1, 1, 1, 2, 2, 3, 4}
	if d.cases > 1 {
		counts = []int{1, 1, 1, 2}
	}
	for loadCase := range d.cases {
		for range pick(d.dice, counts) {
			if !d.addLoad(loadCase) {
				return false
			}
		}
	}
	return true
}

func (d *draft) addLoad(loadCase int) bool {
	// The first load is far enough from the supports to need a structure; the others only keep clear of them.
	clearance := max(3, d.longestSide()/8)
	if len(d.loads) == 0 {
		clearance = max(3, d.longestSide()/4, min(d.lumpSide(), d.longestSide()*3/5))
	}
	for range triesPerItem {
		l := load{box: d.drawLoadedNodes(), direction: d.drawDirection(), force: d.between(leastMixedForce, mostMixedForce), loadCase: loadCase}
		if !d.keepClear(&l, clearance) || !d.hasRoom(l) {
			continue
		}
		d.loads = append(d.loads, l)
		// Each node of a spread load carries so little that the optimizer may leave it bare, so it gets a solid skin.
		if l.count() > 1 {
			d.solids = append(d.solids, l.voxelsAround(d.problem.Grid, 1))
		} else if d.chance(12) {
			d.solids = append(d.solids, l.voxelsAround(d.problem.Grid, d.between(1, max(1, d.longestSide()/16))))
		}
		return true
	}
	return false
}

// lumpSide is that of the square or the cube that the budget would fill. A design that spans less is a mere lump.
func (d *draft) lumpSide() int {
	shape := [3]int{1, 1, 1}
	for int64(lattice.Volume(shape)) < d.material() {
		for axis := range d.axes {
			shape[axis]++
		}
	}
	return shape[0]
}

// drawLoadedNodes gives a point, a line or a patch: on a side, inside, or on the surface of a hole.
func (d *draft) drawLoadedNodes() box {
	normal := d.IntN(d.axes)
	nodes := d.nodeOn(d.side(normal))
	if d.chance(40) {
		node := d.innerNode()
		if d.chance(40) {
			node = d.lastInSpace(node, normal, 2*d.IntN(2)-1)
		}
		nodes = box{node, node}
	}
	across := d.across(normal)
	switch {
	case d.chance(55):
		nodes = d.spot(nodes, normal)
	case d.chance(55):
		axis := pick(d.dice, across)
		length := d.share(d.sides[axis], 5, 50)
		if d.chance(20) {
			length = d.sides[axis]
		}
		nodes = d.stretched(nodes, axis, length)
	case d.axes == 2:
		for axis := range d.axes {
			nodes = d.stretched(nodes, axis, d.share(d.sides[axis], 3, 10))
		}
	default:
		for _, axis := range across {
			nodes = d.stretched(nodes, axis, d.share(d.sides[axis], 8, 35))
		}
	}
	return nodes
}

// lastInSpace walks from a node to a hole or a side.
func (d *draft) lastInSpace(node [3]int, axis, step int) [3]int {
	for {
		next := node
		next[axis] += step
		if !lattice.Inside(d.problem.Grid.NodeShape(), next) || !d.touchesSpace(next) {
			return node
		}
		node = next
	}
}

// drawDirection is along an axis, or else even over all directions, as a point in a shell is.
func (d *draft) drawDirection() (direction [3]int) {
	if d.chance(30) {
		direction[d.IntN(d.axes)] = 2*d.IntN(2) - 1
		return direction
	}
	const radius = 1000
	for {
		for axis := range d.axes {
			direction[axis] = d.between(-radius, radius)
		}
		if squared := squaredLength(direction); squared <= radius*radius && squared >= radius*radius/4 {
			return withoutTraces(direction)
		}
	}
}

// withoutTraces drops components of less than a tenth. The member that one of them needs is too thin for a grid.
func withoutTraces(direction [3]int) [3]int {
	squared := squaredLength(direction)
	for axis, component := range direction {
		if 100*component*component < squared {
			direction[axis] = 0
		}
	}
	return direction
}

func squaredLength(v [3]int) int { return v[0]*v[0] + v[1]*v[1] + v[2]*v[2] }

// keepClear reports whether a load is far enough from the supports. One near a plane of symmetry is turned to act along that
// plane, like the load of the MBB beam.
func (d *draft) keepClear(l *load, clearance int) bool {
	for _, s := range d.supports {
		if s.distance(l.box) >= clearance {
			continue
		}
		if s.kind != Symmetry {
			return false
		}
		for axis := range d.axes {
			if s.held.Has(axis) {
				l.direction[axis] = 0
			}
		}
	}
	return l.direction != [3]int{}
}

// hasRoom reports whether all of a load is on the space, and apart from the others of its case, which it could cancel.
func (d *draft) hasRoom(l load) bool {
	const leastDistance = 3
	for _, other := range d.loads {
		if other.loadCase == l.loadCase && other.distance(l.box) < leastDistance {
			return false
		}
	}
	for at := range l.places() {
		if !d.touchesSpace(at) {
			return false
		}
	}
	return true
}

// reach is how far a load must go until each of its components has met a support.
func (d *draft) reach(l load) (farthest int) {
	for axis, component := range l.direction {
		if component == 0 {
			continue
		}
		nearest := math.MaxInt
		for _, s := range d.supports {
			if s.held.Has(axis) {
				nearest = min(nearest, s.distance(l.box))
			}
		}
		farthest = max(farthest, nearest)
	}
	return farthest
}

func (d *draft) writeLoads() {
	p := d.problem
	p.Cases = make([]voxel.LoadCase, d.cases)
	for c := range p.Cases {
		p.Cases[c].Name = fmt.Sprint("case", c+1)
	}
	for _, l := range d.loads {
		scale := float64(l.force) / math.Sqrt(float64(squaredLength(l.direction)))
		for at := range l.places() {
			force := voxel.Load{Index: p.Grid.Node(at)}
			for axis, component := range l.direction {
				force.Value[axis] = float64(component) * scale * l.shareOf(at)
			}
			p.Cases[l.loadCase].Forces = append(p.Cases[l.loadCase].Forces, force)
		}
	}
}

// shareOf is a node's part of the load. Those at the ends of a line get half as much as the others.
func (l load) shareOf(node [3]int) float64 {
	parts := 1
	for axis, at := range node {
		switch {
		case l.length(axis) == 0:
		case at == l.low[axis] || at == l.high[axis]:
			parts *= 2 * l.length(axis)
		default:
			parts *= l.length(axis)
		}
	}
	return 1 / float64(parts)
}
