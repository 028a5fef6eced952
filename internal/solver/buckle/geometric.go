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
// G treats the three components alike. In the Hadamard basis of package hex, with σ constant in a voxel, it couples
// the three linear modes among themselves, and likewise the three bilinear ones.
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

// Problem is the eigenproblem of a structure under a stress [voxel, 6].
func Problem(s *solver.Structure, stiffness eigen.Stiffness, stress []float64, settings solver.Settings) *eigen.Problem {
	return &eigen.Problem{
		Size: s.NodalSize(), Stiffness: stiffness, Negligible: negligible, Settings: settings,
		Second: func(y, x []float64) {
			soften(y, x, stress, s.Body)
			s.ZeroHeld(y)
		},
	}
}

// The modes of package hex, by their monomials.
const (
	modeX   = 1
	modeY   = 2
	modeXY  = 3
	modeZ   = 4
	modeXZ  = 5
	modeYZ  = 6
	modeXYZ = 7
)

// third is the mean of ξ² over an element.
const third = 1.0 / 3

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

func amplitudes(x []float64, offsets *[8]int) (a [8]float64) {
	for corner, offset := range offsets {
		a[corner] = x[offset]
	}
	hex.Amplitudes(&a)
	return a
}

// weights turn a stress component and two amplitudes into an integral over the voxel.
func weights(e hex.Element) (w [6]float64) {
	for i, axes := range hex.VoigtAxes {
		w[i] = e.Volume() * e.Slope(axes[0]) * e.Slope(axes[1])
	}
	return w
}

// soften sets y to −Gx.
func soften(y, x, stress []float64, body solver.Body) {
	clear(y)
	w, offsets := weights(body.Element), body.CornerOffsets()
	eachVoxel(body.Shape, func(voxel, first int) {
		s := [6]float64(stress[6*voxel:])
		if s == [6]float64{} {
			return
		}
		xx, yy, zz := s[0]*w[0], s[1]*w[1], s[2]*w[2]
		yz, xz, xy := s[3]*w[3], s[4]*w[4], s[5]*w[5]
		for at := first; at < first+3; at++ {
			a := amplitudes(x[at:], &offsets)
			forces := [8]float64{
				modeX:   xx*a[modeX] + xy*a[modeY] + xz*a[modeZ],
				modeY:   xy*a[modeX] + yy*a[modeY] + yz*a[modeZ],
				modeZ:   xz*a[modeX] + yz*a[modeY] + zz*a[modeZ],
				modeXY:  third * ((xx+yy)*a[modeXY] + yz*a[modeXZ] + xz*a[modeYZ]),
				modeXZ:  third * (yz*a[modeXY] + (xx+zz)*a[modeXZ] + xy*a[modeYZ]),
				modeYZ:  third * (xz*a[modeXY] + xy*a[modeXZ] + (yy+zz)*a[modeYZ]),
				modeXYZ: third * third * (xx + yy + zz) * a[modeXYZ],
			}
			hadamardTransposed(&forces)
			for corner, offset := range offsets {
				y[at+offset] -= forces[corner]
			}
		}
	})
}

// AddGradient adds weight times the gradient of a mode's μ by each voxel's stress and by its share of Young's modulus.
// With φᵀKφ = 1, that is dμ = −φᵀ(dG + μ·dK)φ.
func AddGradient(dstress, dmodulus []float64, mode eigen.Mode, weight float64, body solver.Body) {
	w, offsets := weights(body.Element), body.CornerOffsets()
	couplings, modal := body.Couplings(), body.Modal()
	eachVoxel(body.Shape, func(voxel, first int) {
		var all [3][8]float64
		for axis := range all {
			all[axis] = amplitudes(mode.Shape[first+axis:], &offsets)
			for i, product := range slopeProducts(&all[axis]) {
				dstress[6*voxel+i] -= weight * w[i] * product
			}
		}
		energy := 0.0
		for i, c := range couplings {
			energy += modal[i] * all[c.Row.Component][c.Row.Mode] * all[c.Column.Component][c.Column.Mode]
		}
		dmodulus[voxel] -= weight * mode.Value * body.Modulus * energy
	})
}

// slopeProducts is the mean of ∂ⱼφ·∂ₗφ, in amplitudes, for each stress component. A shear stands in the sum twice.
func slopeProducts(a *[8]float64) [6]float64 {
	xy := third * a[modeXY] * a[modeXY]
	xz := third * a[modeXZ] * a[modeXZ]
	yz := third * a[modeYZ] * a[modeYZ]
	xyz := third * third * a[modeXYZ] * a[modeXYZ]
	return [6]float64{
		a[modeX]*a[modeX] + xy + xz + xyz,
		a[modeY]*a[modeY] + xy + yz + xyz,
		a[modeZ]*a[modeZ] + xz + yz + xyz,
		2 * (a[modeY]*a[modeZ] + third*a[modeXY]*a[modeXZ]),
		2 * (a[modeX]*a[modeZ] + third*a[modeXY]*a[modeYZ]),
		2 * (a[modeX]*a[modeY] + third*a[modeXZ]*a[modeYZ]),
	}
}
