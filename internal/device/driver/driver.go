// Package driver calls NVIDIA's driver API, which it loads at run time.
//
// A context is current on one operating-system thread, so callers lock their goroutine to its thread and push the
// context around every call that needs one.
package driver

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"unsafe"
)

// Function is an entry point of the driver.
type Function int

// The entry points in use.
const (
	Init Function = iota
	DriverGetVersion
	GetErrorName
	DeviceGetCount
	DeviceGet
	DeviceGetName
	DeviceGetAttribute
	DeviceTotalMem
	DevicePrimaryCtxRetain
	DevicePrimaryCtxRelease
	CtxPushCurrent
	CtxPopCurrent
	CtxGetDevice
	CtxSynchronize
	ModuleLoadData
	ModuleUnload
	ModuleGetFunction
	MemAlloc
	MemFree
	MemcpyHtoD
	MemcpyDtoH
	LaunchKernel
)

// A binding is the symbol that cuda.h maps a function to, and its number of parameters. The names without _v2 still
// exist in the driver, but take 32-bit sizes.
type binding struct {
	symbol     string
	parameters int
}

var bindings = [...]binding{
	Init: {"cuInit", 1}, DriverGetVersion: {"cuDriverGetVersion", 1}, GetErrorName: {"cuGetErrorName", 2},
	DeviceGetCount: {"cuDeviceGetCount", 1}, DeviceGet: {"cuDeviceGet", 2}, DeviceGetName: {"cuDeviceGetName", 3},
	DeviceGetAttribute: {"cuDeviceGetAttribute", 3}, DeviceTotalMem: {"cuDeviceTotalMem_v2", 2},
	DevicePrimaryCtxRetain: {"cuDevicePrimaryCtxRetain", 2}, DevicePrimaryCtxRelease: {"cuDevicePrimaryCtxRelease_v2", 1},
	CtxPushCurrent: {"cuCtxPushCurrent_v2", 1}, CtxPopCurrent: {"cuCtxPopCurrent_v2", 1},
	CtxGetDevice: {"cuCtxGetDevice", 1}, CtxSynchronize: {"cuCtxSynchronize", 0},
	ModuleLoadData: {"cuModuleLoadData", 2}, ModuleUnload: {"cuModuleUnload", 1}, ModuleGetFunction: {"cuModuleGetFunction", 3},
	MemAlloc: {"cuMemAlloc_v2", 2}, MemFree: {"cuMemFree_v2", 1}, MemcpyHtoD: {"cuMemcpyHtoD_v2", 3}, MemcpyDtoH: {"cuMemcpyDtoH_v2", 3},
	LaunchKernel: {"cuLaunchKernel", 11},
}

// The values of CUresult and CUdevice_attribute in use.
const (
	OutOfMemory = 2
	NoDevice    = 100

	MultiprocessorCount    = 16
	ComputeCapabilityMajor = 75
	ComputeCapabilityMinor = 76
)

// Error is a result other than success.
type Error struct {
	Function Function
	Code     int
}

func (e *Error) Error() string {
	name := new(*byte)
	text := "an unknown error"
	if Call(GetErrorName, uintptr(e.Code), uintptr(unsafe.Pointer(name))) == nil {
		text = Text(*name)
	}
	return fmt.Sprintf("%s gave %s (%d)", bindings[e.Function].symbol, text, e.Code)
}

// Is reports whether err is the driver's result with that code.
func Is(err error, code int) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}

// Text copies a C string.
func Text(start *byte) string {
	n := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(start), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(start, n))
}

var addresses [len(bindings)]uintptr

// Load finds and initialises the driver, once.
var Load = sync.OnceValue(func() error {
	name := "libcuda.so.1"
	if runtime.GOOS == "windows" {
		name = "nvcuda.dll"
	}
	library, err := Open(name)
	if err != nil {
		return fmt.Errorf("no NVIDIA driver was found: %w", err)
	}
	for f, b := range bindings {
		if addresses[f], err = Symbol(library, b.symbol); err != nil {
			return fmt.Errorf("the NVIDIA driver is too old: it has no %s, and release 450 or later is needed", b.symbol)
		}
	}
	if err = Call(Init, 0); Is(err, NoDevice) {
		return errors.New("the NVIDIA driver sees no card")
	}
	return err
})

// Call calls the driver after Load. Convert pointers to uintptr in the call itself, which keeps them alive.
//
//go:uintptrescapes
func Call(f Function, args ...uintptr) error {
	if len(args) != bindings[f].parameters {
		panic(fmt.Sprintf("driver: %s takes %d arguments, not %d", bindings[f].symbol, bindings[f].parameters, len(args)))
	}
	if code := int32(Invoke(addresses[f], args...)); code != 0 {
		return &Error{f, int(code)}
	}
	return nil
}
