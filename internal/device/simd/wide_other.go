//go:build !amd64 || noasm

package simd

// Only x86 has the wide kernels of networks.
const (
	hasWide     = false
	hasBFloat16 = false
)
