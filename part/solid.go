package part

import (
	"math"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/surface"
)

// A solid is the part as a function: (the design ∪ what is always solid) ∩ the design space.
type solid struct {
	*space
	*field
	// steps, unless nil, marks the voxels whose boxes are the design, in place of the field.
	steps []bool
}

// Depth implements surface.Solid.
func (s *solid) Depth(p vec.V) cad.Depth {
	var d cad.Depth
	if s.steps != nil {
		d = cad.Union(boxesDepth(s.grid, s.steps, p), s.keptDepth(p))
	} else {
		d = filleted(s.depth(p), s.keptDepth(p), s.fillet)
	}
	if s.solids != nil {
		d = cad.Union(d, boxesDepth(s.grid, s.solids, p))
	}
	// Outside is outside, and the design space can be slow to ask.
	if d.Value < -s.reach/100 {
		return d
	}
	return s.cut(d, p)
}

// filleted is the union of two solids, with the crease between them rounded over about a width. A crease is a notch.
func filleted(a, b cad.Depth, width float64) cad.Depth {
	if b.Value > a.Value {
		a, b = b, a
	}
	closeness := 1 - (a.Value-b.Value)/width
	if !(closeness > 0) {
		return a
	}
	return cad.Depth{
		Value:  a.Value + closeness*closeness*width/4,
		Inward: vec.Add(a.Inward, vec.Scale(vec.Sub(b.Inward, a.Inward), closeness/2)),
	}
}

// Admits implements surface.Solid.
func (s *solid) Admits(p vec.V) bool {
	return s.allows(p)
}

// sample lays so many samples along each edge of a voxel, and a border around them all.
func (s *solid) sample(perEdge int) *surface.Samples {
	g := s.grid
	counts := [3]int{perEdge, perEdge, perEdge}
	if s.problem.IsPlane() {
		counts[2] = 1
	}
	samples := &surface.Samples{}
	var voxels [3]int
	for axis, extent := range inVoxels(g, s.bounds[1]) {
		voxels[axis] = int(math.Ceil(extent - 1e-6))
		samples.Shape[axis] = voxels[axis]*counts[axis] + 2
		samples.Step[axis] = g.Edges[axis] / float64(counts[axis])
		samples.Origin[axis] = g.Origin[axis] - samples.Step[axis]/2
	}
	samples.Inside = make([]bool, lattice.Volume(samples.Shape))
	each(lattice.Volume(voxels), func(v int) {
		at := lattice.Position(voxels, v)
		isFull, isPlain := s.plainly(at)
		if isPlain && !isFull {
			return
		}
		first := [3]int{at[0]*counts[0] + 1, at[1]*counts[1] + 1, at[2]*counts[2] + 1}
		within(samples.Shape, first, lattice.Corner(moved(first, counts), 7, -1), func(sample [3]int) {
			// Two shapes that abut have a depth of zero between them, which is inside.
			inside := isPlain || s.Depth(samples.Point(asVector(sample))).Value > -1e-9*s.reach
			samples.Inside[lattice.Index(samples.Shape, sample)] = inside
		})
	})
	return samples
}

// plainly reports whether a voxel is all full or all empty, where that can be told without sampling it.
func (s *solid) plainly(at [3]int) (isFull, isPlain bool) {
	if !lattice.Inside(s.grid.Shape, at) {
		return false, false
	}
	v, voxels := s.grid.Voxel(at), around(s.grid.Shape, at)
	switch {
	case s.allowed[v] < -s.reach || s.voids != nil && s.voids[v]:
		return false, true
	case straddles(s.coefficients, &voxels, s.level):
		return false, false
	case s.coefficients[v] > s.level:
		return true, s.allowed[v] > s.reach
	}
	return false, s.kept[v] < -s.reach-s.fillet
}
