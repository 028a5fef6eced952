package gpu

import (
	"errors"
	"fmt"
	"runtime"
	"time"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/internal/device/driver"
)

// ErrOutOfMemory is wrapped by the error of work that does not fit the card.
var ErrOutOfMemory = errors.New("the card is out of memory")

// memory keeps freed blocks by size, because the driver's own calls are slow and wait for the card.
type memory struct {
	sizes map[uintptr]int64 // of every block that we hold
	spare map[int64][]uintptr
}

func newMemory() memory { return memory{map[uintptr]int64{}, map[int64][]uintptr{}} }

type buffer struct {
	address uintptr
	n       int
	dtype   backend.DType
	cleanup runtime.Cleanup
}

func (b *buffer) Len() int             { return b.n }
func (b *buffer) DType() backend.DType { return b.dtype }

// pointer is for the fields of a kernel's struct; the buffer must be kept alive by other means.
func (b *buffer) pointer() uint64 {
	if b == nil {
		return 0
	}
	return uint64(b.address)
}

func (d *device) Alloc(dtype backend.DType, n int) backend.Buffer { return d.alloc(dtype, n) }

func (d *device) alloc(dtype backend.DType, n int) *buffer {
	b := &buffer{n: n, dtype: dtype}
	size := int64(max(n, 1) * dtype.Size())
	take := func() error { return d.take(&b.address, size) }
	if err := d.try(take); err != nil {
		if driver.Is(err, driver.OutOfMemory) {
			collect()
		}
		d.must(func() error {
			d.flush()
			if err := take(); !driver.Is(err, driver.OutOfMemory) {
				return err
			}
			return fmt.Errorf("%w: %d more bytes are needed, with %d in use", ErrOutOfMemory, size, d.counters.BytesInUse)
		})
	}
	b.cleanup = runtime.AddCleanup(b, d.giveBack, b.address)
	return b
}

// collect gives the cleanups of dropped buffers the time to run.
func collect() {
	for range 2 {
		runtime.GC()
		time.Sleep(5 * time.Millisecond)
	}
}

func (d *device) take(address *uintptr, size int64) error {
	if spare := d.spare[size]; len(spare) > 0 {
		*address = spare[len(spare)-1]
		d.spare[size] = spare[:len(spare)-1]
	} else if err := driver.Call(driver.MemAlloc, uintptr(unsafe.Pointer(address)), uintptr(size)); err != nil {
		return err
	}
	d.sizes[*address] = size
	d.counters.BytesInUse += size
	d.counters.PeakBytes = max(d.counters.PeakBytes, d.counters.BytesInUse)
	return nil
}

func (d *device) flush() {
	for _, addresses := range d.spare {
		for _, address := range addresses {
			// A failure here is one of the whole context, which the next call reports.
			_ = driver.Call(driver.MemFree, address)
			delete(d.sizes, address)
		}
	}
	clear(d.spare)
}

// giveBack is safe while kernels still use the block, since whatever takes it next runs after them.
func (d *device) giveBack(address uintptr) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	size := d.sizes[address]
	d.spare[size] = append(d.spare[size], address)
	d.counters.BytesInUse -= size
}

func (d *device) Free(b backend.Buffer) { d.free(b.(*buffer)) }

func (d *device) free(buffers ...*buffer) {
	for _, b := range buffers {
		if b != nil && b.address != 0 {
			b.cleanup.Stop()
			d.giveBack(b.address)
			b.address = 0
		}
	}
}

func write[T any](d *device, b *buffer, values []T) {
	size := uintptr(len(values)) * unsafe.Sizeof(*new(T))
	if size == 0 {
		return
	}
	d.must(func() error {
		d.counters.BytesToCard += int64(size)
		return driver.Call(driver.MemcpyHtoD, b.address, uintptr(unsafe.Pointer(&values[0])), size)
	})
	runtime.KeepAlive(b)
}

func read[T any](d *device, values []T, b *buffer) {
	size := uintptr(len(values)) * unsafe.Sizeof(*new(T))
	d.must(func() error {
		d.counters.BytesToHost += int64(size)
		d.counters.LargestCopyToHost = max(d.counters.LargestCopyToHost, int64(size))
		return driver.Call(driver.MemcpyDtoH, uintptr(unsafe.Pointer(&values[0])), b.address, size)
	})
	runtime.KeepAlive(b)
}

// upload puts plain data, which is laid out as the kernels expect it, into a new buffer.
func upload[T any](d *device, values []T) *buffer {
	b := d.alloc(backend.Float32, (len(values)*int(unsafe.Sizeof(*new(T)))+3)/4)
	write(d, b, values)
	return b
}

func converted[T float32 | float64](host any, n int) []T {
	values, same := host.([]T)
	if !same {
		values = make([]T, n)
		cpu.Transfer(values, host)
	}
	return values
}

func (d *device) Upload(dst backend.Buffer, host any) {
	if b := dst.(*buffer); b.dtype == backend.Float32 {
		write(d, b, converted[float32](host, b.n))
	} else {
		write(d, b, converted[float64](host, b.n))
	}
}

func download[T float32 | float64](d *device, host any, b *buffer) {
	values := converted[T](host, b.n)
	read(d, values, b)
	cpu.Transfer(host, values)
}

func (d *device) Download(host any, src backend.Buffer) {
	if b := src.(*buffer); b.dtype == backend.Float32 {
		download[float32](d, host, b)
	} else {
		download[float64](d, host, b)
	}
}
