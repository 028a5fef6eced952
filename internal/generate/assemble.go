package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// assembler turns a kernel into an AVX2 loop of one precision.
type assembler struct {
	*allocator
	k         *kernel
	precision string
	bases     map[*stream]reg.Register
	carries   []operand.Mem
	rotation  operand.Mem
}

var (
	table, counter, limit, frame, spare = reg.RAX, reg.RCX, reg.RDX, reg.RBX, reg.RSI
	pointerRegisters                    = []reg.Register{reg.RDI, reg.R8, reg.R9, reg.R10, reg.R11, reg.R12, reg.R13, reg.R14}
	temporary                           = reg.Y15
)

func size(kind string) int {
	if kind == single {
		return 4
	}
	return 8
}

func pick[F any](a *assembler, forSingle, forDouble F) F {
	if a.precision == single {
		return forSingle
	}
	return forDouble
}

func (k *kernel) assemble(precision string) {
	build.TEXT(k.symbol(precision), 0, "func(streams **byte, scalars, sums *byte, n int)")
	build.Pragma("noescape")
	a := &assembler{allocator: newAllocator(k.steps, 15-k.sums, frame), k: k, precision: precision}
	a.prologue()
	lanes := 32 / size(precision)
	build.Label("loop")
	for at, s := range k.steps {
		a.step(at, s)
		a.finish(s)
	}
	for _, s := range k.streams {
		if s.pace > 1 {
			build.ADDQ(operand.U32(32*s.pace), a.bases[s])
		}
	}
	build.ADDQ(operand.Imm(uint64(lanes)), counter)
	build.CMPQ(counter, limit)
	build.JLT(operand.LabelRef("loop"))
	build.Load(build.Param("sums"), spare)
	for i := range k.sums {
		build.VMOVUPS(a.accumulator(i), operand.Mem{Base: spare, Disp: 8 * size(precision) * i})
	}
	build.AllocLocal(32*a.slots + 32)
	build.VZEROUPPER()
	build.RET()
}

func (a *assembler) accumulator(i int) reg.VecPhysical { return vectors[14-i] }

func (a *assembler) prologue() {
	build.LEAQ(operand.NewStackAddr(31), frame)
	build.ANDQ(operand.I8(-32), frame)
	build.Load(build.Param("scalars"), spare)
	for v, s := range a.k.steps {
		if s.op == opScalar {
			a.home[value(v)] = a.slot()
			pick(a, build.VBROADCASTSS, build.VBROADCASTSD)(operand.Mem{Base: spare, Disp: s.offset * size(a.precision)}, temporary)
			build.VMOVUPS(temporary, a.home[value(v)])
		}
	}
	if a.k.carries > 0 && a.precision == single {
		a.rotation = a.slot()
		for lane := range 8 {
			build.MOVL(operand.U32((lane+7)%8), a.rotation.Offset(4*lane))
		}
	}
	build.VXORPS(temporary, temporary, temporary)
	for range a.k.carries {
		a.carries = append(a.carries, a.slot())
		build.VMOVUPS(temporary, a.carries[len(a.carries)-1])
	}
	for i := range a.k.sums {
		build.VMOVUPS(temporary, a.accumulator(i))
	}
	build.Load(build.Param("streams"), table)
	build.Load(build.Param("n"), limit)
	build.XORQ(counter, counter)

	// Streams with their own pace need a register; the busiest of the others get what is left.
	ranked := slices.Clone(a.k.streams)
	slices.SortStableFunc(ranked, func(s, t *stream) int { return 1000*(t.pace-s.pace) + t.uses - s.uses })
	a.bases = map[*stream]reg.Register{}
	for i, s := range ranked[:min(len(ranked), len(pointerRegisters))] {
		a.bases[s] = pointerRegisters[i]
		build.MOVQ(operand.Mem{Base: table, Disp: 8 * s.index}, pointerRegisters[i])
	}
}

func (a *assembler) kind(s *stream) string {
	if s.kind == generic {
		return a.precision
	}
	return s.kind
}

func (a *assembler) address(s *stream, offset int) operand.Mem {
	base, held := a.bases[s]
	if !held {
		base = spare
		build.MOVQ(operand.Mem{Base: table, Disp: 8 * s.index}, spare)
	}
	width := size(a.kind(s))
	switch {
	case s.fields > 0:
		return operand.Mem{Base: base, Disp: 32 * offset}
	case s.pace > 1:
		return operand.Mem{Base: base, Disp: width * offset}
	default:
		return operand.Mem{Base: base, Index: counter, Scale: uint8(width), Disp: width * offset}
	}
}

