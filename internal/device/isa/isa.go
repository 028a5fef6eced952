// Package isa picks the instruction set that the inner loops run on: the best that the processor has, unless the
// environment variable VOXTOP_KERNELS names a lesser one.
package isa

import (
	"os"
	"runtime"
	"slices"

	"golang.org/x/sys/cpu"
)

// A Set is one version of all kernels.
type Set string

// The sets have the names that Variable takes.
const (
	// Go is plain Go, for any processor.
	Go Set = "go"
	// AVX2 has vectors of 32 bytes, and needs FMA too.
	AVX2 Set = "avx2"
	// AVX512 has vectors of 64 bytes, and gives the bits of AVX2. It needs the extensions F, VL and DQ.
	AVX512 Set = "avx512"
	// NEON has vectors of 16 bytes, on every 64-bit ARM processor.
	NEON Set = "neon"
)

// Variable is the environment variable that caps the set. A value that names no available set is ignored.
const Variable = "VOXTOP_KERNELS"

// Active is the set in use.
var Active = choose(Available(), os.Getenv(Variable))

// Available lists the sets that this build can run on this processor, from the slowest to the fastest.
func Available() []Set {
	switch {
	case !hasAssembly:
		return []Set{Go}
	case runtime.GOARCH == "arm64":
		return []Set{Go, NEON}
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return []Set{Go}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512DQ && cpu.X86.HasBMI2:
		return []Set{Go, AVX2, AVX512}
	default:
		return []Set{Go, AVX2}
	}
}

func choose(available []Set, wanted string) Set {
	if slices.Contains(available, Set(wanted)) {
		return Set(wanted)
	}
	return available[len(available)-1]
}
