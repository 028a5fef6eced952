//go:build !noasm

package simd

import (
	"golang.org/x/sys/cpu"

	"github.com/voxtop/voxtop/internal/device/isa"
)

// What the processor offers to the kernels of networks.
var (
	hasWide     = isa.Active == isa.AVX512 && cpu.X86.HasAVX512BW
	hasBFloat16 = hasWide && cpu.X86.HasAVX512BF16
)
