package models

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A facet is a triangle of a hull, seen anticlockwise from outside. Its corners are whole numbers, so every test on
// it is exact and the hull turns with the grid.
type facet [3]vec.V

func (f facet) height(p vec.V) float64 {
	return vec.Dot(vec.Cross(vec.Sub(f[1], f[0]), vec.Sub(f[2], f[0])), vec.Sub(p, f[0]))
}

// hullField marks the voxels whose centre is in the convex hull of those that are solid, supported or loaded.
func hullField(p *voxel.Problem) []float64 {
	supports, forces := supportField(p), forceField(p)
	marked := func(at [3]int) bool {
		v := p.Grid.Voxel(at)
		return lattice.Inside(p.Grid.Shape, at) &&
			(p.Roles[v] == voxel.Solid || vec.V(supports[3*v:]) != vec.V{} || vec.V(forces[3*v:]) != vec.V{})
	}
	point := func(at [3]int) vec.V { return vec.V{float64(at[0]), float64(at[1]), float64(at[2])} }
	var hull []facet
	for v := range p.Roles {
		at := p.Grid.VoxelAt(v)
		if !marked(at) {
			continue
		}
		corner := func(c int) vec.V { return point(lattice.Corner(at, c, 1)) }
		if hull == nil {
			o, x, y, z := corner(0), corner(1), corner(2), corner(4)
			hull = []facet{{o, y, x}, {o, x, z}, {o, z, y}, {x, y, z}}
		}
		for c := range 8 {
			hull = grown(hull, corner(c))
		}
	}
	values := make([]float64, len(p.Roles))
	for v := range values {
		centre := vec.Add(point(p.Grid.VoxelAt(v)), vec.V{0.5, 0.5, 0.5})
		if hull != nil && !slices.ContainsFunc(hull, func(f facet) bool { return f.height(centre) > 0 }) {
			values[v] = 1
		}
	}
	return values
}

// grown replaces the facets that a point sees by a fan from the point to their rim.
func grown(hull []facet, p vec.V) []facet {
	var edges [][2]vec.V
	hull = slices.DeleteFunc(hull, func(f facet) bool {
		seen := f.height(p) > 0
		if seen {
			edges = append(edges, [2]vec.V{f[0], f[1]}, [2]vec.V{f[1], f[2]}, [2]vec.V{f[2], f[0]})
		}
		return seen
	})
	for _, e := range edges {
		if !slices.Contains(edges, [2]vec.V{e[1], e[0]}) {
			hull = append(hull, facet{e[0], e[1], p})
		}
	}
	return hull
}
