package datasets

import (
	"slices"

	"github.com/voxtop/voxtop/voxel"
)

// support holds those nodes of its box that touch the space.
type support struct {
	box
	kind SupportKind
	held voxel.Axes
}

// drawSupports adds supports until they hold the problem firmly, and sometimes more.
func (d *draft) drawSupports() bool {
	// Rollers alone need 3 in the plane, and 6 otherwise.
	most := 4*d.axes - 3
	kind := d.firstSupport
	for tries := 0; len(d.supports) < most && tries < triesPerItem*d.axes; tries++ {
		s, touches := d.trimmed(d.drawSupport(kind))
		if touches && !slices.ContainsFunc(d.supports, s.clashes) {
			d.supports = append(d.supports, s)
			if s.kind != Symmetry && s.kind != Clamp && d.chance(12) {
				d.solids = append(d.solids, s.voxelsAround(d.problem.Grid, d.between(1, 2)))
			}
			if d.isFirm() && d.chance(70) {
				return true
			}
		}
		if len(d.supports) > 0 && d.chance(50) {
			kind = pick(d.dice, d.kinds)
		}
	}
	return d.isFirm()
}

func (d *draft) drawSupport(kind SupportKind) support {
	normal := d.IntN(d.axes)
	s := support{box: d.side(normal), kind: kind, held: voxel.Axes(1<<d.axes - 1)}
	switch kind {
	case Clamp:
	case Symmetry:
		s.held = 1 << normal
	case PartialClamp:
		s.box = d.partOf(s.box, normal, 15, 60)
	case Pin:
		s.box = d.nodeOn(s.box)
		if d.axes == 3 && d.chance(25) {
			hinge := pick(d.dice, d.across(normal))
			s.box = d.stretched(s.box, hinge, d.sides[hinge])
		} else {
			s.box = d.spot(s.box, normal)
		}
	case Roller:
		s.held = 1 << normal
		if d.chance(20) {
			s.held = 1 << d.IntN(d.axes)
		}
		if d.chance(50) {
			s.box = d.spot(d.nodeOn(s.box), normal)
		} else {
			s.box = d.partOf(s.box, normal, 5, 40)
		}
	case Interior:
		node := d.innerNode()
		s.box = box{node, node}
		if d.chance(60) {
			for axis := range d.axes {
				s.box = d.stretched(s.box, axis, d.share(d.sides[axis], 4, 12))
			}
		} else {
			s.box = d.spot(s.box, normal)
		}
		if d.chance(15) {
			s.held = 1 << normal
		}
	}
	return s
}

// partOf draws a stretch of an edge or a rectangle of a face, which may be a strip right across it.
func (d *draft) partOf(side box, normal, leastPercent, mostPercent int) box {
	part := d.nodeOn(side)
	across := d.across(normal)
	for _, axis := range across {
		part = d.stretched(part, axis, d.share(d.sides[axis], leastPercent, mostPercent))
	}
	if d.axes == 3 && d.chance(30) {
		axis := pick(d.dice, across)
		part = d.stretched(part, axis, d.sides[axis])
	}
	return part
}

// trimmed shrinks a support to the nodes that touch the space, if it has any.
func (d *draft) trimmed(s support) (_ support, touches bool) {
	for at := range s.places() {
		if !d.touchesSpace(at) {
			continue
		}
		if !touches {
			s.box = box{at, at}
		}
		s.box = s.join(box{at, at})
		touches = true
	}
	return s, touches
}

// clashes is true of supports that would merge into one, or of which one says nothing new.
func (s support) clashes(other support) bool {
	const leastDistance = 3
	switch {
	case s.kind == Symmetry && other.kind == Symmetry:
		return s.held == other.held
	case s.kind == Symmetry:
		return s.join(other.box) == s.box && (other.held == s.held || other.box == s.box)
	case other.kind == Symmetry:
		return other.clashes(s)
	case s.kind == Clamp && other.kind == Clamp:
		return s.box == other.box
	}
	return s.distance(other.box) < leastDistance
}

// isFirm reports whether the supports stop every rigid motion with a lever to spare: at least that of two pins a quarter of
// the grid apart.
//
// A rotation ω moves a node x that is held along axis a by ω·(x × eₐ). A translation can undo the mean of that, but not its
// variance. Summed over the axes, the variance is ωᵀGω, so G less the least variance must be positive definite.
func (d *draft) isFirm() bool {
	// Each side is scaled to this length. That changes no rigid motion's freedom, and keeps G's determinant in range.
	const scale = 64
	const leastVariance = (scale / 8) * (scale / 8)
	var g [3][3]int64
	for axis := range d.axes {
		arms := d.arms(axis, scale)
		if len(arms) == 0 {
			return false
		}
		for i := range 3 {
			for j := range 3 {
				g[i][j] += covariance(arms, i, j)
			}
		}
	}
	for i := range 3 {
		g[i][i] -= leastVariance
	}
	if d.axes == 2 {
		return g[2][2] >= 0
	}
	// Sylvester's criterion.
	minor := g[0][0]*g[1][1] - g[0][1]*g[0][1]
	determinant := minor*g[2][2] + 2*g[0][1]*g[0][2]*g[1][2] - g[0][0]*g[1][2]*g[1][2] - g[1][1]*g[0][2]*g[0][2]
	return g[0][0] > 0 && minor > 0 && determinant > 0
}

// arms lists x × eₐ for the corners x of the supports that hold an axis.
func (d *draft) arms(axis, scale int) (arms [][3]int64) {
	next, last := (axis+1)%3, (axis+2)%3
	for _, s := range d.supports {
		if !s.held.Has(axis) {
			continue
		}
		for _, alongNext := range []int{s.low[next], s.high[next]} {
			for _, alongLast := range []int{s.low[last], s.high[last]} {
				var arm [3]int64
				arm[next] = int64(alongLast * scale / max(1, d.sides[last]))
				arm[last] = -int64(alongNext * scale / max(1, d.sides[next]))
				arms = append(arms, arm)
			}
		}
	}
	return arms
}

func covariance(arms [][3]int64, i, j int) int64 {
	var sumI, sumJ, products int64
	for _, arm := range arms {
		sumI += arm[i]
		sumJ += arm[j]
		products += arm[i] * arm[j]
	}
	n := int64(len(arms))
	return (n*products - sumI*sumJ) / (n * n)
}

func (d *draft) writeSupports() {
	p := d.problem
	for _, s := range d.supports {
		for at := range s.places() {
			if d.touchesSpace(at) {
				p.Supports = append(p.Supports, voxel.Support{Index: p.Grid.Node(at), Axes: s.held})
			}
		}
	}
}
