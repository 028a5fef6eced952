//go:build !windows && !(linux && (amd64 || arm64))

package driver

import "errors"

var errNoCUDA = errors.New("CUDA runs on Linux and Windows only")

// Open fails on this system.
func Open(string) (uintptr, error) { return 0, errNoCUDA }

// Symbol fails on this system.
func Symbol(uintptr, string) (uintptr, error) { return 0, errNoCUDA }

// Invoke cannot be reached, since no library opens.
func Invoke(uintptr, ...uintptr) uintptr { panic(errNoCUDA) }
