// Package raw lets the module's own operations reach a tensor's device and memory.
package raw

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/tensor"
)

// Buffer is a tensor's memory, or nil for nil.
func Buffer(t *tensor.Tensor) backend.Buffer { return backend.BufferOf(t) }

// On is the back end of a device.
func On(device tensor.Device) backend.Backend { return backend.Of(device) }

// Device wraps a back end.
func Device(b backend.Backend) tensor.Device { return backend.DeviceOf(b).(tensor.Device) }

// Blank returns an unwritten float64 tensor.
func Blank(device tensor.Device, shape ...int) *tensor.Tensor {
	return backend.NewTensor(device, backend.Float64, shape...).(*tensor.Tensor)
}

// Snapshot returns t, or a copy on the same graph if t shares its memory with a variable or a constant, which their
// owner may change in place.
func Snapshot(t *tensor.Tensor) *tensor.Tensor { return backend.Snapshot(t).(*tensor.Tensor) }

// Keep returns a constant with t's values, and releases t's graph.
func Keep(t *tensor.Tensor) *tensor.Tensor {
	defer tensor.Release(t)
	return t.Detached()
}

// Read returns t's values, and releases its graph.
func Read(t *tensor.Tensor) []float64 {
	defer tensor.Release(t)
	return t.Float64s()
}

// Upload returns a constant that is released with the graph that uses it.
func Upload[T float32 | float64](device tensor.Device, values []T, shape ...int) *tensor.Tensor {
	t := tensor.NewOn(device, values, shape...)
	defer t.Free()
	return tensor.Reshape(t, shape...) // the view is not a kept constant, and outlives t
}

// Compute is Upload of the values that write sets. On the processor those are the tensor's own memory, which is reused.
func Compute(device tensor.Device, write func(values []float32), shape ...int) *tensor.Tensor {
	t := backend.NewTensor(device, backend.Float32, shape...).(*tensor.Tensor)
	if device.IsCPU() {
		write(cpu.Values[float32](Buffer(t)))
		return t
	}
	values := make([]float32, t.Len())
	write(values)
	On(device).Upload(Buffer(t), values)
	return t
}
