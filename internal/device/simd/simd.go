// Package simd holds the inner loops, each as AVX2/FMA assembly with a plain Go twin. The twin runs on other
// processors, under the noasm build tag, and on the few elements that do not fill a vector.
//
// The two round differently, so callers cut their ranges at multiples of 8, or at places that do not depend on the
// thread count.
package simd

//go:generate go run ./gen -out avx_amd64.s -stubs avx_amd64_gen.go -pkg simd

import (
	"math"
	"unsafe"
)

// Float is either precision.
type Float interface{ float32 | float64 }

// Strides lays out a field of nodes: an element has the index of its lowest node. Row is at least 8.
type Strides struct{ Row, Plane, Component int }

// Carry holds the forces that elements leave for the nodes of the next plane and the next row. For n elements, Plane
// has 12n entries, and Row has 6 lines of Stride ≥ n + Strides.Row. Stride also separates the output's components.
type Carry[T Float] struct {
	Plane, Row []T
	Stride     int
}

// Elasticity holds, per axis, the slope of a mode, and that slope times the volume times λ, μ and 2μ.
type Elasticity struct{ Slope, Bulk, Shear, Stretch [3]float32 }

func address[T any](s []T) *byte { return (*byte)(unsafe.Pointer(unsafe.SliceData(s))) }

func isSingle[T Float]() bool { return unsafe.Sizeof(T(0)) == 4 }

func mustBeWhole(n int) {
	if n%8 != 0 {
		panic("simd: length is not a multiple of 8")
	}
}

func sqrt[T Float](x T) T { return T(math.Sqrt(float64(x))) }

func where[T Float](x, condition T) T {
	if condition > 0 {
		return x
	}
	return 0
}

func total[T Float](lanes []T) float64 {
	_ = lanes[7]
	return float64(lanes[0]+lanes[1]) + float64(lanes[2]+lanes[3]) + (float64(lanes[4]+lanes[5]) + float64(lanes[6]+lanes[7]))
}
