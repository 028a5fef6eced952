// Package simd holds the inner loops, each as AVX2/FMA assembly with a plain Go twin. The twin runs on other
// processors, under the noasm build tag, and on the few elements that do not fill a vector.
//
// The two round differently, so callers cut their ranges at multiples of 8, or at places that do not depend on the
// thread count.
package simd

//go:generate go run ../../generate -out avx_amd64.s -stubs avx_amd64_gen.go -pkg simd
