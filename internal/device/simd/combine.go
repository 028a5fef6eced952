package simd

import "unsafe"

// A Term is one weighted, shifted copy of a slice.
type Term[T Float] struct {
	Offset int
	Weight T
}

// A Stencil is a list of terms, with its reach known so that it can be bounds-checked once per call.
type Stencil[T Float] struct {
	terms  []Term[T]
	lo, hi int
}

// Add appends a term, unless its weight is zero.
func (s *Stencil[T]) Add(offset int, weight T) {
	if weight == 0 {
		return
	}
	if len(s.terms) == 0 {
		s.lo, s.hi = offset, offset
	}
	s.lo, s.hi = min(s.lo, offset), max(s.hi, offset)
	s.terms = append(s.terms, Term[T]{offset, weight})
}

// Terms returns the terms in the order of Add.
func (s *Stencil[T]) Terms() []Term[T] { return s.terms }

// Block is the length at whose multiples Apply is fastest.
const Block = 64

// Apply sets y[i] to the sum of Weight·x[at+i+Offset].
func (s *Stencil[T]) Apply(y, x []T, at int) {
	if len(s.terms) == 0 || len(y) == 0 {
		clear(y)
		return
	}
	_, _ = x[at+s.lo], x[at+s.hi+len(y)-1]
	width := 256 / int(unsafe.Sizeof(T(0)))
	if !accelerated || len(y) < width {
		clear(y)
		for _, t := range s.terms {
			AddScaled(y, y, x[at+t.Offset:], t.Weight)
		}
		return
	}
	i := 0
	for ; useAVX512 && i+2*width <= len(y); i += 2 * width {
		if isSingle[T]() {
			avx512Combine32(address(y[i:]), address(x[at+i:]), address(s.terms), len(s.terms))
		} else {
			avx512Combine64(address(y[i:]), address(x[at+i:]), address(s.terms), len(s.terms))
		}
	}
	for ; i < len(y); i += width {
		i = min(i, len(y)-width) // the last block overlaps the one before
		if isSingle[T]() {
			avxCombine32(address(y[i:]), address(x[at+i:]), address(s.terms), len(s.terms))
		} else {
			avxCombine64(address(y[i:]), address(x[at+i:]), address(s.terms), len(s.terms))
		}
	}
}
