//go:build cgo

// Command library is the shared library behind the Python package. Its five functions carry every call of package bridge.
package main

// #include <stdint.h>
import "C"

import (
	"runtime/cgo"
	"time"
	"unsafe"

	"github.com/voxtop/voxtop/python/internal/bridge"
)

func jobOf(handle C.uintptr_t) *bridge.Job { return cgo.Handle(handle).Value().(*bridge.Job) }

// voxtop_start borrows its arguments until it returns, so a job that Python has given up on touches none of Python's memory.
//
//export voxtop_start
func voxtop_start(request *C.char, count C.int, arrays **C.double, lengths *C.int64_t, isQuick C.int) C.uintptr_t { //nolint:revive // C's name
	views := make([][]float64, count)
	for i, array := range unsafe.Slice(arrays, count) {
		views[i] = unsafe.Slice((*float64)(array), unsafe.Slice(lengths, count)[i])
	}
	return C.uintptr_t(cgo.NewHandle(bridge.Start([]byte(C.GoString(request)), views, isQuick != 0)))
}

// voxtop_wait returns the length of the job's next message, or 0 if none came in time.
//
//export voxtop_wait
func voxtop_wait(job C.uintptr_t, milliseconds C.int) C.int64_t { //nolint:revive // C's name
	if !jobOf(job).Wait(time.Duration(milliseconds) * time.Millisecond) {
		return 0
	}
	return C.int64_t(len(jobOf(job).Message.Text))
}

//export voxtop_text
func voxtop_text(job C.uintptr_t, target *C.char) { //nolint:revive // C's name
	text := jobOf(job).Message.Text
	copy(unsafe.Slice((*byte)(unsafe.Pointer(target)), len(text)), text)
}

//export voxtop_array
func voxtop_array(job C.uintptr_t, index C.int, target *C.double) { //nolint:revive // C's name
	array := jobOf(job).Message.Arrays[index]
	copy(unsafe.Slice((*float64)(target), len(array)), array)
}

//export voxtop_end
func voxtop_end(job C.uintptr_t) { //nolint:revive // C's name
	jobOf(job).Cancel()
	cgo.Handle(job).Delete()
}

func main() {}
