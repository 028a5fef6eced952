package hex

import "math/bits"

// A trilinear element cannot bend without shearing, so a thin wall of them is far too stiff. The cure of Wilson, Taylor,
// Doherty and Ghaboussi (1973), "Incompatible displacement models", adds the shapes 1 − ξ², 1 − η² and 1 − ζ² to each
// component, inside each element alone, and lets them take the values of least energy.
//
// On a box this needs no matrix to be inverted. The shapes along axis a free the derivatives along a in just that term
// of the strain which is linear in ξₐ. At least energy, that term puts no traction on planes across a: it is in plane
// stress. All other terms are the plain element's, and so the couplings are the same 45.

// relaxedAxis returns the axis across which a monomial's term of the strain is in plane stress, or -1 for none.
func (m Elastic) relaxedAxis(monomial int) int {
	if !m.Incompatible || bits.OnesCount(uint(monomial)) != 1 {
		return -1
	}
	return bits.TrailingZeros(uint(monomial))
}

// Relaxed has Lamé's constants of plane stress.
func (m Elastic) Relaxed() Elastic {
	return Elastic{Lambda: 2 * m.Lambda * m.Mu / (m.Lambda + 2*m.Mu), Mu: m.Mu}
}

// Stress returns one term of the stress inside an elastic element, in the order of VoigtAxes: the coefficient of a
// monomial, from 0 for the mean to 6 for ηζ. u holds each component's amplitudes.
func (e Element) Stress(u *[3][8]float64, monomial int) (stress [6]float64) {
	material := e.Material.(Elastic)
	across := material.relaxedAxis(monomial)
	if across >= 0 {
		material = material.Relaxed()
	}
	var gradient [3][3]float64
	for j := range 3 {
		if monomial>>j&1 == 1 {
			continue // a derivative along an axis has no monomial with that axis
		}
		slope := e.Slope(j)
		for i := range 3 {
			if i != across {
				gradient[i][j] = slope * u[i][monomial|1<<j]
			}
		}
	}
	pressure := material.Lambda * (gradient[0][0] + gradient[1][1] + gradient[2][2])
	for row, axes := range VoigtAxes {
		i, j := axes[0], axes[1]
		stress[row] = material.Mu * (gradient[i][j] + gradient[j][i])
		if i == j && i != across {
			stress[row] += pressure
		}
	}
	return stress
}

// condensed is one coupling of an elastic element with incompatible modes: the work of the stress of the column's
// amplitude on the strain of the row's.
func (e Element) condensed(c Coupling) float64 {
	var u [3][8]float64
	u[c.Column.Component][c.Column.Mode] = 1
	total := 0.0
	for j := range 3 {
		if c.Row.Mode>>j&1 == 0 {
			continue
		}
		monomial := c.Row.Mode ^ 1<<j
		stress := e.Stress(&u, monomial)[Voigt(c.Row.Component, j)]
		total += stress * e.Slope(j) * Product(monomial, monomial).Uniform() * e.Volume()
	}
	return total
}

// Voigt is the place in VoigtAxes of the component with two axes.
func Voigt(i, j int) int {
	if i == j {
		return i
	}
	return 6 - i - j
}

// Amplitudes is the Hadamard transform of the corners' values, in place. Each line takes the sums and differences along
// one axis.
func Amplitudes(v *[8]float64) {
	a, b, c, d, e, f, g, h := v[1]+v[0], v[1]-v[0], v[3]+v[2], v[3]-v[2], v[5]+v[4], v[5]-v[4], v[7]+v[6], v[7]-v[6]
	a, b, c, d, e, f, g, h = c+a, d+b, c-a, d-b, g+e, h+f, g-e, h-f
	*v = [8]float64{e + a, f + b, g + c, h + d, e - a, f - b, g - c, h - d}
}
