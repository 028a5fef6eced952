package main

import "slices"

// A place is where a vector is, or can be fetched from.
type place struct {
	area   area
	index  int
	stream *stream
}

type area int

const (
	inRegister area = iota // the vector register of that number
	inFrame                // that slot of the stack frame
	inScalars              // that entry of the caller's scalars, to be spread over all lanes
	inStream               // the stream, at that offset
)

// A mover writes the instructions that the allocator needs.
type mover interface {
	fetch(from place, register int)
	save(register int, to place)
}

// busy marks a register that one step uses for itself.
const busy value = -2

// allocator keeps the values of one pass through a loop's body in vector registers. An element has more live values
// than there are registers, so it evicts the value whose next use is furthest away.
type allocator struct {
	loop      *loop
	mover     mover
	now       int     // the step that is being written
	uses      [][]int // the steps that still read each value
	holder    []value // per register
	home      map[value]place
	freeSlots []place
	locked    []value
}

func newAllocator(l *loop, m mover) *allocator {
	a := &allocator{
		loop: l, mover: m, uses: make([][]int, len(l.k.steps)),
		holder: slices.Repeat([]value{absent}, l.registers), home: map[value]place{},
	}
	for at, s := range l.k.steps {
		for _, v := range s.args {
			a.uses[v] = append(a.uses[v], at)
		}
	}
	return a
}

// walk calls write for each step that needs instructions of its own. Scalars and most loads need none: they are
// fetched where they are used, and are evicted without a spill.
func (a *allocator) walk(write func(v value, s step)) {
	for at, s := range a.loop.k.steps {
		a.now = at
		v := value(at)
		switch {
		case s.op == opScalar:
			a.home[v] = a.loop.scalars[s.offset]
		case s.op == opLoad && a.staysInMemory(v):
			a.home[v] = s.place()
		case s.op == opLoad:
			a.mover.fetch(s.place(), a.define(v))
		default:
			write(v, s)
		}
		a.finish(s)
	}
}

func (s step) place() place { return place{area: inStream, index: s.offset, stream: s.stream} }

// staysInMemory reports whether nothing is stored while a loaded value lives. Any two streams may be the same slice.
func (a *allocator) staysInMemory(v value) bool {
	return !slices.ContainsFunc(a.loop.k.steps[v:a.lastUse(v)], step.stores)
}

func (a *allocator) lastUse(v value) int { return a.uses[v][len(a.uses[v])-1] }

// dies reports whether this step is the last to read v.
func (a *allocator) dies(v value) bool { return a.lastUse(v) == a.now }

// find returns the best place that v is in.
func (a *allocator) find(v value) place {
	if r := slices.Index(a.holder, v); r >= 0 {
		a.locked = append(a.locked, v)
		return place{area: inRegister, index: r}
	}
	return a.home[v]
}

func (a *allocator) resident(v value) bool { return a.find(v).area == inRegister }

// register returns v in a register that stays put until the step ends.
func (a *allocator) register(v value) int {
	from := a.find(v)
	if from.area == inRegister {
		return from.index
	}
	r := a.define(v)
	a.mover.fetch(from, r)
	return r
}

// define returns a register for v to be written to, which is none of the step's other registers.
func (a *allocator) define(v value) int {
	r := slices.Index(a.holder, absent)
	if r < 0 {
		r = a.evict()
	}
	a.holder[r] = v
	a.locked = append(a.locked, v)
	return r
}

func (a *allocator) scratch() int { return a.define(busy) }

// result is define for a single instruction, which may write over an argument that it reads last. A fused one
// finds its addend there.
func (a *allocator) result(v value) int {
	s := a.loop.k.steps[v]
	if s.fuses() {
		return a.overwrite(v, s.args[2])
	}
	for _, old := range s.args {
		if a.reusable(old) {
			return a.overwrite(v, old)
		}
	}
	return a.define(v)
}

func (a *allocator) reusable(v value) bool { return a.dies(v) && slices.Contains(a.holder, v) }

// overwrite returns a register for v that starts as a copy of old.
func (a *allocator) overwrite(v, old value) int {
	from := a.find(old)
	if a.reusable(old) {
		a.holder[from.index] = v
		a.locked = append(a.locked, v)
		return from.index
	}
	r := a.define(v)
	a.mover.fetch(from, r)
	return r
}

// held returns a fixed place's vector in a register, and putBack makes a change to that register last.
func (a *allocator) held(p place) int {
	if p.area == inRegister {
		return p.index
	}
	r := a.scratch()
	a.mover.fetch(p, r)
	return r
}

func (a *allocator) putBack(register int, p place) {
	if p.area != inRegister {
		a.mover.save(register, p)
	}
}

// victim is the register whose value is needed last.
func (a *allocator) victim() int {
	best := -1
	for r, v := range a.holder {
		if !slices.Contains(a.locked, v) && (best < 0 || a.uses[v][0] > a.uses[a.holder[best]][0]) {
			best = r
		}
	}
	return best
}

// deservesRegister reports whether v, which an instruction could read from memory, is better kept for its next use.
func (a *allocator) deservesRegister(v value) bool {
	if a.dies(v) {
		return false
	}
	if slices.Contains(a.holder, absent) {
		return true
	}
	rival := a.holder[a.victim()]
	_, saved := a.home[rival]
	return saved && a.uses[v][1] < a.uses[rival][0]
}

func (a *allocator) evict() int {
	r := a.victim()
	v := a.holder[r]
	if _, saved := a.home[v]; !saved {
		a.home[v] = a.slot()
		a.mover.save(r, a.home[v])
	}
	return r
}

func (a *allocator) slot() place {
	if len(a.freeSlots) == 0 {
		return a.loop.slot()
	}
	free := a.freeSlots[0]
	a.freeSlots = a.freeSlots[1:]
	return free
}

// finish frees what the step read for the last time.
func (a *allocator) finish(s step) {
	a.locked = a.locked[:0]
	for _, v := range s.args {
		a.uses[v] = a.uses[v][1:]
		if len(a.uses[v]) == 0 && a.home[v].area == inFrame {
			a.freeSlots = append(a.freeSlots, a.home[v])
		}
	}
	for r, v := range a.holder {
		if v == busy || v != absent && len(a.uses[v]) == 0 {
			a.holder[r] = absent
		}
	}
}
