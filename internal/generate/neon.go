package main

import "fmt"

// The general registers of a NEON loop.
const (
	neonTable     = "R0" // the caller's table of streams
	neonRemaining = "R1" // the iterations left
	neonCounter   = "R2" // the iterations done
	neonScalars   = "R3" // the caller's scalars
	neonSpare     = "R4" // an address that has no register of its own
)

var neonPointers = []string{
	"R5", "R6", "R7", "R8", "R9", "R10", "R11", "R12", "R13", "R14", "R15", "R19", "R20", "R21", "R22", "R23", "R24", "R25", "R26",
}

// neon turns a kernel into a loop over a multiple of 8 iterations, with 32 registers of 16 bytes. A short body is
// written twice in a row, and each copy has its own accumulators.
type neon struct {
	*loop
	*allocator
	arm armAssembly
	// copy is the copy of the body that is being written.
	copy int
	// spared is the stream whose address is in neonSpare.
	spared *stream
}

func assembleNEON(k *kernel, precision string) string {
	copies := 1
	if len(k.steps) <= shortLoop {
		copies = 2
	}
	l := newLoop(k, precision, machine{vectorBytes: 16, vectorRegisters: 32, accumulatorsPerSum: copies, pointerRegisters: neonPointers})
	n := &neon{loop: l, arm: armAssembly{assembly: &l.assembly, precision: precision}}
	n.start()
	n.label("loop")
	for c := range copies {
		n.copy = c
		n.spared = nil
		n.allocator = newAllocator(l, n)
		n.walk(n.step)
	}
	n.advance(copies * n.lanes())
	n.arm.countDown(neonRemaining, copies*n.lanes(), "loop")
	for i, accumulators := range n.sums {
		n.emit("MOVD", "sums+16(FP)", neonSpare)
		for c, accumulator := range accumulators {
			n.fetch(accumulator, 0)
			n.arm.store(0, memory(8*size(precision)*i+16*c, neonSpare))
		}
	}
	n.emit("RET")
	frameBytes := 0
	if n.slots > 0 {
		frameBytes = 16*n.slots + 8
	}
	return n.function(k.symbol(vectorPrefix, precision), frameBytes, loopArgumentBytes)
}

func (n *neon) start() {
	n.emit("MOVD", "streams+0(FP)", neonTable)
	n.emit("MOVD", "scalars+8(FP)", neonScalars)
	n.emit("MOVD", "n+24(FP)", neonRemaining)
	n.emit("MOVD", "ZR", neonCounter)
	for _, s := range n.k.streams {
		if pointer, held := n.pointers[s]; held {
			n.emit("MOVD", s.entry(neonTable), pointer)
		}
	}
	if n.k.sums+n.k.carries > 0 {
		n.arm.zero(0)
	}
	n.startFixed(n)
}

// advance moves every stream on, except those in the table that neonCounter can index.
func (n *neon) advance(iterations int) {
	for _, s := range n.k.streams {
		bytes := immediate(iterations * s.pace * n.width(s))
		if pointer, held := n.pointers[s]; held {
			n.emit("ADD", bytes, pointer)
		} else if s.pace > 1 {
			n.emit("MOVD", s.entry(neonTable), neonSpare)
			n.emit("ADD", bytes, neonSpare)
			n.emit("MOVD", neonSpare, s.entry(neonTable))
		}
	}
	if len(n.pointers) < len(n.k.streams) {
		n.emit("ADD", immediate(iterations), neonCounter)
	}
}

// address spells a place in memory. That of a stream is only good until the next call; part is as for x86Dialect.
func (n *neon) address(p place, part int) string {
	switch p.area {
	case inFrame:
		// The frame starts after the return address, 8 bytes above the stack pointer.
		return memory(16+16*p.index, "RSP")
	case inScalars:
		return memory(size(n.precision)*p.index, neonScalars)
	}
	s := p.stream
	pointer, held := n.pointers[s]
	if !held {
		pointer = neonSpare
	}
	if !held && n.spared != s {
		n.spared = s
		n.emit("MOVD", s.entry(neonTable), neonSpare)
		if s.pace == 1 {
			n.emit("ADD", scaled(neonCounter, n.width(s)), neonSpare)
		}
	}
	return memory(n.displacement(p)+16*part+n.copy*n.lanes()*s.pace*n.width(s), pointer)
}

