package driver

import (
	"syscall"

	"golang.org/x/sys/windows"
)

// Open loads a library from the system's folder.
func Open(name string) (uintptr, error) {
	library, err := windows.LoadLibraryEx(name, 0, windows.LOAD_LIBRARY_SEARCH_SYSTEM32)
	return uintptr(library), err
}

// Symbol finds a function in it.
func Symbol(library uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(library), name)
}

// Invoke calls a C function of integers and pointers.
//
//go:uintptrescapes
func Invoke(function uintptr, args ...uintptr) uintptr {
	result, _, _ := syscall.SyscallN(function, args...)
	return result
}
