package setup

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// HasFixedLoads reports whether a problem's loads are forces that do not depend on its design.
func HasFixedLoads(p *voxel.Problem) bool {
	return !slices.ContainsFunc(p.Cases, func(c voxel.LoadCase) bool { return c.HasBodyLoad() || c.HasDisplacement() })
}

// Mirrors says along which axes a problem, with its density if it has one, is its own mirror image under each load case.
func Mirrors(start voxel.Design) [3]bool { return findMirrors(start, false) }

// MirrorsAcrossCases also lets two load cases of one weight be each other's image.
func MirrorsAcrossCases(start voxel.Design) [3]bool { return findMirrors(start, true) }

func findMirrors(start voxel.Design, acrossCases bool) (mirrored [3]bool) {
	p := start.Problem
	if !HasFixedLoads(p) {
		return mirrored
	}
	held := p.Held()
	forces := make([][]voxel.Load, len(p.Cases))
	for c := range forces {
		forces[c] = p.NodalForces(c)
	}
	for axis, side := range p.Grid.Shape {
		mirrored[axis] = side > 1 && haveImages(p, forces, axis, acrossCases) && lattice.IsMirrored(held, p.Grid.NodeShape(), axis) &&
			lattice.IsMirrored(p.Roles, p.Grid.Shape, axis) && lattice.IsMirrored(start.Density, p.Grid.Shape, axis)
	}
	return mirrored
}

// haveImages reports whether each case's forces are their own mirror image or, across cases, can be paired with one.
func haveImages(p *voxel.Problem, forces [][]voxel.Load, axis int, acrossCases bool) bool {
	isImage := func(c, other int) bool {
		// Reversing a load changes no design.
		return cmp.Or(p.Cases[c].Weight, 1) == cmp.Or(p.Cases[other].Weight, 1) && len(forces[c]) == len(forces[other]) &&
			(isMirroredLoad(forces[c], forces[other], p.Grid, axis, 1) || isMirroredLoad(forces[c], forces[other], p.Grid, axis, -1))
	}
	var unpaired []int
	for c := range forces {
		if isImage(c, c) {
			continue
		}
		if !acrossCases {
			return false
		}
		if i := slices.IndexFunc(unpaired, func(other int) bool { return isImage(c, other) }); i >= 0 {
			unpaired = slices.Delete(unpaired, i, i+1)
		} else {
			unpaired = append(unpaired, c)
		}
	}
	return len(unpaired) == 0
}

func isMirroredLoad(forces, images []voxel.Load, grid voxel.Grid, axis int, sign float64) bool {
	return !slices.ContainsFunc(forces, func(f voxel.Load) bool {
		i, found := slices.BinarySearchFunc(images, lattice.Image(grid.NodeShape(), axis, f.Index), func(l voxel.Load, node int) int { return l.Index - node })
		f.Value[axis] = -f.Value[axis]
		return !found || vec.Norm(vec.Sub(images[i].Value, vec.Scale(f.Value, sign))) > 1e-12*vec.Norm(f.Value)
	})
}
