package main

import "fmt"

// The general registers of an x86 loop.
const (
	x86Table   = "AX" // the caller's table of streams
	x86Counter = "CX" // the iterations done
	x86Limit   = "DX" // where the loop ends, and then the lanes of the tail
	x86Frame   = "BX" // the frame's first aligned byte
	x86Scalars = "DI" // the caller's scalars
	x86Spare   = "SI" // a stream that has no register of its own
)

var x86Pointers = []string{"R8", "R9", "R10", "R11", "R12", "R13", "R14"}

// An x86Dialect is what AVX2 and AVX-512 do in different ways.
type x86Dialect interface {
	// maskTail prepares read and write for the number of lanes in x86Limit.
	maskTail()
	// read and write move a vector, or half a one, between a register and a stream. part is 1 for the second of the two
	// vectors that an iteration has in a stream of pairs. In the tail they leave out the lanes past the end.
	read(from place, part int, register string)
	write(register string, to place, part int)
	where(v value, s step)
	previous(v value, s step)
	sum(s step)
	// total returns a register whose low 32 bytes add up to a sum.
	total(accumulators []place) int
	// even leaves every other lane of two vectors in the first, and zip interleaves two into its part of a pair.
	even(low, high int)
	zip(even, odd, part, result int)
}

// x86 turns a kernel into a loop over whole vectors, and one masked pass over the rest.
type x86 struct {
	*loop
	*allocator
	dialect x86Dialect
	// broadcasts says that an instruction can spread a scalar operand by itself.
	broadcasts bool
	inTail     bool
	// spared is the stream whose address is in x86Spare.
	spared *stream
}

func (x *x86) assemble(symbol string) string {
	x.emit("MOVQ", "streams+0(FP)", x86Table)
	if len(x.k.scalars) > 0 {
		x.emit("MOVQ", "scalars+8(FP)", x86Scalars)
	}
	for _, s := range x.k.streams {
		if pointer, held := x.pointers[s]; held {
			x.emit("MOVQ", s.entry(x86Table), pointer)
		}
	}
	if x.k.sums+x.k.carries > 0 {
		x.zero(0)
	}
	x.startFixed(x)
	x.emit("XORL", x86Counter, x86Counter)
	x.emit("MOVQ", "n+24(FP)", x86Limit)
	if x.k.whole {
		x.repeat()
	} else {
		x.repeatWithTail()
	}
	for i, accumulators := range x.sums {
		x.emit("MOVQ", "sums+16(FP)", x86Spare)
		x.emit("VMOVUPS", vectorName(32, x.dialect.total(accumulators)), memory(8*size(x.precision)*i, x86Spare))
	}
	x.emit("VZEROUPPER")
	x.emit("RET")
	if x.slots == 0 {
		return x.function(symbol, 0, loopArgumentBytes)
	}
	var framed assembly
	framed.emit("LEAQ", memory(x.vectorBytes-1, "SP"), x86Frame)
	framed.emit("ANDQ", immediate(-x.vectorBytes), x86Frame)
	framed.WriteString(x.String())
	return framed.function(symbol, x.vectorBytes*(x.slots+1), loopArgumentBytes)
}

func (x *x86) repeat() {
	x.emit("PCALIGN", "$32")
	x.label("loop")
	x.body()
	for _, s := range x.k.streams {
		if s.pace == 1 {
			continue
		}
		pointer, held := x.pointers[s]
		if !held {
			pointer = s.entry(x86Table)
		}
		x.emit("ADDQ", immediate(x.vectorBytes*s.pace), pointer)
	}
	x.emit("ADDQ", immediate(x.lanes()), x86Counter)
	x.emit("CMPQ", x86Counter, x86Limit)
	x.emit("JLT", "loop")
}

func (x *x86) repeatWithTail() {
	x.emit("ANDQ", immediate(-x.lanes()), x86Limit)
	x.emit("JEQ", "tail")
	x.repeat()
	x.label("tail")
	x.emit("MOVQ", "n+24(FP)", x86Limit)
	x.emit("SUBQ", x86Counter, x86Limit)
	x.emit("JEQ", "done")
	x.inTail = true
	x.dialect.maskTail()
	x.body()
	x.label("done")
}

func (x *x86) body() {
	x.spared = nil
	x.allocator = newAllocator(x.loop, x)
	x.walk(x.step)
}

func vectorName(bytes, register int) string {
	return fmt.Sprint(map[int]string{16: "X", 32: "Y", 64: "Z"}[bytes], register)
}

func (x *x86) vector(register int) string { return vectorName(x.vectorBytes, register) }

// half names the low half of a register, which holds as float32 what the whole holds as float64.
func (x *x86) half(register int) string { return vectorName(x.vectorBytes/2, register) }

// packed completes an instruction's name with the precision.
func (x *x86) packed(stem string) string { return stem + byPrecision(x.precision, "PS", "PD") }

func (x *x86) zero(register int) {
	name := vectorName(16, register)
	x.emit("VXORPS", name, name, name)
}

