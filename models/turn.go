package models

import (
	"cmp"
	"maps"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Apply returns the image of a design and all of its problem. A flipped axis is mirrored about the grid's middle. A
// plane problem stays valid only if z stays z.
func (s Symmetry) Apply(d voxel.Design) voxel.Design {
	old := d.Problem
	voxels, nodes := old.Grid.Shape, old.Grid.NodeShape()
	p := *old
	p.Grid = voxel.Grid{Shape: permuted(s, voxels), Edges: permuted(s, old.Grid.Edges), Origin: permuted(s, old.Grid.Origin)}
	p.Roles = moved(s, voxels, old.Roles)
	p.Supports = s.supports(nodes, old.Supports)
	p.VoxelSupports = s.supports(voxels, old.VoxelSupports)
	p.Regions = maps.Clone(old.Regions)
	for name, region := range old.Regions {
		// The order stays, since a constraint's weights follow it.
		p.Regions[name] = mapped(region, func(v int) int { return s.place(voxels, v) })
	}
	p.Cases = mapped(old.Cases, func(c voxel.LoadCase) voxel.LoadCase {
		c.Forces = s.loads(nodes, c.Forces)
		c.ForceDensities = s.loads(voxels, c.ForceDensities)
		c.Displacements = s.loads(nodes, c.Displacements)
		c.Gravity = s.vector(c.Gravity, s.Negate)
		c.Spins = mapped(c.Spins, func(spin voxel.Spin) voxel.Spin { return s.spin(p.Grid, spin) })
		return c
	})
	return voxel.Design{Problem: &p, Density: moved(s, voxels, d.Density)}
}

// mapped keeps a nil list nil.
func mapped[T any](list []T, f func(T) T) []T {
	image := slices.Clone(list)
	for i, item := range list {
		image[i] = f(item)
	}
	return image
}

func moved[T any](s Symmetry, shape [3]int, values []T) []T {
	image := slices.Clone(values)
	for i, v := range values {
		image[s.place(shape, i)] = v
	}
	return image
}

func (s Symmetry) supports(shape [3]int, supports []voxel.Support) []voxel.Support {
	return mapped(supports, func(support voxel.Support) voxel.Support {
		var axes voxel.Axes
		for a, from := range s.Axes {
			if support.Axes.Has(from) {
				axes |= 1 << a
			}
		}
		return voxel.Support{Index: s.place(shape, support.Index), Axes: axes}
	})
}

func (s Symmetry) loads(shape [3]int, loads []voxel.Load) []voxel.Load {
	return mapped(loads, func(load voxel.Load) voxel.Load {
		return voxel.Load{Index: s.place(shape, load.Index), Value: s.vector(load.Value, s.Negate)}
	})
}

func (s Symmetry) vector(v voxel.Vector, reverse bool) voxel.Vector {
	v = permuted(s, v)
	for a := range v {
		if s.Flip[a] != reverse {
			v[a] = -v[a]
		}
	}
	return v
}

// spin takes the grid after the turn.
func (s Symmetry) spin(grid voxel.Grid, spin voxel.Spin) voxel.Spin {
	spin.Origin = permuted(s, spin.Origin)
	for a, flip := range s.Flip {
		if flip {
			spin.Origin[a] = 2*grid.Origin[a] + float64(grid.Shape[a])*grid.Edges[a] - spin.Origin[a]
		}
	}
	// A mirror reverses the sense of a rotation.
	x, y, z := s.vector(vec.Axis(0), false), s.vector(vec.Axis(1), false), s.vector(vec.Axis(2), false)
	mirrors := vec.Dot(vec.Cross(x, y), z) < 0
	spin.Velocity = s.vector(spin.Velocity, mirrors)
	spin.Acceleration = s.vector(spin.Acceleration, mirrors)
	if s.Negate {
		// The centrifugal force does not depend on the velocity's sign.
		spin.Factor = -cmp.Or(spin.Factor, 1)
	}
	return spin
}
