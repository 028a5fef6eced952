// Package vec is arithmetic on plain arrays of three numbers.
package vec

import "math"

// V is a point or a direction.
type V = [3]float64

// Add is a + b.
func Add(a, b V) V { return V{a[0] + b[0], a[1] + b[1], a[2] + b[2]} }

// Sub is a − b.
func Sub(a, b V) V { return V{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }

// Scale is s·a.
func Scale(a V, s float64) V { return V{s * a[0], s * a[1], s * a[2]} }

// Dot is the inner product.
func Dot(a, b V) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] }

// Norm is the length.
func Norm(a V) float64 { return math.Sqrt(Dot(a, a)) }

// Unit scales a to length 1, and leaves zero alone.
func Unit(a V) V {
	if n := Norm(a); n > 0 {
		return Scale(a, 1/n)
	}
	return a
}

// Cross is a × b.
func Cross(a, b V) V {
	return V{a[1]*b[2] - a[2]*b[1], a[2]*b[0] - a[0]*b[2], a[0]*b[1] - a[1]*b[0]}
}

// Min is the smaller of each component.
func Min(a, b V) V { return V{min(a[0], b[0]), min(a[1], b[1]), min(a[2], b[2])} }

// Max is the larger of each component.
func Max(a, b V) V { return V{max(a[0], b[0]), max(a[1], b[1]), max(a[2], b[2])} }

// Axis is the unit vector along axis 0, 1 or 2.
func Axis(axis int) (v V) {
	v[axis] = 1
	return v
}

// Finite reports whether no value is NaN or infinite.
func Finite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
