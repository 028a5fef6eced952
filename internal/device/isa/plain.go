//go:build !(amd64 || arm64) || noasm

package isa

const hasAssembly = false
