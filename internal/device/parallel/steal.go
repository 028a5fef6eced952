package parallel

import "sync/atomic"

// Shares lets the threads of a Split take work from each other, so that a slow or disturbed core holds nobody up. It
// serves one Split at a time, and its zero value is ready.
type Shares struct {
	slots  atomic.Int32
	ranges [MaxSlots]struct {
		_ [56]byte // keeps neighbours off this cache line
		// left has the next unit in its low half, and the end in its high half.
		left atomic.Uint64
	}
}

func pack(lo, hi int) uint64 { return uint64(lo) | uint64(hi)<<32 }

func unpack(left uint64) (lo, hi int) { return int(uint32(left)), int(left >> 32) }

// leastStolen makes up for the cost of starting a range, which is about one unit.
const leastStolen = 2

// Each visits a slot's range in order, and then whatever it can take from the ends of the others'. first marks a unit
// that does not follow the one before.
func (s *Shares) Each(slot, lo, hi int, visit func(unit int, first bool)) {
	for known := s.slots.Load(); int(known) <= slot && !s.slots.CompareAndSwap(known, int32(slot+1)); {
		known = s.slots.Load()
	}
	own := &s.ranges[slot].left
	for lo < hi {
		own.Store(pack(lo+1, hi))
		visit(lo, true)
		for {
			unit, end := unpack(own.Add(1) - 1)
			if unit >= end {
				break
			}
			visit(unit, false)
		}
		lo, hi = s.steal()
	}
}

// steal takes the upper half of the longest range, or returns an empty one.
func (s *Shares) steal() (lo, hi int) {
	for {
		var victim *atomic.Uint64
		for slot := range s.slots.Load() {
			if next, end := unpack(s.ranges[slot].left.Load()); end-next > hi-lo {
				victim, lo, hi = &s.ranges[slot].left, next, end
			}
		}
		if hi-lo < 2*leastStolen {
			return 0, 0
		}
		if middle := hi - (hi-lo)/2; victim.CompareAndSwap(pack(lo, hi), pack(lo, middle)) {
			return middle, hi
		}
		lo, hi = 0, 0
	}
}
