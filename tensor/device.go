package tensor

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
)

// Device is where tensors live and operations run. The zero value is the CPU.
type Device struct{ accelerator backend.Backend }

// String names the device.
func (d Device) String() string { return d.backend().Name() }

// IsCPU reports whether the device is the processor.
func (d Device) IsCPU() bool { return d.accelerator == nil }

// HasBFloat16 reports whether the device can convolve in bfloat16. Only a processor with AVX-512 BF16 can.
func (d Device) HasBFloat16() bool { return d.IsCPU() && cpu.HasBFloat16() }

func (d Device) backend() backend.Backend {
	if d.accelerator == nil {
		return cpu.Backend{}
	}
	return d.accelerator
}

// DType is a tensor's precision.
type DType uint8

// Single and double precision.
const (
	Float32 = DType(backend.Float32)
	Float64 = DType(backend.Float64)
)

// String is the precision's name in Go.
func (d DType) String() string { return [...]string{"float32", "float64"}[d] }

func init() {
	backend.BufferOf = func(t any) backend.Buffer { return t.(*Tensor).data() }
	backend.Of = func(d any) backend.Backend { return d.(Device).backend() }
	backend.DeviceOf = func(b backend.Backend) any { return Device{b} }
	backend.Snapshot = func(t any) any { return t.(*Tensor).snapshot() }
	backend.NewTensor = func(d any, dtype backend.DType, shape ...int) any {
		return empty(d.(Device), DType(dtype), shape)
	}
}
