package voxel

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// manyNodes is the size from which a region is sampled less finely, since its surface counts for less.
const manyNodes = 150

// footprint finds the material that a force on a region acts on. It fails if the nodes that the region picks stand for
// that material as they are, or if nothing better is known.
func (p *Problem) footprint(region Region, nodes []int) (o overlap, found bool) {
	shape, known := shapeOf(region)
	if !known {
		return o, false
	}
	m := p.matter()
	halvings := 3
	if len(nodes) >= manyNodes {
		halvings = 2
	}
	if snapped, isSnapped := region.(Snapped); isSnapped {
		if meant, known := shapeOf(snapped.Region); known && m.reaches(meant) {
			if o := m.overlapWith(meant, halvings); !o.onlyTouches() {
				return o, true
			}
		}
	}
	if shape.Box != nil {
		return m.boxFootprint(shape.Bounds(), nodes, halvings)
	}
	// A region that only touches the surface, or only the voxels' steps, is grown until it has a skin of material.
	edge := slices.Max(p.Grid.Edges[:])
	margin := shape.Margin
	for _, growth := range []float64{0, edge / 8, edge / 2, edge} {
		shape.Margin = margin + growth
		if o := m.overlapWith(shape, halvings); !o.onlyTouches() {
			return o, true
		}
	}
	return o, false
}

// reaches reports whether a shape's box meets the bounds.
func (m matter) reaches(shape cad.Shape) bool {
	box := shape.Bounds()
	return Box(box).Contains(m.clipped(box)[0], m.Grid.tolerance())
}

// boxFootprint is footprint for a box, which may have been written to pick nodes rather than to draw a body.
func (m matter) boxFootprint(box cad.Box, nodes []int, halvings int) (o overlap, found bool) {
	picked := m.Grid.boundsOf(nodes)
	if m.IsPlane() {
		box = withSides(box, picked, Z)
	}
	o = m.overlapWith(cad.Shape{Box: &box}, halvings)
	// A box that only touches the material means the face or the edge that it touches.
	for _, axes := range []Axes{X, Y, Z, X | Y, X | Z, Y | Z} {
		if o.total == 0 && axes&spanOf(picked) == 0 {
			flat := withSides(box, picked, axes)
			o = m.overlapWith(cad.Shape{Box: &flat}, halvings)
		}
	}
	if o.total == 0 {
		return o, false
	}
	surface, fitting := m.compare(box, picked, o)
	if surface != 0 {
		flat := withSides(box, picked, surface)
		if onSurface := m.overlapWith(cad.Shape{Box: &flat}, halvings); onSurface.total > 0 {
			o = onSurface
			fitting |= surface
		}
	}
	return o, fitting != XYZ || !o.wholeVoxels
}

// compare sorts the axes of a box. Along those of surface, it pokes out of the material to pick one plane of nodes. Along
// those of fitting, its material ends at the picked nodes, or it is symmetric about them.
func (m matter) compare(box, picked cad.Box, o overlap) (surface, fitting Axes) {
	tolerance := m.Grid.tolerance()
	reached := picked
	for _, s := range o.samples {
		reached = cad.Box{vec.Min(reached[0], s.point), vec.Max(reached[1], s.point)}
	}
	for axis := range 3 {
		below := picked[0][axis] - box[0][axis]
		above := box[1][axis] - picked[1][axis]
		endsBelow := picked[0][axis]-reached[0][axis] < tolerance/2
		endsAbove := reached[1][axis]-picked[1][axis] < tolerance/2
		if endsBelow && endsAbove || math.Abs(above-below) <= tolerance {
			fitting |= 1 << axis
		}
		pokesOut := endsBelow && below > tolerance || endsAbove && above > tolerance
		if pokesOut && !spanOf(picked).Has(axis) {
			surface |= 1 << axis
		}
	}
	return surface, fitting
}

// withSides gives a box the sides of another along some axes.
func withSides(box, other cad.Box, axes Axes) cad.Box {
	for axis := range 3 {
		if axes.Has(axis) {
			box[0][axis] = other[0][axis]
			box[1][axis] = other[1][axis]
		}
	}
	return box
}

func (g Grid) boundsOf(nodes []int) cad.Box {
	box := cad.Box{g.NodePoint(nodes[0]), g.NodePoint(nodes[0])}
	for _, node := range nodes {
		box = cad.Box{vec.Min(box[0], g.NodePoint(node)), vec.Max(box[1], g.NodePoint(node))}
	}
	return box
}
