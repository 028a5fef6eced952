// Package buckle poses linear buckling for package eigen.
//
// A load's stress σ changes the stiffness by the geometric stiffness G, with
//
//	vᵀGu = ∫ Σ σⱼₗ·∂ⱼvᵢ·∂ₗuᵢ dx
//
// and the body buckles at the multiple λ of the load where (K + λG)φ = 0. That is −Gφ = μKφ with μ = 1/λ, so the lowest
// positive factors are the largest μ, and K need not be shifted. See Ferrari and Sigmund (2019), Struct. Multidiscip.
// Optim. 59, 1401.
//
// σ is the whole polynomial inside each voxel, since a thin member in bending has no stress at its voxels' centres. The
// integral is exact, and equals that at 2×2×2 Gauss points. u and v are trilinear: incompatible modes shape σ and K, but
// have no rows in G.
//
// G treats the three components alike, so a voxel has one symmetric matrix over the modes of package hex.
package buckle

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/eigen"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// negligible is the share of the largest |μ| below which a value stands for no buckling at all. Under tension the
// largest μ lie in a cluster at zero, which no iteration could tell apart.
const negligible = 1e-3

// Prestress is the state of a loaded body, or a gradient by that state.
type Prestress struct {
	// Displacement is [node, 3].
	Displacement []float64
	// Share is the part of solid material's stress that each voxel carries.
	Share []float64
}

// Problem is the eigenproblem of a structure under a prestress.
func Problem(s *solver.Structure, stiffness eigen.Stiffness, prestress Prestress, settings solver.Settings) *eigen.Problem {
	matrices := voxelMatrices(s.Body, prestress)
	return &eigen.Problem{
		Size: s.NodalSize(), Stiffness: stiffness, Negligible: negligible, Settings: settings,
		Second: func(y, x []float64) {
			soften(y, x, matrices, s.Body)
			s.ZeroHeld(y)
		},
	}
}

// hadamardTransposed takes the forces on the modes to those on the corners.
func hadamardTransposed(v *[8]float64) {
	a, b, c, d, e, f, g, h := v[0]-v[1], v[0]+v[1], v[2]-v[3], v[2]+v[3], v[4]-v[5], v[4]+v[5], v[6]-v[7], v[6]+v[7]
	a, b, c, d, e, f, g, h = a-c, b-d, a+c, b+d, e-g, f-h, e+g, f+h
	*v = [8]float64{a - e, b - f, c - g, d - h, a + e, b + f, c + g, d + h}
}

// eachVoxel visits each voxel with the place of its lowest node in a vector [node, 3].
func eachVoxel(shape [3]int, visit func(voxel, first int)) {
	nodes := lattice.Nodes(shape)
	voxel := 0
	for i := range shape[0] {
		for j := range shape[1] {
			for k := range shape[2] {
				visit(voxel, 3*((i*nodes[1]+j)*nodes[2]+k))
				voxel++
			}
		}
	}
}

// gather sets a to the amplitudes of the voxel whose lowest node starts x.
func (a *amplitudes) gather(x []float64, offsets *[8]int) {
	for corner, offset := range offsets {
		node := x[offset : offset+3]
		for i := range a {
			a[i][corner] = node[i]
		}
	}
	for i := range a {
		hex.Amplitudes(&a[i])
	}
}

// scatter is the transpose of gather. It adds scale times the result to y, and overwrites a.
func (a *amplitudes) scatter(y []float64, offsets *[8]int, scale float64) {
	for i := range a {
		hadamardTransposed(&a[i])
	}
	for corner, offset := range offsets {
		node := y[offset : offset+3]
		for i := range a {
			node[i] += scale * a[i][corner]
		}
	}
}

// voxelMatrices returns each voxel's part of G.
func voxelMatrices(body solver.Body, prestress Prestress) []modeMatrix {
	matrices := make([]modeMatrix, body.Voxels())
	terms, offsets := termsOf(body), body.CornerOffsets()
	var u amplitudes
	eachVoxel(body.Shape, func(voxel, first int) {
		if share := prestress.Share[voxel]; share != 0 {
			u.gather(prestress.Displacement[first:], &offsets)
			matrices[voxel] = terms.matrix(&u, share)
		}
	})
	return matrices
}

// soften sets y to −Gx.
func soften(y, x []float64, matrices []modeMatrix, body solver.Body) {
	clear(y)
	offsets := body.CornerOffsets()
	var a amplitudes
	eachVoxel(body.Shape, func(voxel, first int) {
		matrix := &matrices[voxel]
		if *matrix == (modeMatrix{}) {
			return
		}
		a.gather(x[first:], &offsets)
		for i := range a {
			matrix.multiply(&a[i])
		}
		a.scatter(y[first:], &offsets, -1)
	})
}

// AddGradient adds weight times the gradient of a mode's μ by the prestress, and by each voxel's share of Young's modulus.
// With φᵀKφ = 1, that is dμ = −φᵀ(dG + μ·dK)φ.
func AddGradient(dprestress Prestress, dmodulus []float64, prestress Prestress, mode eigen.Mode, weight float64, body solver.Body) {
	terms, offsets := termsOf(body), body.CornerOffsets()
	couplings, modal := body.Couplings(), body.Modal()
	var shape, u amplitudes
	eachVoxel(body.Shape, func(voxel, first int) {
		shape.gather(mode.Shape[first:], &offsets)
		energy := 0.0
		for i, c := range couplings {
			energy += modal[i] * shape[c.Row.Component][c.Row.Mode] * shape[c.Column.Component][c.Column.Mode]
		}
		dmodulus[voxel] -= weight * mode.Value * body.Modulus * energy

		// The voxel's φᵀGφ is share·(slope·u), linear in both.
		slope := terms.slope(&shape)
		u.gather(prestress.Displacement[first:], &offsets)
		dprestress.Share[voxel] -= weight * slope.dot(&u)
		slope.scatter(dprestress.Displacement[first:], &offsets, -weight*prestress.Share[voxel])
	})
}
