package stream

import (
	"os"
	"regexp"
	"strconv"
	"sync"
)

// DefaultMemory is half of what the machine or its container has, or 4 GiB where that cannot be read.
var DefaultMemory = sync.OnceValue(func() int64 {
	total := readNumber("/proc/meminfo", `MemTotal:\s*(\d+) kB`) << 10
	if total == 0 {
		return 4 << 30
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit := readNumber(path, `^(\d+)`); limit > 0 {
			total = min(total, limit)
		}
	}
	return total / 2
})

func readNumber(path, pattern string) int64 {
	text, _ := os.ReadFile(path)
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return 0
	}
	n, _ := strconv.ParseInt(string(match[1]), 10, 64)
	return n
}
