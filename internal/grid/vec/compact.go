package vec

import "math"

// Compact is a V for loops over large meshes. It takes half the memory, and as a struct, unlike an array, it stays in registers.
type Compact struct{ X, Y, Z float32 }

// CompactOf rounds a V.
func CompactOf(v V) Compact { return Compact{float32(v[0]), float32(v[1]), float32(v[2])} }

// Plus adds a multiple of q.
func (p Compact) Plus(q Compact, times float32) Compact {
	return Compact{p.X + times*q.X, p.Y + times*q.Y, p.Z + times*q.Z}
}

// Minus is p − q.
func (p Compact) Minus(q Compact) Compact { return Compact{p.X - q.X, p.Y - q.Y, p.Z - q.Z} }

// Dot is the inner product.
func (p Compact) Dot(q Compact) float32 { return p.X*q.X + p.Y*q.Y + p.Z*q.Z }

// Cross is p × q.
func (p Compact) Cross(q Compact) Compact {
	return Compact{p.Y*q.Z - p.Z*q.Y, p.Z*q.X - p.X*q.Z, p.X*q.Y - p.Y*q.X}
}

// Unit scales p to length 1, and leaves zero alone.
func (p Compact) Unit() Compact {
	// This is far below any square that counts, and keeps the quotient finite.
	const tiny = 1e-30
	scale := 1 / float32(math.Sqrt(float64(p.X*p.X+p.Y*p.Y+p.Z*p.Z+tiny)))
	return Compact{scale * p.X, scale * p.Y, scale * p.Z}
}