// operand spells a place. That of a stream is only good until the next call.
func (x *x86) operand(p place) string {
	switch p.area {
	case inRegister:
		return x.vector(p.index)
	case inFrame:
		return memory(x.vectorBytes*p.index, x86Frame)
	case inScalars:
		return memory(size(x.precision)*p.index, x86Scalars)
	default:
		return x.address(p, 0)
	}
}

func (x *x86) address(p place, part int) string {
	pointer, held := x.pointers[p.stream]
	if !held {
		pointer = x86Spare
		if x.spared != p.stream {
			x.emit("MOVQ", p.stream.entry(x86Table), x86Spare)
			x.spared = p.stream
		}
	}
	address := memory(x.displacement(p)+part*x.vectorBytes, pointer)
	if p.stream.pace > 1 {
		return address
	}
	return fmt.Sprintf("%s(%s*%d)", address, x86Counter, x.width(p.stream))
}

func (x *x86) fetch(from place, register int) {
	switch {
	case from.area == inScalars:
		x.emit(byPrecision(x.precision, "VBROADCASTSS", "VBROADCASTSD"), x.operand(from), x.vector(register))
	case from.area != inStream:
		x.emit("VMOVUPS", x.operand(from), x.vector(register))
	case !x.converts(from.stream):
		x.dialect.read(from, 0, x.vector(register))
	case x.inTail:
		x.dialect.read(from, 0, x.half(register))
		x.emit("VCVTPS2PD", x.half(register), x.vector(register))
	default:
		x.emit("VCVTPS2PD", x.operand(from), x.vector(register))
	}
}

func (x *x86) save(register int, to place) {
	switch {
	case to.area != inStream:
		x.emit("VMOVUPS", x.vector(register), x.operand(to))
	case x.converts(to.stream):
		narrow := x.half(x.scratch())
		x.emit(map[int]string{32: "VCVTPD2PSY", 64: "VCVTPD2PS"}[x.vectorBytes], x.vector(register), narrow)
		x.dialect.write(narrow, to, 0)
	default:
		x.dialect.write(x.vector(register), to, 0)
	}
}

// anywhere returns v in a register, or in memory that an instruction can read as it is.
func (x *x86) anywhere(v value) place {
	p := x.find(v)
	unfit := p.area == inScalars && !x.broadcasts || p.area == inStream && (x.inTail || x.converts(p.stream))
	if p.area != inRegister && (unfit || x.deservesRegister(v)) {
		return place{area: inRegister, index: x.register(v)}
	}
	return p
}

// apply emits an instruction whose first operand may be in memory.
func (x *x86) apply(instruction string, first place, registers ...int) {
	if first.area == inScalars {
		instruction += ".BCST"
	}
	operands := []string{x.operand(first)}
	for _, r := range registers {
		operands = append(operands, x.vector(r))
	}
	x.emit(instruction, operands...)
}

var x86Arithmetic = map[opcode]string{
	opAdd: "VADD", opSub: "VSUB", opMul: "VMUL", opDiv: "VDIV", opMax: "VMAX", opMin: "VMIN",
	opMulAdd: "VFMADD231", opMulSub: "VFNMADD231",
}

func (x *x86) step(v value, s step) {
	switch s.op {
	case opStore:
		x.save(x.register(s.args[0]), s.place())
	case opEven:
		low, high := x.define(v), x.scratch()
		x.dialect.read(s.place(), 0, x.vector(low))
		x.dialect.read(s.place(), 1, x.vector(high))
		x.dialect.even(low, high)
	case opZip:
		even, odd := x.register(s.args[0]), x.register(s.args[1])
		for part := range 2 {
			zipped := x.scratch()
			x.dialect.zip(even, odd, part, zipped)
			x.dialect.write(x.vector(zipped), s.place(), part)
		}
	case opSqrt:
		x.apply(x.packed("VSQRT"), x.anywhere(s.args[0]), x.result(v))
	case opWhere:
		x.dialect.where(v, s)
	case opPrevious:
		x.dialect.previous(v, s)
	case opSum:
		x.dialect.sum(s)
	default:
		x.arithmetic(v, s)
	}
}

func (x *x86) arithmetic(v value, s step) {
	left, right := s.args[0], s.args[1]
	if commutes := s.op == opAdd || s.op == opMul || s.fuses(); commutes && x.resident(right) && !x.resident(left) {
		left, right = right, left
	}
	first, second := x.register(left), x.anywhere(right)
	x.apply(x.packed(x86Arithmetic[s.op]), second, first, x.result(v))
}

// lessThan is the predicate of a comparison that is false for NaN.
const lessThan = "$1"

// constants declares read-only data of 32-bit words.
func constants(name string, words []uint32) string {
	text := "\n"
	for i := 0; i < len(words); i += 2 {
		text += fmt.Sprintf("DATA %s<>+%d(SB)/8, $0x%08x%08x\n", name, 4*i, words[i+1], words[i])
	}
	return text + fmt.Sprintf("GLOBL %s<>(SB), RODATA|NOPTR, $%d\n", name, 4*len(words))
}
