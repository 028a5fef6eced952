// Package buckle finds the modes of linear buckling, without a matrix.
//
// With G the geometric stiffness of a stress field, it solves −Gφ = μKφ for the largest μ. The buckling factor is 1/μ.
package buckle

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// hadamard takes corner values to the amplitudes of package hex.
func hadamard(v *[8]float64) {
	a := v[1] + v[0]
	b := v[1] - v[0]
	c := v[3] + v[2]
	d := v[3] - v[2]
	e := v[5] + v[4]
	f := v[5] - v[4]
	g := v[7] + v[6]
	h := v[7] - v[6]
	a, b, c, d, e, f, g, h = c+a, d+b, c-a, d-b, g+e, h+f, g-e, h-f
	*v = [8]float64{e + a, f + b, g + c, h + d, e - a, f - b, g - c, h - d}
}

func hadamardTransposed(v *[8]float64) {
	a := v[0] - v[1]
	b := v[0] + v[1]
	c := v[2] - v[3]
	d := v[2] + v[3]
	e := v[4] - v[5]
	f := v[4] + v[5]
	g := v[6] - v[7]
	h := v[6] + v[7]
	a, b, c, d, e, f, g, h = a-c, b-d, a+c, b+d, e-g, f-h, e+g, f+h
	*v = [8]float64{a - e, b - f, c - g, d - h, a + e, b + f, c + g, d + h}
}

// voxels visits each voxel with the places of its corners in a vector [node, 3].
func voxels(body backend.Body, visit func(voxel, first int, offsets *[8]int)) {
	shape := body.Shape
	nodes := lattice.Nodes(body.Shape)
	offsets := body.CornerOffsets()
	voxel := 0
	for i := range shape[0] {
		for j := range shape[1] {
			for k := range shape[2] {
				visit(voxel, 3*((i*nodes[1]+j)*nodes[2]+k), &offsets)
				voxel++
			}
		}
	}
}

func amplitudes(x []float64, offsets *[8]int) (a [8]float64) {
	for corner, offset := range offsets {
		a[corner] = x[offset]
	}
	hadamard(&a)
	return a
}

// weights turn a stress component and two amplitudes into an integral over the voxel.
func weights(e hex.Element) (w [6]float64) {
	for i, axes := range hex.VoigtAxes {
		w[i] = e.Volume() * e.Slope(axes[0]) * e.Slope(axes[1])
	}
	return w
}

const third = 1.0 / 3

// soften sets y to −Gx, for a stress [voxel, 6] that is constant in each voxel.
func soften(y, x, stress []float64, body backend.Body) {
	clear(y)
	w := weights(body.Element())
	voxels(body, func(voxel, first int, offsets *[8]int) {
		s := [6]float64(stress[6*voxel:])
		if s == [6]float64{} {
			return
		}
		xx := s[0] * w[0]
		yy := s[1] * w[1]
		zz := s[2] * w[2]
		yz := s[3] * w[3]
		xz := s[4] * w[4]
		xy := s[5] * w[5]
		for at := first; at < first+3; at++ {
			a := amplitudes(x[at:], offsets)
			a = [8]float64{
				0, xx*a[1] + xy*a[2] + xz*a[4], xy*a[1] + yy*a[2] + yz*a[4], third * ((xx+yy)*a[3] + yz*a[5] + xz*a[6]),
				xz*a[1] + yz*a[2] + zz*a[4], third * (yz*a[3] + (xx+zz)*a[5] + xy*a[6]), third * (xz*a[3] + xy*a[5] + (yy+zz)*a[6]),
				third * third * (xx + yy + zz) * a[7],
			}
			hadamardTransposed(&a)
			for corner, offset := range offsets {
				y[at+offset] -= a[corner]
			}
		}
	})
}

// AddGradient adds weight times the gradient of a mode's μ by each voxel's stress and by its share of Young's modulus.
func AddGradient(dstress, dmodulus []float64, mode Mode, weight float64, body backend.Body) {
	element := body.Element()
	w, modal := weights(element), element.Modal()
	voxels(body, func(voxel, first int, offsets *[8]int) {
		var all [3][8]float64
		for axis := range all {
			all[axis] = amplitudes(mode.Shape[first+axis:], offsets)
			a := &all[axis]
			xy := third * a[3] * a[3]
			xz := third * a[5] * a[5]
			yz := third * a[6] * a[6]
			xyz := third * third * a[7] * a[7]
			for i, square := range [6]float64{
				a[1]*a[1] + xy + xz + xyz, a[2]*a[2] + xy + yz + xyz, a[4]*a[4] + xz + yz + xyz,
				2 * (a[2]*a[4] + third*a[3]*a[5]), 2 * (a[1]*a[4] + third*a[3]*a[6]), 2 * (a[1]*a[2] + third*a[5]*a[6]),
			} {
				dstress[6*voxel+i] -= weight * w[i] * square
			}
		}
		energy := 0.0
		for i, c := range hex.Couplings {
			energy += modal[i] * all[c.Row.Axis][c.Row.Mode] * all[c.Column.Axis][c.Column.Mode]
		}
		dmodulus[voxel] -= weight * mode.Value * body.Young * energy
	})
}
