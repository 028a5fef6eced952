package gpu

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/driver"
)

// threads is THREADS in common.cuh.
const threads = 256

// grid counts blocks along x, y and z.
type grid [3]int

// maxBlocks is enough to fill any card; the kernels' loops stride over the rest.
const maxBlocks = 4096

func ceilDiv(n, size int) int { return (n + size - 1) / size }

func blocksFor(n int) int { return min(max(1, ceilDiv(n, threads)), maxBlocks) }

// over is a launch for n values.
func over(n int) grid { return grid{blocksFor(n), 1, 1} }

type kernel struct {
	function   uintptr
	parameters []parameter
}

// A parameter is as the PTX declares it. Checking arguments against these catches what the driver cannot.
type parameter struct {
	float bool
	size  int
}

// arguments is on the heap, where it does not move.
type arguments struct {
	values   [16][16]uint64
	pointers [16]unsafe.Pointer
}

var parameterPattern = regexp.MustCompile(`\.param [^,]*?\.([ubsf])(8|32|64) [^,\[]*(?:\[(\d+)\])?`)

func (d *device) kernel(name string) (*kernel, error) {
	if k := d.kernels[name]; k != nil {
		return k, nil
	}
	k := &kernel{}
	_, declaration, _ := strings.Cut(ptx, ".entry "+name+"(")
	declaration, _, _ = strings.Cut(declaration, ")")
	for _, m := range parameterPattern.FindAllStringSubmatch(declaration, -1) {
		bits, _ := strconv.Atoi(m[2])
		length, _ := strconv.Atoi(m[3])
		k.parameters = append(k.parameters, parameter{m[1] == "f", bits / 8 * max(length, 1)})
	}
	symbol := append([]byte(name), 0)
	if err := driver.Call(driver.ModuleGetFunction, uintptr(unsafe.Pointer(&k.function)), d.module, uintptr(unsafe.Pointer(&symbol[0]))); err != nil {
		return nil, err
	}
	d.kernels[name] = k
	return k, nil
}

// encode reports whether an argument fits its parameter.
func encode(cell *[16]uint64, p parameter, argument any) bool {
	switch v := argument.(type) {
	case nil:
		cell[0] = 0
		return p == parameter{size: 8}
	case *buffer:
		cell[0] = v.pointer()
		return p == parameter{size: 8}
	case float64:
		cell[0] = math.Float64bits(v)
		return p == parameter{float: true, size: 8}
	case int:
		cell[0] = uint64(v)
		return p == parameter{size: 8} || p == parameter{size: 4} && v == int(int32(v))
	case bool:
		cell[0] = uint64(flag(v))
		return p == parameter{size: 4}
	}
	value := reflect.ValueOf(argument)
	if int(value.Type().Size()) != p.size || p.size > int(unsafe.Sizeof(*cell)) {
		return false
	}
	reflect.NewAt(value.Type(), unsafe.Pointer(cell)).Elem().Set(value)
	return true
}

func flag(b bool) int32 {
	if b {
		return 1
	}
	return 0
}

// launch queues a kernel. Arguments are buffers, nil, ints, bools, float64s, or structs laid out as in C.
func (d *device) launch(name string, g grid, args ...any) {
	d.must(func() error {
		k, err := d.kernel(name)
		if err != nil {
			return err
		}
		if len(args) != len(k.parameters) {
			return fmt.Errorf("%s takes %d arguments, not %d", name, len(k.parameters), len(args))
		}
		a := d.arguments
		for i, argument := range args {
			a.pointers[i] = unsafe.Pointer(&a.values[i])
			if !encode(&a.values[i], k.parameters[i], argument) {
				return fmt.Errorf("argument %d of %s, %T %[3]v, does not fit %+v", i, name, argument, k.parameters[i])
			}
		}
		if g[0] > math.MaxInt32 || max(g[1], g[2]) > math.MaxUint16 {
			return fmt.Errorf("%w: %v blocks of %s are too many for one launch", ErrOutOfMemory, g, name)
		}
		d.counters.Launches++
		err = driver.Call(driver.LaunchKernel, k.function, uintptr(g[0]), uintptr(g[1]), uintptr(g[2]), threads, 1, 1, 0, 0, uintptr(unsafe.Pointer(&a.pointers)), 0)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
	runtime.KeepAlive(args)
}

// typed names a kernel's version for a buffer's precision.
func typed(name string, b backend.Buffer) string { return name + [...]string{"32", "64"}[b.DType()] }

// index is Index in common.cuh.
type index [3]int32

func indexOf(v [3]int) index { return index{int32(v[0]), int32(v[1]), int32(v[2])} }
