package tensor

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Tensor is an array and its place in the graph.
type Tensor struct {
	shape   []int
	dtype   DType
	device  Device
	storage *storage

	inputs    []*Tensor
	backward  Backward
	needsGrad bool
	kept      bool // Release stops here
	grad      *Tensor
	value     *Tensor // what Custom was given
	born      uint64
}

// births orders tensors, so that those which a Backward made can be told from the graph's.
var births atomic.Uint64

// storage is shared by a tensor and its views.
type storage struct {
	buffer backend.Buffer
	owners atomic.Int32
	// settable marks the memory of a variable or a constant, which its owner may change in place.
	settable bool
}

func count(shape []int) int {
	n := 1
	for _, size := range shape {
		if size < 1 {
			panic(fmt.Sprintf("tensor: shape %v has an empty axis", shape))
		}
		n *= size
	}
	return n
}

func empty(device Device, dtype DType, shape []int) *Tensor {
	s := &storage{buffer: device.backend().Alloc(backend.DType(dtype), count(shape))}
	s.owners.Store(1)
	return &Tensor{shape: slices.Clone(shape), dtype: dtype, device: device, storage: s, born: births.Add(1)}
}

// blank is an unwritten tensor on t's device and of its precision.
func (t *Tensor) blank(shape ...int) *Tensor { return empty(t.device, t.dtype, shape) }

func (t *Tensor) view(shape ...int) *Tensor {
	t.data()
	t.storage.owners.Add(1)
	return &Tensor{shape: slices.Clone(shape), dtype: t.dtype, device: t.device, storage: t.storage, born: births.Add(1)}
}

func (t *Tensor) data() backend.Buffer {
	if t == nil {
		return nil
	}
	if t.storage == nil {
		panic("tensor: use after Release")
	}
	return t.storage.buffer
}

func (t *Tensor) on() backend.Backend { return t.device.backend() }

// free gives up t's own memory, and leaves its inputs alone.
func (t *Tensor) free() {
	if t == nil || t.storage == nil {
		return
	}
	if t.storage.owners.Add(-1) == 0 {
		t.on().Free(t.storage.buffer)
	}
	t.storage = nil
}

// New copies values into a constant on the CPU. Without a shape it is a vector.
func New[T float32 | float64](values []T, shape ...int) *Tensor {
	return NewOn(Device{}, values, shape...)
}

// NewOn is New on a device.
func NewOn[T float32 | float64](device Device, values []T, shape ...int) *Tensor {
	dtype := Float64
	if _, single := any(values).([]float32); single {
		dtype = Float32
	}
	return upload(device, dtype, values, shape)
}

func upload[T float32 | float64](device Device, dtype DType, values []T, shape []int) *Tensor {
	if len(shape) == 0 {
		shape = []int{len(values)}
	}
	t := empty(device, dtype, shape)
	set(t, values)
	t.kept = true
	t.storage.settable = true
	return t
}

func set[T float32 | float64](t *Tensor, values []T) {
	if len(values) != t.Len() {
		panic(fmt.Sprintf("tensor: %d values for shape %v", len(values), t.shape))
	}
	t.on().Upload(t.data(), values)
}

// Constant is New on t's device and in its precision.
func (t *Tensor) Constant(values []float64, shape ...int) *Tensor {
	return upload(t.device, t.dtype, values, shape)
}

// Full returns a tensor of one value, on t's device and in its precision.
func (t *Tensor) Full(value float64, shape ...int) *Tensor {
	y := t.blank(shape...)
	t.on().Fill(y.data(), value)
	return y
}

// Variable returns a copy of t that collects gradients.
func Variable(t *Tensor) *Tensor {
	v := t.blank(t.shape...)
	t.on().Convert(v.data(), t.data())
	v.needsGrad, v.kept = true, true
	v.storage.settable = true
	return v
}

// snapshot is for results that are computed later from values that must be today's.
func (t *Tensor) snapshot() *Tensor {
	buffer := t.data()
	if !t.storage.settable {
		return t
	}
	y := t.blank(t.shape...)
	t.on().Convert(y.data(), buffer)
	return y.from(t, func(grad *Tensor) *Tensor { return grad })
}

// Shape returns the size of each axis.
func (t *Tensor) Shape() []int { return slices.Clone(t.shape) }

// Dim is the size of one axis; -1 is the last.
func (t *Tensor) Dim(axis int) int { return t.shape[t.axis(axis)] }

func (t *Tensor) axis(axis int) int {
	if axis < -len(t.shape) || axis >= len(t.shape) {
		panic(fmt.Sprintf("tensor: shape %v has no axis %d", t.shape, axis))
	}
	return (axis + len(t.shape)) % len(t.shape)
}

// Len is the number of values.
func (t *Tensor) Len() int { return count(t.shape) }

// DType is the precision.
func (t *Tensor) DType() DType { return t.dtype }

// Device is where the tensor lives.
func (t *Tensor) Device() Device { return t.device }

// Float64s returns a copy of the values.
func (t *Tensor) Float64s() []float64 { return download[float64](t) }

// Float32s returns a copy of the values.
func (t *Tensor) Float32s() []float32 { return download[float32](t) }

func download[T float32 | float64](t *Tensor) []T {
	values := make([]T, t.Len())
	t.on().Download(values, t.data())
	return values
}

// Item returns the value of a tensor that has only one.
func (t *Tensor) Item() float64 {
	if t.Len() != 1 {
		panic(fmt.Sprintf("tensor: Item of shape %v", t.shape))
	}
	return t.Float64s()[0]
}

// Set overwrites the values in place, also for t's views, and records nothing in the graph.
func (t *Tensor) Set(values []float64) { set(t, values) }

// Assign is Set from a tensor of as many values on the same device.
func (t *Tensor) Assign(from *Tensor) {
	if from.Len() != t.Len() || from.device != t.device {
		panic(fmt.Sprintf("tensor: cannot assign %v to %v", from, t))
	}
	t.on().Convert(t.data(), from.data())
}

// String describes the tensor without its values.
func (t *Tensor) String() string { return fmt.Sprintf("%v%v on %v", t.dtype, t.shape, t.device) }

func mustMatch(first *Tensor, others ...*Tensor) {
	for _, t := range others {
		if t != nil && (t.dtype != first.dtype || t.device != first.device) {
			panic(fmt.Sprintf("tensor: operands differ in precision or device: %v and %v", first, t))
		}
	}
}

func mustHaveShape(t *Tensor, role string, shape ...int) {
	if t != nil && !slices.Equal(t.shape, shape) {
		panic(fmt.Sprintf("tensor: %s has shape %v, want %v", role, t.shape, shape))
	}
}
