package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

var vectors = []reg.VecPhysical{
	reg.Y0, reg.Y1, reg.Y2, reg.Y3, reg.Y4, reg.Y5, reg.Y6, reg.Y7,
	reg.Y8, reg.Y9, reg.Y10, reg.Y11, reg.Y12, reg.Y13, reg.Y14, reg.Y15,
}

// allocator keeps values in vector registers and, unlike avo's own, spills: an element has more live values than
// there are registers. It evicts the value whose next use is furthest away.
type allocator struct {
	uses      [][]int // the steps that still read each value
	holder    []value // per register
	home      map[value]operand.Mem
	frame     reg.Register // 32-byte aligned
	slots     int
	freeSlots []operand.Mem
	spilled   map[value]bool
	locked    []value
}

func newAllocator(steps []step, registers int, frame reg.Register) *allocator {
	a := &allocator{
		uses: make([][]int, len(steps)), holder: slices.Repeat([]value{absent}, registers),
		home: map[value]operand.Mem{}, spilled: map[value]bool{}, frame: frame,
	}
	for at, s := range steps {
		for _, v := range s.args {
			a.uses[v] = append(a.uses[v], at)
		}
	}
	return a
}

func (a *allocator) slot() operand.Mem {
	if n := len(a.freeSlots); n > 0 {
		m := a.freeSlots[n-1]
		a.freeSlots = a.freeSlots[:n-1]
		return m
	}
	a.slots++
	return operand.Mem{Base: a.frame, Disp: 32 * (a.slots - 1)}
}

func (a *allocator) resident(v value) bool { return slices.Contains(a.holder, v) }

// anywhere returns v as a register or a memory operand.
func (a *allocator) anywhere(v value) operand.Op {
	if a.resident(v) {
		return a.register(v)
	}
	return a.home[v]
}

// register returns v in a register that stays put until the step ends.
func (a *allocator) register(v value) reg.VecPhysical {
	a.locked = append(a.locked, v)
	if r := slices.Index(a.holder, v); r >= 0 {
		return vectors[r]
	}
	r := a.define(v)
	build.VMOVUPS(a.home[v], r)
	return r
}

// define returns a register for v to be written to.
func (a *allocator) define(v value) reg.VecPhysical {
	r := slices.Index(a.holder, absent)
	if r < 0 {
		r = a.evict()
	}
	a.holder[r] = v
	return vectors[r]
}

func (a *allocator) evict() int {
	best := -1
	for r, v := range a.holder {
		if !slices.Contains(a.locked, v) && (best < 0 || a.uses[v][0] > a.uses[a.holder[best]][0]) {
			best = r
		}
	}
	v := a.holder[best]
	if _, saved := a.home[v]; !saved {
		a.home[v], a.spilled[v] = a.slot(), true
		build.VMOVUPS(vectors[best], a.home[v])
	}
	return best
}

// diesAt reports whether step at is the last to read v.
func (a *allocator) diesAt(v value, at int) bool { return a.uses[v][len(a.uses[v])-1] == at }

// overwrite returns a register for v that starts as a copy of old.
func (a *allocator) overwrite(v, old value, at int) reg.VecPhysical {
	if a.diesAt(old, at) {
		r := a.register(old)
		a.holder[slices.Index(a.holder, old)] = v
		return r
	}
	source := a.anywhere(old)
	r := a.define(v)
	build.VMOVUPS(source, r)
	return r
}

// finish frees what the step read for the last time.
func (a *allocator) finish(s step) {
	a.locked = a.locked[:0]
	for _, v := range s.args {
		a.uses[v] = a.uses[v][1:]
		if len(a.uses[v]) > 0 {
			continue
		}
		if r := slices.Index(a.holder, v); r >= 0 {
			a.holder[r] = absent
		}
		if a.spilled[v] {
			a.freeSlots = append(a.freeSlots, a.home[v])
		}
	}
}
