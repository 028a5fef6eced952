package voxel

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// A crossing is where a line along an axis passes through the exact surface.
type crossing struct {
	point Vector
	// shadow is the area that the line stands for, as a vector along the line that points out of the material.
	shadow Vector
	// outward is the surface's normal.
	outward Vector
}

// area is the crossing's part of the surface. Lines along axis k see dA·|n_k| of it; weighting them with |n_k| adds
// up to dA over the three axes.
func (c crossing) area() float64 { return math.Abs(vec.Dot(c.shadow, c.outward)) }

// A patchFinder sends lines along each axis through a region, to find the exact surface in it.
type patchFinder struct {
	matter matter
	shape  cad.Shape
}

// patchIn finds the surface in a shape that holds about so many faces. It finds none where the shapes are not known.
func (m matter) patchIn(shape cad.Shape, faces int) (patch []crossing) {
	f := patchFinder{m, shape}
	bounds := m.clipped(shape.Bounds())
	axes := 3
	if m.IsPlane() {
		bounds = withSides(bounds, m.bounds, Z)
		axes = 2
	}
	if !f.knowsAllIn(bounds) {
		return nil
	}
	pattern := linePattern(faces)
	for axis := range axes {
		side := bounds
		side[1][axis] = side[0][axis]
		if spanOf(side) != XYZ&^(1<<axis) {
			continue
		}
		// The lines reach past a surface that lies on the region's border.
		reach := bounds.Grown(vec.Scale(vec.Axis(axis), 2*m.Grid.tolerance()))
		for cell := range m.Grid.cells(side) {
			stretches := f.stretches(nil, withSides(cell, reach, 1<<axis), axis)
			size := sizeOf(cell)
			for _, place := range pattern {
				through := cell[0]
				through[(axis+1)%3] += place[0] * size[(axis+1)%3]
				through[(axis+2)%3] += place[1] * size[(axis+2)%3]
				for _, c := range f.crossings(through, axis, stretches) {
					c.shadow = vec.Scale(c.shadow, measureOf(cell)/float64(len(pattern)))
					patch = append(patch, c)
				}
			}
		}
	}
	return patch
}

// linePattern places lines in the unit square, the fewer the larger the region is. They are a Fibonacci lattice, whose
// points all differ in each coordinate and so locate straight edges well, mirrored so that symmetric loads stay symmetric.
func linePattern(faces int) (places [][2]float64) {
	const mostPoints, budget = 34, 8000
	stride, count := 1, 2
	for count < mostPoints && (stride+count)*faces <= budget {
		stride, count = count, stride+count
	}
	for i := range count {
		u := (float64(i) + 0.5) / float64(2*count)
		v := (float64(i*stride%count) + 0.5) / float64(2*count)
		places = append(places, [2]float64{u, v}, [2]float64{1 - u, v}, [2]float64{u, 1 - v}, [2]float64{1 - u, 1 - v})
	}
	return places
}

// knowsAllIn reports whether the shapes explain each voxel that is in or next to the region.
func (f patchFinder) knowsAllIn(bounds cad.Box) bool {
	g := f.matter.Grid
	near := bounds.Grown(vec.Scale(g.Edges, 0.25))
	for at := range positions(g.voxelNearest(near[0]), g.voxelNearest(near[1])) {
		if f.shape.Contains(g.point(at, 0.5), vec.Norm(g.Edges)) && !f.matter.knows(g.Voxel(at)) {
			return false
		}
	}
	return true
}

// probed is the point that answers for another. In a plane problem that is in the middle of the slab, as the faces' centres are.
func (f patchFinder) probed(point Vector) Vector {
	if f.matter.IsPlane() {
		point[2] = centreOf(f.matter.bounds)[2]
	}
	return point
}

func (f patchFinder) depth(point Vector, reach float64) cad.Depth {
	point = f.probed(point)
	bounds := f.matter.bounds
	if f.matter.IsPlane() {
		bounds = bounds.Grown(Vector{2: math.Inf(1)})
	}
	return cad.Intersection(f.matter.depth(point, reach), bounds.Depth(point))
}

