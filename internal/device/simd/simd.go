// Package simd holds the inner loops, each as AVX2, AVX-512 and NEON assembly with a plain Go twin; package isa picks
// one. The twin runs on other processors, under the noasm build tag, and on ARM after the last multiple of 8.
//
// Twin and assembly round differently, so callers cut their ranges at multiples of 8, or at places that do not depend on the
// thread count.
package simd

//go:generate go run ../../generate -out avx_amd64.s -stubs avx_amd64_gen.go -pkg simd
