//go:build !darwin

package machine

func installed() int64 { return readNumber("/proc/meminfo", `MemTotal:\s*(\d+) kB`) << 10 }
