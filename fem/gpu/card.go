package gpu

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/driver"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
)

//go:embed kernels.ptx
var ptx string

// Card is an open card. Its work goes, in order, to the context's default stream.
type Card struct{ device *device }

// device is the backend. Every call of the driver holds its mutex.
type device struct {
	Info
	mutex           sync.Mutex
	context, module uintptr
	// primary says that the context is the card's primary one, which we have retained.
	primary, closed bool
	kernels         map[string]*kernel
	arguments       *arguments
	memory
	counters Counters
	maps     sync.Map
}

// Counters says what a card has done since it was opened.
type Counters struct {
	Launches                 int64
	BytesToCard, BytesToHost int64
	// LargestCopyToHost is in bytes, since the last call of Counters.
	LargestCopyToHost int64
	// BytesInUse is the memory that tensors and solvers hold, and PeakBytes its maximum.
	BytesInUse, PeakBytes int64
}

// Open opens a card by its index, on its primary context.
func Open(index int) (*Card, error) {
	infos, err := List()
	if err != nil {
		return nil, err
	}
	if index < 0 || index >= len(infos) {
		return nil, fmt.Errorf("there is no card %d; the driver sees %d", index, len(infos))
	}
	d := &device{Info: infos[index], primary: true}
	if err := driver.Call(driver.DevicePrimaryCtxRetain, uintptr(unsafe.Pointer(&d.context)), d.handle); err != nil {
		return nil, err
	}
	return d.load()
}

// Attach runs on a CUcontext that the caller owns, and that must outlive the card.
func Attach(context uintptr) (*Card, error) {
	if err := driver.Load(); err != nil {
		return nil, err
	}
	d, handle := &device{context: context}, int32(0)
	if err := d.try(func() error { return driver.Call(driver.CtxGetDevice, uintptr(unsafe.Pointer(&handle))) }); err != nil {
		return nil, err
	}
	d.Index, d.handle = int(handle), uintptr(handle)
	if err := d.describe(); err != nil {
		return nil, err
	}
	return d.load()
}

func (d *device) load() (*Card, error) {
	d.kernels = map[string]*kernel{}
	d.arguments = new(arguments)
	d.memory = newMemory()
	image := append([]byte(ptx), 0)
	card := &Card{d}
	if err := d.try(func() error {
		return driver.Call(driver.ModuleLoadData, uintptr(unsafe.Pointer(&d.module)), uintptr(unsafe.Pointer(&image[0])))
	}); err != nil {
		card.Close()
		return nil, fmt.Errorf("the kernels, which need compute capability 6.0 and driver release 450, do not load on %s: %w", d.Info.Name, err)
	}
	return card, nil
}

var errClosed = errors.New("the card is closed")

// try runs f with the context current on this thread, and leaves the thread's own context as it was.
func (d *device) try(f func() error) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.closed {
		return errClosed
	}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := driver.Call(driver.CtxPushCurrent, d.context); err != nil {
		return err
	}
	var popped uintptr
	return cmp.Or(f(), driver.Call(driver.CtxPopCurrent, uintptr(unsafe.Pointer(&popped))))
}

func (d *device) must(f func() error) {
	if err := d.try(f); err != nil {
		panic(backend.Fault{Err: fmt.Errorf("%s: %w", d.Name(), err)})
	}
}

func (d *device) Name() string { return fmt.Sprint("cuda:", d.Index) }

// Info describes the card.
func (c *Card) Info() Info { return c.device.Info }

// Device is what tensors and options take. Tensor operations on it panic with an error if the card fails or is
// full; the calls that return errors, such as Solve, Backward, simp.Run and train.Train, return it instead.
func (c *Card) Device() tensor.Device { return raw.Device(c.device) }

// Counters returns the counts so far.
func (c *Card) Counters() Counters {
	c.device.mutex.Lock()
	defer c.device.mutex.Unlock()
	counters := c.device.counters
	c.device.counters.LargestCopyToHost = 0
	return counters
}

// Synchronize waits for the card's work.
func (c *Card) Synchronize() error {
	return c.device.try(func() error { return driver.Call(driver.CtxSynchronize) })
}

// Close frees all of the card's memory. Its tensors cannot be used afterwards.
func (c *Card) Close() {
	d := c.device
	// After a fault every call fails, and releasing the context frees all the same.
	err := d.try(func() error {
		d.closed = true
		for address := range d.sizes {
			_ = driver.Call(driver.MemFree, address)
		}
		if d.module != 0 {
			_ = driver.Call(driver.ModuleUnload, d.module)
		}
		return nil
	})
	if d.primary && !errors.Is(err, errClosed) {
		_ = driver.Call(driver.DevicePrimaryCtxRelease, d.handle)
	}
}

// Import copies device memory of the card's context into a constant tensor, without passing through the host.
func (c *Card) Import(address uintptr, dtype tensor.DType, shape ...int) (t *tensor.Tensor, err error) {
	defer backend.Recover(&err)
	t = raw.Keep(backend.NewTensor(c.Device(), backend.DType(dtype), shape...).(*tensor.Tensor))
	c.device.Convert(raw.Buffer(t), &buffer{address: address, n: t.Len(), dtype: backend.DType(dtype)})
	return t, c.Synchronize()
}

// Export copies a tensor of this card to device memory of the given precision, and waits until it is there.
func (c *Card) Export(address uintptr, dtype tensor.DType, t *tensor.Tensor) (err error) {
	defer backend.Recover(&err)
	if t.Device() != c.Device() {
		return fmt.Errorf("the tensor is on %v, not on %v", t.Device(), c.Device())
	}
	c.device.Convert(&buffer{address: address, n: t.Len(), dtype: backend.DType(dtype)}, raw.Buffer(t))
	return c.Synchronize()
}
