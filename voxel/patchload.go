package voxel

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// fitToSurface replaces a case's forces from the first on, which load a region's faces, by those of the exact surface
// in the region. They stay on the same nodes, and stay as they are if the faces are that surface.
func (p *Problem) fitToSurface(loadCase, first int, region Region, faces []face, forceOn func(crossing) Vector) {
	if len(faces) == 0 {
		return
	}
	patch := p.exactPatch(region, faces)
	if len(patch) == 0 {
		return
	}
	stepped := merged(slices.Clone(p.Cases[loadCase].Forces[first:]), vec.Add)
	nodes := make([]int, len(stepped))
	for i, load := range stepped {
		nodes[i] = load.Index
	}
	forces := p.Grid.equivalentForces(patch, nodes, forceOn)
	if p.IsPlane() {
		// What rounding leaves across the plane would be refused as a load along z.
		for i := range forces {
			forces[i][2] = stepped[i].Value[2]
		}
	}
	largest, difference := 0.0, 0.0
	for i, load := range stepped {
		largest = max(largest, vec.Norm(load.Value))
		difference = max(difference, vec.Norm(vec.Sub(load.Value, forces[i])))
	}
	// This forgives as much as the grid's tolerance does.
	const sameForce = 1e-3
	if difference <= sameForce*largest {
		return
	}
	p.Cases[loadCase].Forces = p.Cases[loadCase].Forces[:first]
	for i, node := range nodes {
		p.addNodeLoad(loadCase, node, forces[i])
	}
}

// equivalentForces hands the forces on a patch to the nearest of some nodes, which are in order and make up whole faces.
// What that leaves of the resultant and of its moment is spread over them all.
func (g Grid) equivalentForces(patch []crossing, nodes []int, forceOn func(crossing) Vector) []Vector {
	points := g.nodePoints(nodes)
	shares := slices.Repeat([]float64{1 / float64(len(nodes))}, len(nodes))
	centre, _, _ := vec.Couple(points, shares, Vector{})
	forces := make([]Vector, len(nodes))
	var forceLeft, momentLeft Vector
	for _, c := range patch {
		force := forceOn(c)
		forceLeft = vec.Add(forceLeft, force)
		momentLeft = vec.Add(momentLeft, vec.Cross(vec.Sub(c.point, centre), force))
		for _, part := range g.portions(c.point, setOf(nodes)) {
			i, _ := slices.BinarySearch(nodes, part.node)
			forces[i] = vec.Add(forces[i], vec.Scale(force, part.share))
		}
	}
	for i, force := range forces {
		forceLeft = vec.Sub(forceLeft, force)
		momentLeft = vec.Sub(momentLeft, vec.Cross(vec.Sub(points[i], centre), force))
	}
	// A face's corners have an arm for any moment.
	_, rate, _ := vec.Couple(points, shares, momentLeft)
	for i, point := range points {
		rest := vec.Add(forceLeft, vec.Cross(rate, vec.Sub(point, centre)))
		forces[i] = vec.Add(forces[i], vec.Scale(rest, shares[i]))
	}
	return forces
}
