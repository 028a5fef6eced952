// Package machine says how much memory there is.
package machine

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"sync"
)

// Memory is the bytes that the machine, its container or this process may use, without swap, or 0 where that cannot be read.
var Memory = sync.OnceValue(func() int64 {
	total := installed()
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if limit := readNumber(path, `^(\d+)`); limit > 0 {
			total = min(total, limit)
		}
	}
	if limit := readNumber("/proc/self/limits", `Max address space\s+(\d+)`); limit > 0 {
		total = min(total, limit)
	}
	return total
})

// Check refuses work that would surely be killed. available is 0 where it is not known.
func Check(needed float64, available int64) error {
	if available == 0 || needed <= float64(available) {
		return nil
	}
	return fmt.Errorf("this needs at least %.3g GB of memory, and the machine has %.3g GB; use larger voxels", needed/1e9, float64(available)/1e9)
}

func readNumber(path, pattern string) int64 {
	text, _ := os.ReadFile(path)
	match := regexp.MustCompile(pattern).FindSubmatch(text)
	if match == nil {
		return 0
	}
	n, _ := strconv.ParseInt(string(match[1]), 10, 64)
	return n
}