func (n *neon) fetch(from place, register int) {
	switch {
	case from.area == inRegister:
		n.emit("VMOV", armBytes(from.index), armBytes(register))
	case from.area == inScalars:
		n.arm.loadLane(n.address(from, 0), register)
		n.emit("VDUP", fmt.Sprintf("V%d.%s[0]", register, byPrecision(n.precision, "S", "D")), n.arm.lanesOf(register))
	case from.area == inStream && n.converts(from.stream):
		n.emit("FMOVD", n.address(from, 0), armFloat(register))
		n.arm.encode(armWiden, "v%[1]d.2d, v%[2]d.2s", register, register, 0)
	default:
		n.arm.load(n.address(from, 0), register)
	}
}

func (n *neon) save(register int, to place) {
	switch {
	case to.area == inRegister:
		n.fetch(place{area: inRegister, index: register}, to.index)
	case to.area == inStream && n.converts(to.stream):
		narrow := n.scratch()
		n.arm.encode(armNarrow, "v%[1]d.2s, v%[2]d.2d", narrow, register, 0)
		n.emit("FMOVD", armFloat(narrow), n.address(to, 0))
	default:
		n.arm.store(register, n.address(to, 0))
	}
}

func (n *neon) step(v value, s step) {
	switch s.op {
	case opStore:
		n.save(n.register(s.args[0]), s.place())
	case opEven:
		low, high := n.define(v), n.scratch()
		n.arm.load(n.address(s.place(), 0), low)
		n.arm.load(n.address(s.place(), 1), high)
		n.emit("VUZP1", n.arm.lanesOf(high), n.arm.lanesOf(low), n.arm.lanesOf(low))
	case opZip:
		even, odd := n.register(s.args[0]), n.register(s.args[1])
		for part, instruction := range []string{"VZIP1", "VZIP2"} {
			zipped := n.scratch()
			n.emit(instruction, n.arm.lanesOf(odd), n.arm.lanesOf(even), n.arm.lanesOf(zipped))
			n.arm.store(zipped, n.address(s.place(), part))
		}
	case opSqrt:
		square := n.register(s.args[0])
		n.arm.encode(armSqrt, "v%[1]d.%[4]s, v%[2]d.%[4]s", n.result(v), square, 0)
	case opWhere:
		passed, condition, positive := n.register(s.args[0]), n.register(s.args[1]), n.define(v)
		n.arm.encode(armIsPositive, "v%[1]d.%[4]s, v%[2]d.%[4]s, #0.0", positive, condition, 0)
		n.emit("VAND", armBytes(passed), armBytes(positive), armBytes(positive))
	case opPrevious:
		current, before := n.register(s.args[0]), n.held(n.carries[s.offset])
		n.emit("VEXT", immediate(16-size(n.precision)), armBytes(current), armBytes(before), armBytes(n.define(v)))
		n.save(current, n.carries[s.offset])
	case opSum:
		accumulator := n.sums[s.offset][n.copy]
		term, total := n.register(s.args[0]), n.held(accumulator)
		n.arm.calculate(opAdd, total, total, term)
		n.putBack(total, accumulator)
	default:
		n.arithmetic(v, s)
	}
}

func (n *neon) arithmetic(v value, s step) {
	left, right := s.args[0], s.args[1]
	_, multiplies := armByLane[s.op]
	if multiplies && n.find(left).area == inScalars {
		left, right = right, left
	}
	first := n.register(left)
	if from := n.find(right); multiplies && from.area == inScalars {
		factor := n.scratch()
		n.arm.loadLane(n.address(from, 0), factor)
		n.arm.calculateByLane(s.op, n.result(v), first, factor)
		return
	}
	second := n.register(right)
	n.arm.calculate(s.op, n.result(v), first, second)
}
