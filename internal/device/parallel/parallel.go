// Package parallel shares GOMAXPROCS threads between nested loops.
//
// An outer loop over problems takes every spare thread, so the loops inside it run serially. As the outer loop
// drains, its threads become spare again and the inner loops pick them up. Callers must therefore give the same bits
// however their range is cut.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// borrowed counts the threads at work besides the first.
var borrowed atomic.Int32

// Threads is the most threads that one loop can get.
func Threads() int { return min(runtime.GOMAXPROCS(0), maxHelpers+1) }

// borrow takes up to want spare threads and returns how many it got.
func borrow(want int) int {
	if want <= 0 {
		return 0
	}
	limit := int32(Threads() - 1)
	for {
		used := borrowed.Load()
		got := min(int32(min(want, maxHelpers)), limit-used, limit)
		if got <= 0 {
			return 0
		}
		if borrowed.CompareAndSwap(used, used+got) {
			return int(got)
		}
	}
}

// Workers runs work on the caller's thread and on up to limit-1 spare ones, and waits for all. A panic in any of
// them is raised again in the caller.
func Workers(limit int, work func()) {
	extra := borrow(limit - 1)
	if extra == 0 {
		work()
		return
	}
	var (
		group    sync.WaitGroup
		finished atomic.Int32
		failure  atomic.Pointer[any]
	)
	run := func() {
		defer func() {
			if cause := recover(); cause != nil {
				failure.CompareAndSwap(nil, &cause)
			}
			// The last to finish hands its thread back to the caller.
			if int(finished.Add(1)) <= extra {
				borrowed.Add(-1)
			}
		}()
		work()
	}
	for range extra {
		group.Go(run)
	}
	run()
	group.Wait()
	if cause := failure.Load(); cause != nil {
		panic(*cause)
	}
}

// Wait lends the caller's thread to other loops while wait blocks.
func Wait(wait func()) {
	borrowed.Add(-1)
	defer borrowed.Add(1)
	wait()
}

// Each calls f for 0 to n-1, handing out indices as threads come free. It suits long tasks of uneven length.
func Each(n int, f func(i int)) {
	Workers(n, counter(n, f))
}

// Tasks is Each for tasks of microseconds to milliseconds.
func Tasks(n int, f func(i int)) {
	work := counter(n, f)
	Split(n, rangeFunc(func(int, int) { work() }))
}

func counter(n int, f func(i int)) func() {
	var next atomic.Int64
	return func() {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			f(i)
		}
	}
}

// Ranges calls f on disjoint ranges that cover [0, n) and start at multiples of grain.
func Ranges(n, grain int, f func(lo, hi int)) {
	if n <= grain {
		f(0, n)
		return
	}
	Split((n+grain-1)/grain, rangeFunc(func(lo, hi int) { f(lo*grain, min(hi*grain, n)) }))
}

// Sum adds f over consecutive ranges of length grain, in an order that does not depend on the thread count.
func Sum(n, grain int, f func(lo, hi int) float64) float64 {
	if n <= grain {
		return f(0, n)
	}
	parts := make([]float64, (n+grain-1)/grain)
	Ranges(len(parts), 1, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			parts[i] = f(i*grain, min((i+1)*grain, n))
		}
	})
	total := 0.0
	for _, part := range parts {
		total += part
	}
	return total
}

type rangeFunc func(lo, hi int)

func (f rangeFunc) Run(_, lo, hi int) { f(lo, hi) }
