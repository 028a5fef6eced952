package vec

import "math"

// Triple is a vector for inner loops. As a struct, unlike an array, it stays in registers.
type Triple[T float32 | float64] struct{ X, Y, Z T }

// Compact takes half the memory, for large meshes.
type Compact = Triple[float32]

// TripleOf converts a V.
func TripleOf(v *V) Triple[float64] { return Triple[float64]{v[0], v[1], v[2]} }

// CompactOf rounds a V.
func CompactOf(v V) Compact { return Compact{float32(v[0]), float32(v[1]), float32(v[2])} }

// V converts back.
func (p Triple[T]) V() V { return V{float64(p.X), float64(p.Y), float64(p.Z)} }

// Plus adds a multiple of q.
func (p Triple[T]) Plus(q Triple[T], times T) Triple[T] {
	return Triple[T]{p.X + times*q.X, p.Y + times*q.Y, p.Z + times*q.Z}
}

// Minus is p − q.
func (p Triple[T]) Minus(q Triple[T]) Triple[T] { return Triple[T]{p.X - q.X, p.Y - q.Y, p.Z - q.Z} }

// Dot is the inner product.
func (p Triple[T]) Dot(q Triple[T]) T { return p.X*q.X + p.Y*q.Y + p.Z*q.Z }

// Cross is p × q.
func (p Triple[T]) Cross(q Triple[T]) Triple[T] {
	return Triple[T]{p.Y*q.Z - p.Z*q.Y, p.Z*q.X - p.X*q.Z, p.X*q.Y - p.Y*q.X}
}

// Unit scales p to length 1, and leaves zero alone. It is for lengths far above 1e-15.
func (p Triple[T]) Unit() Triple[T] {
	// This keeps the quotient finite.
	const tiny = 1e-30
	scale := 1 / T(math.Sqrt(float64(p.X*p.X+p.Y*p.Y+p.Z*p.Z+tiny)))
	return Triple[T]{scale * p.X, scale * p.Y, scale * p.Z}
}
