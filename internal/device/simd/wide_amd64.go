//go:build !noasm

package simd

import "golang.org/x/sys/cpu"

// What the processor offers to the kernels of networks.
var (
	hasWide     = cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW && cpu.X86.HasBMI2
	hasBFloat16 = hasWide && cpu.X86.HasAVX512BF16
)
