package main

import (
	"fmt"
	"math"
	"slices"
)

// avx2 has 16 registers of 32 bytes. Each sum has two accumulators, which take turns, so that every term meets the
// same others as in the one accumulator of AVX-512.
type avx2 struct {
	*x86
	// mask is the register of the tail's mask, and masked what that mask is now for.
	mask   int
	masked maskUse
}

// A maskUse is a stream's bytes per iteration, and which of its vectors is meant.
type maskUse struct{ bytes, part int }

// avx2Constants has the lane before each lane, and a strip of 64 set and 64 clear bytes that masks are cut from.
func avx2Constants() string {
	return constants("rotation", []uint32{7, 0, 1, 2, 3, 4, 5, 6}) +
		constants("masks", append(slices.Repeat([]uint32{math.MaxUint32}, 16), make([]uint32, 16)...))
}

func assembleAVX2(k *kernel, precision string) string {
	l := newLoop(k, precision, machine{vectorBytes: 32, vectorRegisters: 16, accumulatorsPerSum: 2, pointerRegisters: x86Pointers})
	x := &x86{loop: l}
	x.dialect = &avx2{x86: x}
	return x.assemble(k.symbol(vectorPrefix, precision))
}

func (a *avx2) maskTail() {
	a.mask = a.reserve()
	a.emit("NEGQ", x86Limit)
}

// maskFor loads the mask that starts as far before the strip's middle as the tail has bytes.
func (a *avx2) maskFor(width, pace, part int) int {
	if use := (maskUse{bytes: width * pace, part: part}); use != a.masked {
		a.masked = use
		a.spared = nil
		a.emit("LEAQ", fmt.Sprintf("masks<>+%d(SB)", 64+32*part), x86Spare)
		back := fmt.Sprintf("(%s)(%s*%d)", x86Spare, x86Limit, width)
		for range pace - 1 {
			a.emit("LEAQ", back, x86Spare)
		}
		a.emit("VMOVUPS", back, a.vector(a.mask))
	}
	return a.mask
}

func (a *avx2) streamMask(s *stream, part int) string {
	mask := a.maskFor(a.width(s), s.pace, part)
	if a.converts(s) {
		return a.half(mask)
	}
	return a.vector(mask)
}

func (a *avx2) read(from place, part int, register string) {
	if !a.inTail {
		a.emit("VMOVUPS", a.address(from, part), register)
		return
	}
	mask := a.streamMask(from.stream, part)
	a.emit("VMASKMOVPS", a.address(from, part), mask, register)
}

func (a *avx2) write(register string, to place, part int) {
	if !a.inTail {
		a.emit("VMOVUPS", register, a.address(to, part))
		return
	}
	mask := a.streamMask(to.stream, part)
	a.emit("VMASKMOVPS", register, mask, a.address(to, part))
}

func (a *avx2) where(v value, s step) {
	passed, condition := a.anywhere(s.args[0]), a.anywhere(s.args[1])
	positive := a.define(v)
	a.zero(positive)
	a.emit(a.packed("VCMP"), lessThan, a.operand(condition), a.vector(positive), a.vector(positive))
	a.apply("VANDPS", passed, positive, positive)
}

// previous rotates the lanes up by one, and takes the first lane from the last iteration's rotation.
func (a *avx2) previous(v value, s step) {
	current, rotated := a.anywhere(s.args[0]), a.scratch()
	if a.precision == single {
		a.emit("VMOVUPS", "rotation<>(SB)", a.vector(rotated))
		a.apply("VPERMPS", current, rotated, rotated)
	} else {
		a.emit("VPERMPD", "$0x93", a.operand(current), a.vector(rotated))
	}
	a.emit(a.packed("VBLEND"), "$1", a.operand(a.carries[s.offset]), a.vector(rotated), a.vector(a.define(v)))
	a.save(rotated, a.carries[s.offset])
}

func (a *avx2) sum(s step) {
	term, added := a.register(s.args[0]), a.scratch()
	if a.inTail {
		a.emit("VANDPS", a.vector(a.maskFor(size(a.precision), 1, 0)), a.vector(term), a.vector(added))
		term = added
	}
	due, waiting := a.sums[s.offset][0], a.sums[s.offset][1]
	a.apply(a.packed("VADD"), due, term, added)
	a.save(a.held(waiting), due)
	a.save(added, waiting)
}

func (a *avx2) total(accumulators []place) int {
	a.fetch(accumulators[0], 0)
	a.apply(a.packed("VADD"), accumulators[1], 0, 0)
	return 0
}

// Shuffles stay within halves of 16 bytes, so even and zip then put the halves' contents in order.
func (a *avx2) even(low, high int) {
	a.emit(a.packed("VSHUF"), byPrecision(a.precision, "$0x88", "$0"), a.vector(high), a.vector(low), a.vector(low))
	a.emit("VPERMPD", "$0xd8", a.vector(low), a.vector(low))
}

func (a *avx2) zip(even, odd, part, result int) {
	upper := a.vector(a.scratch())
	a.emit(a.packed("VUNPCKL"), a.vector(odd), a.vector(even), a.vector(result))
	a.emit(a.packed("VUNPCKH"), a.vector(odd), a.vector(even), upper)
	a.emit("VPERM2F128", []string{"$0x20", "$0x31"}[part], upper, a.vector(result), a.vector(result))
}