type instruction = func(...operand.Op)

var arithmetic = map[opcode][2]instruction{
	opAdd: {build.VADDPS, build.VADDPD}, opSub: {build.VSUBPS, build.VSUBPD},
	opMul: {build.VMULPS, build.VMULPD}, opDiv: {build.VDIVPS, build.VDIVPD},
	opMax: {build.VMAXPS, build.VMAXPD}, opMin: {build.VMINPS, build.VMINPD},
	opMulAdd: {build.VFMADD231PS, build.VFMADD231PD}, opMulSub: {build.VFNMADD231PS, build.VFNMADD231PD},
}

func (a *assembler) step(at int, s step) {
	v := value(at)
	switch s.op {
	case opScalar:
	case opLoad, opStore, opEven, opZip:
		a.move(v, s)
	case opSqrt:
		pick(a, build.VSQRTPS, build.VSQRTPD)(a.anywhere(s.args[0]), a.define(v))
	case opWhere:
		build.VXORPS(temporary, temporary, temporary)
		const lessThan = 1
		pick(a, build.VCMPPS, build.VCMPPD)(operand.Imm(lessThan), a.anywhere(s.args[1]), temporary, temporary)
		build.VANDPS(a.anywhere(s.args[0]), temporary, a.define(v))
	case opPrevious:
		a.shift(v, s)
	case opSum:
		pick(a, build.VADDPS, build.VADDPD)(a.anywhere(s.args[0]), a.accumulator(s.offset), a.accumulator(s.offset))
	default:
		left, right := s.args[0], s.args[1]
		if commutes := s.op == opAdd || s.op == opMul || len(s.args) == 3; commutes && !a.resident(left) {
			left, right = right, left
		}
		first, second := a.register(left), a.anywhere(right)
		emit := pick(a, arithmetic[s.op][0], arithmetic[s.op][1])
		switch {
		case len(s.args) == 3:
			emit(second, first, a.overwrite(v, s.args[2], at))
		case a.diesAt(left, at):
			emit(second, first, a.overwrite(v, left, at))
		default:
			emit(second, first, a.define(v))
		}
	}
}

func (a *assembler) move(v value, s step) {
	at := a.address(s.stream, s.offset)
	narrow := a.kind(s.stream) != a.precision
	switch {
	case s.op == opLoad && narrow:
		build.VCVTPS2PD(at, a.define(v))
	case s.op == opLoad:
		build.VMOVUPS(at, a.define(v))
	case s.op == opStore && narrow:
		build.VCVTPD2PSY(a.register(s.args[0]), temporary.AsX())
		build.VMOVUPS(temporary.AsX(), at)
	case s.op == opStore:
		build.VMOVUPS(a.register(s.args[0]), at)
	case s.op == opEven:
		build.VMOVUPS(at, temporary)
		build.VSHUFPS(operand.Imm(0x88), at.Offset(32), temporary, temporary)
		build.VPERMPD(operand.Imm(0xd8), temporary, a.define(v))
	default:
		even, odd := a.register(s.args[0]), a.register(s.args[1])
		for half, unpack := range []instruction{build.VUNPCKLPS, build.VUNPCKHPS} {
			unpack(odd, even, temporary)
			build.VMOVUPS(temporary.AsX(), at.Offset(16*half))
			build.VEXTRACTF128(operand.Imm(1), temporary, at.Offset(32+16*half))
		}
	}
}

// shift rotates the lanes up by one and takes the first lane from the last iteration's rotation.
func (a *assembler) shift(v value, s step) {
	if a.precision == single {
		build.VMOVUPS(a.rotation, temporary)
		build.VPERMPS(a.anywhere(s.args[0]), temporary, temporary)
	} else {
		build.VPERMPD(operand.Imm(0x93), a.anywhere(s.args[0]), temporary)
	}
	pick(a, build.VBLENDPS, build.VBLENDPD)(operand.Imm(1), a.carries[s.offset], temporary, a.define(v))
	build.VMOVUPS(temporary, a.carries[s.offset])
}
