// Package machine says how much memory there is.
package machine

import (
	"os"
	"regexp"
	"strconv"
	"sync"
)

// Memory is the bytes that the machine or its container has, without swap, or 0 where that cannot be read.
var Memory = sync.OnceValue(func() int64 {
	total := installed()
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit := readNumber(path, `^(\d+)`); limit > 0 {
			total = min(total, limit)
		}
	}
	return total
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
