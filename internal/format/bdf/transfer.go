package bdf

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// target puts a deck's points on a problem's voxels.
type target struct {
	*Deck
	problem *voxel.Problem
	surface []face
}

// reach is how many voxels a point may lie outside the part.
const reach = 3

// locate returns the voxel of the part nearest to a point, and the point's place in it, from 0 to 1 if inside.
func (t *target) locate(c *card, point vec.V) (nearest int, local vec.V) {
	// farthest keeps a position within the range of an int.
	const farthest = 1e9
	g := t.problem.Grid
	best := math.Inf(1)
	var scaled vec.V
	for a := range scaled {
		scaled[a] = (point[a] - g.Origin[a]) / g.Edges[a]
	}
	for radius := 1; radius <= reach; radius++ {
		size := [3]int{2*radius + 1, 2*radius + 1, 2*radius + 1}
		for i := range lattice.Volume(size) {
			at := lattice.Position(size, i)
			var offset vec.V
			for a := range at {
				at[a] += int(math.Floor(min(max(scaled[a], -farthest), farthest))) - radius
				offset[a] = scaled[a] - float64(at[a])
			}
			distance := vec.Norm(vec.Sub(offset, vec.V{0.5, 0.5, 0.5}))
			if lattice.Inside(g.Shape, at) && t.problem.Roles[g.Voxel(at)] != voxel.Void && distance < best {
				nearest = g.Voxel(at)
				local = offset
				best = distance
			}
		}
		if best <= float64(radius) {
			break // Every voxel farther out is farther away.
		}
	}
	if math.IsInf(best, 1) {
		c.fail("the point %.6g is more than %d voxels from the part; it may be on a wall thinner than a voxel", point, reach)
	}
	return nearest, local
}

// shares visits the corners of the nearest voxel with their trilinear weights. These have the point as their mean,
// also outside the voxel, which keeps a force's moment.
func (t *target) shares(c *card, point vec.V, visit func(node int, share float64)) {
	nearest, local := t.locate(c, point)
	for corner, node := range t.problem.Grid.Corners(nearest) {
		share := 1.0
		for a, s := range local {
			// A point that only rounding keeps off a node loads that node alone.
			if whole := math.Round(s); math.Abs(s-whole) < 1e-11 {
				s = whole
			}
			if corner>>a&1 == 0 {
				s = 1 - s
			}
			share *= s
		}
		if share != 0 {
			visit(node, share)
		}
	}
}

func (t *target) addForce(c *card, loads *voxel.LoadCase, point, force vec.V) {
	t.shares(c, point, func(node int, share float64) {
		loads.Forces = append(loads.Forces, voxel.Load{Index: node, Value: vec.Scale(force, share)})
	})
}

func (t *target) nearestNode(c *card, point vec.V) int {
	v, local := t.locate(c, point)
	corner := 0
	for a, s := range local {
		if s > 0.5 {
			corner |= 1 << a
		}
	}
	return t.problem.Grid.Corners(v)[corner]
}

// addMoment is a couple on the nearest voxel, since a solid's nodes do not turn.
func (t *target) addMoment(c *card, loads *voxel.LoadCase, point, moment vec.V) {
	nearest, _ := t.locate(c, point)
	corners := t.problem.Grid.Corners(nearest)
	var points []vec.V
	for _, node := range corners {
		points = append(points, t.problem.Grid.NodePoint(node))
	}
	centre, rate, _ := vec.Couple(points, slices.Repeat([]float64{1}, 8), moment)
	for i, node := range corners {
		loads.Forces = append(loads.Forces, voxel.Load{Index: node, Value: vec.Cross(rate, vec.Sub(points[i], centre))})
	}
}

// maxCuts bounds the pieces of a face along each of its directions.
const maxCuts = 2048

// integrate cuts a face into pieces of about a voxel, and visits 3 × 3 Gauss points of each, with the corners' bilinear
// weights N and the point's part of the area vector. The face is x(u, v) = Σ Nᵢ(u, v)·pᵢ on the unit square, and its
// area vector is ∂x/∂u × ∂x/∂v du dv.
func (t *target) integrate(f face, visit func(point vec.V, weights [4]float64, area vec.V)) {
	var p [4]vec.V
	for i, grid := range f.quadrilateral() {
		p[i] = t.points[grid]
	}
	cuts := func(a, b vec.V) int {
		longest := 0.0
		for axis, edge := range t.problem.Grid.Edges {
			longest = max(longest, math.Abs(a[axis])/edge, math.Abs(b[axis])/edge)
		}
		// A side that only rounding makes longer than a whole number of voxels gets no further cut.
		return int(min(max(1, math.Ceil(longest-0.01)), maxCuts))
	}
	nu := cuts(vec.Sub(p[1], p[0]), vec.Sub(p[2], p[3]))
	nv := cuts(vec.Sub(p[3], p[0]), vec.Sub(p[2], p[1]))
	mix := func(weights [4]float64) (sum vec.V) {
		for i, w := range weights {
			sum = vec.Add(sum, vec.Scale(p[i], w))
		}
		return sum
	}
	gauss := [3]float64{0.5 - math.Sqrt(0.15), 0.5, 0.5 + math.Sqrt(0.15)}
	gaussWeights := [3]float64{5.0 / 18, 8.0 / 18, 5.0 / 18}
	for i := range 3 * nu {
		for j := range 3 * nv {
			u := (float64(i/3) + gauss[i%3]) / float64(nu)
			v := (float64(j/3) + gauss[j%3]) / float64(nv)
			weights := [4]float64{(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v}
			alongU := mix([4]float64{v - 1, 1 - v, v, -v})
			alongV := mix([4]float64{u - 1, -u, u, 1 - u})
			area := vec.Cross(alongU, alongV)
			visit(mix(weights), weights, vec.Scale(area, gaussWeights[i%3]*gaussWeights[j%3]/float64(nu*nv)))
		}
	}
}
