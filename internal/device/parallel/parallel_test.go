package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func TestNestedLoopsCoverEveryIndexOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	var visits [7][1000]atomic.Int32
	Each(len(visits), func(i int) {
		for range 20 {
			Ranges(1000, 16, func(lo, hi int) { Tasks(hi-lo, func(k int) { visits[i][lo+k].Add(1) }) })
		}
	})
	for i := range 7000 {
		if n := visits[i/1000][i%1000].Load(); n != 20 {
			t.Fatalf("index %d was visited %d times, want 20", i, n)
		}
	}
	if borrowed.Load() != 0 {
		t.Fatalf("%d threads were not given back", borrowed.Load())
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	for name, loop := range map[string]func(int, func(int)){"Each": Each, "Tasks": Tasks} {
		func() {
			defer func() {
				if cause := recover(); cause != "broken" || borrowed.Load() != 0 {
					t.Errorf("%s: recovered %v with %d threads out", name, cause, borrowed.Load())
				}
			}()
			loop(9, func(int) { panic("broken") })
		}()
	}
}

func TestAStalledThreadLosesItsShare(t *testing.T) {
	var shares Shares
	var visits [100]int
	next := -1
	// The second thread runs whole while the first is in its first unit.
	shares.Each(0, 0, 50, func(unit int, _ bool) {
		visits[unit]++
		if unit > 0 {
			return
		}
		shares.Each(1, 50, 100, func(unit int, first bool) {
			visits[unit] += 10
			if !first && unit != next {
				t.Errorf("unit %d follows %d", unit, next-1)
			}
			next = unit + 1
		})
	})
	// Halving what is left after the first unit goes 49, 25, 13, 7, 4, 2.
	for unit, count := range visits {
		if want := map[bool]int{true: 1, false: 10}[unit <= 2]; count != want {
			t.Fatalf("unit %d has %d, want %d", unit, count, want)
		}
	}
}

func TestThreadsThatStealDoEachUnitOnce(t *testing.T) {
	var shares Shares
	var visits [90]atomic.Int32
	const rounds = 2000
	for range rounds {
		var threads sync.WaitGroup
		for slot := range 3 {
			threads.Go(func() {
				shares.Each(slot, 30*slot, 30*slot+30, func(unit int, _ bool) {
					visits[unit].Add(1)
					if unit%(2+5*slot) == 0 {
						runtime.Gosched()
					}
				})
			})
		}
		threads.Wait()
	}
	for unit := range visits {
		if n := visits[unit].Load(); n != rounds {
			t.Fatalf("unit %d was visited %d times in %d rounds", unit, n, rounds)
		}
	}
}
