//go:build amd64 || arm64

package driver

import "github.com/ebitengine/purego"

// Open loads a shared library.
func Open(name string) (uintptr, error) {
	return purego.Dlopen(name, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

// Symbol finds a function in it.
func Symbol(library uintptr, name string) (uintptr, error) { return purego.Dlsym(library, name) }

// Invoke calls a C function of integers and pointers.
//
//go:uintptrescapes
func Invoke(function uintptr, args ...uintptr) uintptr {
	result, _, _ := purego.SyscallN(function, args...)
	return result
}
