package bdf

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// meshBodyLoad integrates a force per volume over the solids, by tetrahedra from one point to each outer triangle.
func (t *target) meshBodyLoad(load func(vec.V) vec.V, about vec.V) (force, moment vec.V) {
	// The four-point rule is exact for quadratics, as a linear load's moment is. Each of its points weighs one corner
	// by near, and the others by far.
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
	points := gaussPoints(t.problem)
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
	// Where the voxels fill the mesh exactly, only rounding is left, and the case keeps its loads as they were given.
	if vec.Norm(force)+vec.Norm(moment)/vec.Norm(g.Edges) > 1e-9*size {
		_, rate, _ := vec.Couple(points, weights, moment)
		volume := weights[0] * float64(len(points))
		c.Gravity = vec.Add(c.Gravity, vec.Scale(force, 1/volume))
		c.Spins = append(c.Spins, voxel.Spin{Origin: centre, Acceleration: rate})
	}
}

// gaussPoints lists 2 × 2 × 2 points for each voxel that is not void.
func gaussPoints(p *voxel.Problem) (points []vec.V) {
	for v, role := range p.Roles {
		if role == voxel.Void {
			continue
		}
		for corner := range 8 {
			point := p.Grid.VoxelCentre(v)
			for a, edge := range p.Grid.Edges {
				point[a] += (float64(corner>>a&1) - 0.5) * edge / math.Sqrt(3)
			}
			points = append(points, point)
		}
	}
	return points
}
