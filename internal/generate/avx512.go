package main

import "fmt"

// avx512 has 32 registers of 64 bytes. Each lane goes through the same operations as in AVX2, so the bits are equal.
type avx512 struct {
	*x86
	// evenIndices is the register that tells even which lanes to keep.
	evenIndices int
}

// The mask registers.
const (
	tailMask      = "K1" // the lanes of the tail
	conditionMask = "K4" // the lanes that where passes
)

// pairMasks are the tail's lanes in the two vectors of a stream of pairs.
var pairMasks = [2]string{"K2", "K3"}

// avx512Constants has the indices of even and zip into two registers, whose lanes count on from one to the other.
func avx512Constants() string {
	text := ""
	for _, precision := range []string{single, double} {
		lanes, words := 64/size(precision), size(precision)/4
		even, zip := make([]uint32, 16), make([]uint32, 32)
		for i := range lanes {
			even[words*i] = uint32(2 * i)
			zip[words*2*i] = uint32(i)
			zip[words*(2*i+1)] = uint32(lanes + i)
		}
		text += constants("even"+bits(precision), even) + constants("zip"+bits(precision), zip)
	}
	return text
}

func assembleAVX512(k *kernel, precision string) string {
	l := newLoop(k, precision, machine{vectorBytes: 64, vectorRegisters: 32, accumulatorsPerSum: 1, pointerRegisters: x86Pointers})
	x := &x86{loop: l, broadcasts: true}
	a := avx512{x86: x}
	if k.has(opEven) {
		a.evenIndices = a.reserve()
		a.loadIndices("even", 0, a.evenIndices)
	}
	x.dialect = a
	return x.assemble(k.symbol(avx512Prefix, precision))
}

func (a avx512) maskTail() {
	lowBits := func(mask string) {
		a.emit("MOVL", "$-1", x86Spare)
		a.emit("BZHIL", x86Limit, x86Spare, x86Spare)
		a.emit("KMOVW", x86Spare, mask)
	}
	lowBits(tailMask)
	if a.k.has(opEven) || a.k.has(opZip) {
		a.emit("ADDL", x86Limit, x86Limit)
		lowBits(pairMasks[0])
		a.emit("SHRL", immediate(a.lanes()), x86Spare)
		a.emit("KMOVW", x86Spare, pairMasks[1])
	}
}

// move is the instruction and the mask for the tail of a stream.
func (a avx512) move(s *stream, part int) (instruction, mask string) {
	instruction = map[int]string{4: "VMOVUPS", 8: "VMOVUPD"}[a.width(s)]
	if s.pace > 1 {
		return instruction, pairMasks[part]
	}
	return instruction, tailMask
}

func (a avx512) read(from place, part int, register string) {
	if instruction, mask := a.move(from.stream, part); a.inTail {
		a.emit(instruction+".Z", a.address(from, part), mask, register)
	} else {
		a.emit(instruction, a.address(from, part), register)
	}
}

func (a avx512) write(register string, to place, part int) {
	if instruction, mask := a.move(to.stream, part); a.inTail {
		a.emit(instruction, register, mask, a.address(to, part))
	} else {
		a.emit(instruction, register, a.address(to, part))
	}
}

func (a avx512) where(v value, s step) {
	passed, condition := a.register(s.args[0]), a.register(s.args[1])
	result := a.define(v)
	a.zero(result)
	a.emit(a.packed("VCMP"), lessThan, a.vector(condition), a.vector(result), conditionMask)
	a.emit(a.packed("VMOVU"), a.vector(passed), conditionMask, a.vector(result))
}

// previous joins the last iteration's vector to this one's, and cuts a vector out that starts one lane early.
func (a avx512) previous(v value, s step) {
	current, carry := a.register(s.args[0]), a.carries[s.offset]
	a.emit(byPrecision(a.precision, "VALIGND", "VALIGNQ"), immediate(a.lanes()-1), a.operand(carry), a.vector(current), a.vector(a.define(v)))
	a.save(current, carry)
}

func (a avx512) sum(s step) {
	term, accumulator := a.vector(a.register(s.args[0])), a.sums[s.offset][0]
	total := a.held(accumulator)
	if a.inTail {
		a.emit(a.packed("VADD"), term, a.vector(total), tailMask, a.vector(total))
	} else {
		a.emit(a.packed("VADD"), term, a.vector(total), a.vector(total))
	}
	a.putBack(total, accumulator)
}

func (a avx512) total(accumulators []place) int {
	a.fetch(accumulators[0], 0)
	a.emit("VEXTRACTF64X4", "$1", a.vector(0), a.half(1))
	a.emit(a.packed("VADD"), a.half(1), a.half(0), a.half(0))
	return 0
}

func (a avx512) even(low, high int) {
	a.emit(a.packed("VPERMT2"), a.vector(high), a.vector(a.evenIndices), a.vector(low))
}

func (a avx512) zip(even, odd, part, result int) {
	a.loadIndices("zip", part, result)
	a.emit(a.packed("VPERMI2"), a.vector(odd), a.vector(even), a.vector(result))
}

func (a avx512) loadIndices(name string, part, register int) {
	a.emit("VMOVUPS", fmt.Sprintf("%s%s<>+%d(SB)", name, bits(a.precision), 64*part), a.vector(register))
}
