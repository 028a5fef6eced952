package simp

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// mirrors holds, per axis and design, 0.5 if the problem is its own mirror image, and 0 if not.
//
// In exact arithmetic a symmetric problem keeps a symmetric design. That state is often unstable, so the last digits
// of an iterative solve would otherwise decide which lopsided design comes out. Runs without projection are left
// alone, like the textbook codes that they follow.
type mirrors [3][]float64

func findMirrors(starts []voxel.Design) (m mirrors) {
	for i, start := range starts {
		held := start.Problem.Held()
		for axis := range m {
			if start.Problem.Grid.Shape[axis] > 1 && isSymmetric(start, held, axis) {
				m[axis] = append(m[axis], make([]float64, len(starts)-len(m[axis]))...)
				m[axis][i] = 0.5
			}
		}
	}
	return m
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

// even averages a gradient with its mirror images, in place.
func (m mirrors) even(gradient *tensor.Tensor) {
	for axis, shares := range m {
		if shares == nil {
			continue
		}
		step := raw.Keep(tensor.Sub(tensor.Flip(gradient, axis+1), gradient))
		mean := tensor.Add(gradient, tensor.Mul(step, raw.Upload(gradient.Device(), shares, len(shares), 1, 1, 1)))
		gradient.Assign(mean)
		tensor.Release(mean)
		step.Free()
	}
}