// A stretch is a range along an axis that is too short for a line to cross the surface twice.
type stretch struct{ from, to float64 }

// stretches appends, in order, those of a column that come near both the surface and the region.
func (f patchFinder) stretches(found []stretch, column cad.Box, axis int) []stretch {
	g := f.matter.Grid
	centre := centreOf(column)
	radius := vec.Norm(vec.Sub(f.probed(column[1]), f.probed(centre))) + g.tolerance()
	if !f.shape.Contains(f.probed(centre), radius) || math.Abs(f.depth(centre, 2*radius).Value) > radius {
		return found
	}
	const longest = 0.7 // voxels
	if sizeOf(column)[axis] < longest*g.Edges[axis] {
		return append(found, stretch{column[0][axis], column[1][axis]})
	}
	lower, upper := column, column
	lower[1][axis] = centre[axis]
	upper[0][axis] = centre[axis]
	return f.stretches(f.stretches(found, lower, axis), upper, axis)
}

// crossings lists those of the line through a point that are in the region. Their shadows have length 1.
func (f patchFinder) crossings(through Vector, axis int, stretches []stretch) (found []crossing) {
	tolerance := f.matter.Grid.tolerance()
	var endsInside bool
	for i, s := range stretches {
		from, to := through, through
		from[axis] = s.from
		to[axis] = s.to
		startsInside := endsInside
		if i == 0 || stretches[i-1].to != s.from {
			startsInside = f.depth(from, tolerance).Value > 0
		}
		endsInside = f.depth(to, tolerance).Value > 0
		if startsInside == endsInside {
			continue
		}
		if endsInside {
			from, to = to, from
		}
		c := f.between(from, to, axis)
		// Where two shapes abut, a line may leave and enter at one point.
		if last := len(found) - 1; last >= 0 && c.point[axis]-found[last].point[axis] < tolerance {
			found = found[:last]
		} else if f.shape.Contains(f.probed(c.point), tolerance) {
			found = append(found, c)
		}
	}
	return found
}

// between finds the surface by Newton's method, and by bisection where that would leave the bracket.
func (f patchFinder) between(inside, outside Vector, axis int) crossing {
	const mostSteps = 30
	edge := f.matter.Grid.Edges[axis]
	c := crossing{point: centreOf(cad.Box{inside, outside}), shadow: vec.Unit(vec.Sub(outside, inside))}
	for range mostSteps {
		depth := f.depth(c.point, edge)
		c.outward = depth.Negated().Inward
		if depth.Value > 0 {
			inside = c.point
		} else {
			outside = c.point
		}
		step := depth.Value / c.outward[axis]
		if math.Abs(step) < negligible*edge {
			break
		}
		c.point[axis] += step
		if !(Box{inside, outside}).Contains(c.point, negligible*edge) {
			c.point = centreOf(cad.Box{inside, outside})
		}
	}
	return c
}

// exactPatch is the surface that a region means by the faces that it picks, or nothing if that is not known.
func (p *Problem) exactPatch(region Region, faces []face) []crossing {
	if snapped, isSnapped := region.(Snapped); isSnapped {
		if patch := p.exactPatch(snapped.Region, faces); len(patch) > 0 {
			return patch
		}
	}
	shape, known := shapeOf(region)
	if !known {
		return nil
	}
	patch := p.matter().patchIn(shape, len(faces))
	normal := faces[0].normal()
	facesOneWay := !slices.ContainsFunc(faces, func(f face) bool { return f.normal() != normal })
	if facesOneWay && (shape.Box != nil || shape.Margin > 0) {
		// The region was made thick to catch one face, and does not mean the rims of those beside it.
		const grazing = 0.1
		patch = slices.DeleteFunc(patch, func(c crossing) bool { return vec.Dot(c.outward, normal) < grazing })
	}
	return patch
}
