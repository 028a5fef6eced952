package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A Job works on the range [lo, hi). No two concurrent calls of one Split get the same slot, and slots are below
// MaxSlots, so a slot can index scratch space.
type Job interface {
	Run(slot, lo, hi int)
}

const (
	maxHelpers = 127
	// MaxSlots bounds the slots that a Job sees.
	MaxSlots = maxHelpers + 1
	// spinTime outlasts the serial gaps in a multigrid cycle; waking a parked thread costs as much as a kernel.
	spinTime = 300 * time.Microsecond
	// spinsPerYield outlasts the usual wait for a helper. A caller from Python is tied to its thread, and each yield puts that to sleep.
	spinsPerYield = 1 << 18
)

// A helper goes through these states, and back to the first.
const (
	idle     int32 = iota // anyone may claim it
	claimed               // a Split is writing its job
	assigned              // the job waits for the helper, or for the caller to take it back
	running               // one of them has it
	done                  // the caller has yet to collect it
)

type helper struct {
	state        atomic.Int32
	parked       atomic.Bool
	wake         chan struct{}
	job          Job
	slot, lo, hi int
	failure      any
	next         *helper
	_            [64]byte // keeps neighbours off this cache line
}

var helpers [maxHelpers]helper

// Split cuts [0, n) into one contiguous range per available thread and runs job on each. It does not allocate.
func Split(n int, job Job) {
	extra := borrow(n - 1)
	if extra == 0 {
		job.Run(0, 0, n)
		return
	}
	// Rounding up favours the caller, which starts first.
	start := func(slot int) int { return (n*slot + extra) / (extra + 1) }
	var team *helper
	for slot := extra; slot > 0; slot-- {
		h := claim()
		h.job = job
		h.slot = slot
		h.lo = start(slot)
		h.hi = start(slot + 1)
		h.next = team
		team = h
		h.state.Store(assigned)
		if h.parked.CompareAndSwap(true, false) {
			h.wake <- struct{}{}
		}
	}
	defer join(team, extra)
	job.Run(0, 0, start(1))
}

func claim() *helper {
	for i := 0; ; i = (i + 1) % maxHelpers {
		h := &helpers[i]
		if h.state.CompareAndSwap(idle, claimed) {
			if h.wake == nil {
				h.wake = make(chan struct{}, 1)
				go h.serve()
			}
			return h
		}
	}
}

func join(team *helper, size int) {
	var failure any
	for h := team; h != nil; {
		// On a busy machine the helper may not have been scheduled yet; then its share is ours.
		h.tryRun()
		for spins := 1; h.state.Load() != done; spins++ {
			if spins%spinsPerYield == 0 {
				runtime.Gosched()
			}
		}
		if h.failure != nil {
			failure = h.failure
		}
		finished := h
		h, finished.job, finished.failure = h.next, nil, nil
		finished.state.Store(idle)
	}
	borrowed.Add(int32(-size))
	if failure != nil {
		panic(failure)
	}
}

func (h *helper) tryRun() {
	if !h.state.CompareAndSwap(assigned, running) {
		return
	}
	defer func() {
		h.failure = recover()
		h.state.Store(done)
	}()
	h.job.Run(h.slot, h.lo, h.hi)
}

func (h *helper) serve() {
	for {
		h.await()
		h.tryRun()
	}
}

// await spins for work, then parks.
func (h *helper) await() {
	start := time.Now()
	for spins := 1; h.state.Load() != assigned; spins++ {
		if spins%4096 != 0 {
			continue
		}
		if time.Since(start) < spinTime {
			runtime.Gosched()
			continue
		}
		h.parked.Store(true)
		if h.state.Load() != assigned || !h.parked.CompareAndSwap(true, false) {
			<-h.wake
		}
		return
	}
}
