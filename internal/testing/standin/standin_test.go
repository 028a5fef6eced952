package standin

import (
	"math"
	"runtime"
	"testing"
	"unsafe"

	"github.com/voxtop/voxtop/internal/device/driver"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// launch runs a faulty kernel in a fresh context, and returns its 256 values and the first error.
func launch(t *testing.T, name string, blocks, threads uintptr, onHost bool) (values *[256]float32, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var context, module, function, address uintptr
	values = new([256]float32)
	image := []byte("\n.version 7.0\n.entry " + name + "()\n.maxntid 256, 1, 1\n{}\x00")
	symbol := []byte(name + "\x00")
	kit.OK(t, driver.Call(driver.DevicePrimaryCtxRetain, uintptr(unsafe.Pointer(&context)), 0), driver.Call(driver.CtxPushCurrent, context))
	defer func() {
		kit.OK(t, driver.Call(driver.CtxPopCurrent, uintptr(unsafe.Pointer(&context))), driver.Call(driver.DevicePrimaryCtxRelease, 0))
	}()
	kit.OK(t, driver.Call(driver.ModuleLoadData, uintptr(unsafe.Pointer(&module)), uintptr(unsafe.Pointer(&image[0]))))
	kit.OK(t, driver.Call(driver.ModuleGetFunction, uintptr(unsafe.Pointer(&function)), module, uintptr(unsafe.Pointer(&symbol[0]))))
	kit.OK(t, driver.Call(driver.MemAlloc, uintptr(unsafe.Pointer(&address)), 1024))
	argument := address
	if onHost {
		argument = uintptr(unsafe.Pointer(values))
	}
	parameters := []*uintptr{&argument}
	if err := driver.Call(driver.LaunchKernel, function, 1, blocks, 1, threads, 1, 1, 0, 0, uintptr(unsafe.Pointer(&parameters[0])), 0); err != nil {
		return nil, err
	}
	return values, driver.Call(driver.MemcpyDtoH, uintptr(unsafe.Pointer(values)), address, 1024)
}

func TestItRefusesWhatADriverRefuses(t *testing.T) {
	Load(t)
	var address uintptr
	kit.Fails(t, driver.Call(driver.MemAlloc, uintptr(unsafe.Pointer(&address)), 8), "INVALID_CONTEXT")
	for _, c := range []struct {
		name            string
		blocks, threads uintptr
		onHost          bool
		want            string
	}{
		{"faultyRace", 65536, 256, false, "INVALID_VALUE"}, {"faultyRace", 0, 256, false, "INVALID_VALUE"}, {"faultyRace", 1, 257, false, "INVALID_VALUE"},
		{"faultyRace", 1, 256, true, "ILLEGAL_ADDRESS"}, {"faultyBounds", 1, 256, false, "ILLEGAL_ADDRESS"},
		{"faultyBarrier", 1, 256, false, "LAUNCH_FAILED"}, {"faultyShuffle", 1, 256, false, "LAUNCH_FAILED"},
	} {
		_, err := launch(t, c.name, c.blocks, c.threads, c.onHost)
		kit.Fails(t, err, c.want)
	}
	kit.Must(launch(t, "faultyBounds", 1, 255, false))
}

func TestTheReverseOrderExposesAMissingBarrier(t *testing.T) {
	d := Load(t)
	forward := kit.Must(launch(t, "faultyRace", 1, 256, false))[200]
	d.Configure(Settings{Reversed: true})
	if reversed := kit.Must(launch(t, "faultyRace", 1, 256, false))[200]; forward != 1 || !math.IsNaN(float64(reversed)) {
		t.Fatalf("%v in order and %v in reverse", forward, reversed)
	}
}
