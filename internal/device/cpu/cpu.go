// Package cpu is the processor's back end. Each kernel is written once for both precisions.
package cpu

import (
	"sync"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Backend is the processor.
type Backend struct{}

var _ backend.Backend = Backend{}

// Name is "cpu".
func (Backend) Name() string { return "cpu" }

// grain is the least number of values worth giving to another thread.
const grain = 1 << 14

// slack lets vector loads run past the last channel of a buffer.
const slack = 32

type buffer[T simd.Float] struct{ data []T }

func (b *buffer[T]) Len() int             { return len(b.data) }
func (b *buffer[T]) DType() backend.DType { return dtypeOf[T]() }

func dtypeOf[T simd.Float]() backend.DType { return backend.DType(unsafe.Sizeof(T(0)) / 8) }

// Values returns the memory of a buffer of this back end, or nil for nil.
func Values[T simd.Float](b backend.Buffer) []T {
	if b == nil {
		return nil
	}
	return b.(*buffer[T]).data
}

type poolKey struct {
	dtype backend.DType
	n     int
}

// pools keeps freed buffers by size; the garbage collector empties those that fall out of use.
var pools sync.Map

func pool(key poolKey) *sync.Pool {
	p, ok := pools.Load(key)
	if !ok {
		p, _ = pools.LoadOrStore(key, new(sync.Pool))
	}
	return p.(*sync.Pool)
}

func alloc[T simd.Float](n int) *buffer[T] {
	if b := pool(poolKey{dtypeOf[T](), n}).Get(); b != nil {
		return b.(*buffer[T])
	}
	return &buffer[T]{make([]T, n, n+slack)}
}

func free(b backend.Buffer) { pool(poolKey{b.DType(), b.Len()}).Put(b) }

// Alloc reuses a freed buffer of the same size if there is one.
func (Backend) Alloc(dtype backend.DType, n int) backend.Buffer {
	if dtype == backend.Float32 {
		return alloc[float32](n)
	}
	return alloc[float64](n)
}

// Free keeps the buffer for the next Alloc.
func (Backend) Free(b backend.Buffer) { free(b) }

// by picks a kernel's instance for a buffer's precision.
func by[F any](b backend.Buffer, single, double F) F {
	if b.DType() == backend.Float32 {
		return single
	}
	return double
}

func host(b backend.Buffer) any {
	if b.DType() == backend.Float32 {
		return Values[float32](b)
	}
	return Values[float64](b)
}

// Upload copies from a slice.
func (Backend) Upload(dst backend.Buffer, from any) { Transfer(host(dst), from) }

// Download copies to a slice.
func (Backend) Download(to any, src backend.Buffer) { Transfer(to, host(src)) }

// Convert copies between precisions.
func (Backend) Convert(y, x backend.Buffer) { Transfer(host(y), host(x)) }

// Transfer copies between slices of either precision.
func Transfer(to, from any) {
	if y, ok := to.([]float32); ok {
		transfer(y, from)
	} else {
		transfer(to.([]float64), from)
	}
}

func transfer[T simd.Float](y []T, from any) {
	if x, ok := from.([]T); ok {
		copy(y, x)
	} else if x, ok := from.([]float32); ok {
		convert(y, x)
	} else {
		convert(y, from.([]float64))
	}
}

func convert[T, U simd.Float](y []T, x []U) {
	parallel.Ranges(len(y), grain, func(lo, hi int) {
		for i, v := range x[lo:hi] {
			y[lo+i] = T(v)
		}
	})
}

// rows runs f on ranges of n rows of the given width.
func rows(n, width int, f func(lo, hi int)) { parallel.Ranges(n, max(1, grain/max(1, width)), f) }
