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
	g, best := t.problem.Grid, math.Inf(1)
	var scaled vec.V
	for a := range scaled {
		scaled[a] = (point[a] - g.Origin[a]) / g.Edges[a]
	}
	for radius := 1; radius <= reach && best > float64(radius-1); radius++ {
		size := [3]int{2*radius + 1, 2*radius + 1, 2*radius + 1}
		for i := range lattice.Volume(size) {
			at := lattice.Position(size, i)
			var offset vec.V
			for a := range at {
				at[a] += int(math.Floor(min(max(scaled[a], -1e9), 1e9))) - radius
				offset[a] = scaled[a] - float64(at[a])
			}
			distance := vec.Norm(vec.Sub(offset, vec.V{0.5, 0.5, 0.5}))
			if lattice.Inside(g.Shape, at) && t.problem.Roles[g.Voxel(at)] != voxel.Void && distance < best {
				nearest, local, best = g.Voxel(at), offset, distance
			}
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
			if whole := math.Round(s); math.Abs(s-whole) < 1e-11 {
				s = whole
			}
			share *= [2]float64{1 - s, s}[corner>>a&1]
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

func (t *target) nearestNode(c *card, point vec.V) (nearest int) {
	v, local := t.locate(c, point)
	for a, s := range local {
		if s > 0.5 {
			nearest |= 1 << a
		}
	}
	return t.problem.Grid.Corners(v)[nearest]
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

// integrate visits Gauss points of a face, a few per voxel, with the corners' weights and the area vector. A triangle
// is a quadrilateral with its last corner twice.
func (t *target) integrate(f face, visit func(point vec.V, weights [4]float64, area vec.V)) {
	p := [4]vec.V{t.points[f[0]], t.points[f[1]], t.points[f[2]], t.points[f[len(f)-1]]}
	cuts := func(a, b vec.V) int {
		longest := 0.0
		for axis, edge := range t.problem.Grid.Edges {
			longest = max(longest, math.Abs(a[axis])/edge, math.Abs(b[axis])/edge)
		}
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
			area := vec.Cross(mix([4]float64{v - 1, 1 - v, v, -v}), mix([4]float64{u - 1, -u, u, 1 - u}))
			visit(mix(weights), weights, vec.Scale(area, gaussWeights[i%3]*gaussWeights[j%3]/float64(nu*nv)))
		}
	}
}

// meshBodyLoad integrates a force per volume over the solids, by tetrahedra from one point to each outer triangle.
func (t *target) meshBodyLoad(load func(vec.V) vec.V, about vec.V) (force, moment vec.V) {
	near, far := (5+3*math.Sqrt(5))/20, (5-math.Sqrt(5))/20
	for _, triangle := range t.triangles(t.surface) {
		arms := [4]vec.V{{}, vec.Sub(triangle[0], about), vec.Sub(triangle[1], about), vec.Sub(triangle[2], about)}
		volume := vec.Dot(arms[1], vec.Cross(arms[2], arms[3])) / 6
		sum := vec.Add(arms[1], vec.Add(arms[2], arms[3]))
		for _, corner := range arms {
			arm := vec.Add(vec.Scale(sum, far), vec.Scale(corner, near-far))
			part := vec.Scale(load(vec.Add(about, arm)), volume/4)
			force = vec.Add(force, part)
			moment = vec.Add(moment, vec.Cross(arm, part))
		}
	}
	return force, moment
}

// matchBodyLoad adds the small uniform and angular accelerations that give the voxels' body load the force and the
// moment that it has on the mesh.
func (t *target) matchBodyLoad(c *voxel.LoadCase) {
	g := t.problem.Grid
	var points []vec.V
	for v, role := range t.problem.Roles {
		for i := 0; i < 8 && role != voxel.Void; i++ {
			point := g.VoxelCentre(v)
			for a, edge := range g.Edges {
				point[a] += (float64(i>>a&1) - 0.5) * edge / math.Sqrt(3)
			}
			points = append(points, point)
		}
	}
	weights := slices.Repeat([]float64{g.VoxelVolume() / 8}, len(points))
	centre, _, _ := vec.Couple(points, weights, vec.V{})
	force, moment := t.meshBodyLoad(c.BodyLoad, centre)
	size := 0.0
	for i, point := range points {
		part := vec.Scale(c.BodyLoad(point), weights[i])
		force = vec.Sub(force, part)
		moment = vec.Sub(moment, vec.Cross(vec.Sub(point, centre), part))
		size += vec.Norm(part)
	}
	if vec.Norm(force)+vec.Norm(moment)/vec.Norm(g.Edges) > 1e-9*size {
		_, rate, _ := vec.Couple(points, weights, moment)
		c.Gravity = vec.Add(c.Gravity, vec.Scale(force, 1/(weights[0]*float64(len(points)))))
		c.Spins = append(c.Spins, voxel.Spin{Origin: centre, Acceleration: rate})
	}
}
