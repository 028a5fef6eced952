package setup

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Mirrors says along which axes a problem, with its density if it has one, is its own mirror image.
func Mirrors(start voxel.Design) (mirrored [3]bool) {
	held := start.Problem.Held()
	for axis, side := range start.Problem.Grid.Shape {
		mirrored[axis] = side > 1 && isSymmetric(start, held, axis)
	}
	return mirrored
}

func isSymmetric(start voxel.Design, held []voxel.Axes, axis int) bool {
	p := start.Problem
	for c, loadCase := range p.Cases {
		if loadCase.HasBodyLoad() || loadCase.HasDisplacement() {
			return false
		}
		// Reversing a load changes no design.
		if forces := p.NodalForces(c); !isMirroredLoad(forces, p.Grid, axis, 1) && !isMirroredLoad(forces, p.Grid, axis, -1) {
			return false
		}
	}
	return lattice.IsMirrored(held, p.Grid.NodeShape(), axis) && lattice.IsMirrored(p.Roles, p.Grid.Shape, axis) &&
		lattice.IsMirrored(start.Density, p.Grid.Shape, axis)
}

func isMirroredLoad(forces []voxel.Load, grid voxel.Grid, axis int, sign float64) bool {
	return !slices.ContainsFunc(forces, func(f voxel.Load) bool {
		i, found := slices.BinarySearchFunc(forces, lattice.Image(grid.NodeShape(), axis, f.Index), func(l voxel.Load, node int) int { return l.Index - node })
		f.Value[axis] = -f.Value[axis]
		return !found || vec.Norm(vec.Sub(forces[i].Value, vec.Scale(f.Value, sign))) > 1e-12*vec.Norm(f.Value)
	})
}
