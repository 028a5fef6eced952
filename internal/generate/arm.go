package main

import "fmt"

// armAssembly writes NEON instructions of one precision. Go's assembler lacks most of those on floating-point vectors,
// so they are written as words, each with Arm's own spelling beside it.
//
// The code keeps off R18, which is the platform's, and off R27 to R30: the assembler's scratch register, the goroutine,
// the frame pointer and the return address.
type armAssembly struct {
	*assembly
	precision string
}

// An armInstruction has its bits for four float32 lanes and register 0 throughout. The fields that vary are those of
// the Arm Architecture Reference Manual for A-profile:
//
//	bit 22: float64   bits 20–16: second source   bits 9–5: first source   bits 4–0: result
type armInstruction struct {
	name string
	bits uint32
}

var (
	armArithmetic = map[opcode]armInstruction{
		opAdd: {"fadd", 0x4e20d400}, opSub: {"fsub", 0x4ea0d400}, opMul: {"fmul", 0x6e20dc00}, opDiv: {"fdiv", 0x6e20fc00},
		opMax: {"fmax", 0x4e20f400}, opMin: {"fmin", 0x4ea0f400}, opMulAdd: {"fmla", 0x4e20cc00}, opMulSub: {"fmls", 0x4ea0cc00},
	}
	// armByLane multiply by the first lane of their second source.
	armByLane = map[opcode]armInstruction{opMul: {"fmul", 0x4f809000}, opMulAdd: {"fmla", 0x4f801000}, opMulSub: {"fmls", 0x4f805000}}

	armSqrt       = armInstruction{"fsqrt", 0x6ea1f800}
	armIsPositive = armInstruction{"fcmgt", 0x4ea0c800}
	armWiden      = armInstruction{"fcvtl", 0x0e217800}
	armNarrow     = armInstruction{"fcvtn", 0x0e216800}
)

// encode writes an instruction. In operands, %[1]d to %[3]d are the registers and %[4]s the arrangement of the lanes.
func (a armAssembly) encode(instruction armInstruction, operands string, result, first, second int) {
	word := instruction.bits | uint32(second<<16|first<<5|result)
	if a.precision == double {
		word |= 1 << 22
	}
	spelling := fmt.Sprintf(operands, result, first, second, byPrecision(a.precision, "4s", "2d"))
	a.emit("WORD", fmt.Sprintf("$0x%08x // %s %s", word, instruction.name, spelling))
}

// calculate sets result to first op second. The fused operations add to result, or take from it.
func (a armAssembly) calculate(op opcode, result, first, second int) {
	a.encode(armArithmetic[op], "v%[1]d.%[4]s, v%[2]d.%[4]s, v%[3]d.%[4]s", result, first, second)
}

// calculateByLane is calculate for a second source that loadLane has loaded.
func (a armAssembly) calculateByLane(op opcode, result, first, second int) {
	a.encode(armByLane[op], "v%[1]d.%[4]s, v%[2]d.%[4]s, v%[3]d."+byPrecision(a.precision, "s", "d")+"[0]", result, first, second)
}

func (a armAssembly) loadLane(address string, register int) {
	a.emit(byPrecision(a.precision, "FMOVS", "FMOVD"), address, armFloat(register))
}

func (a armAssembly) load(address string, register int) { a.emit("FMOVQ", address, armFloat(register)) }
func (a armAssembly) store(register int, address string) {
	a.emit("FMOVQ", armFloat(register), address)
}

func (a armAssembly) zero(register int) {
	a.emit("VEOR", armBytes(register), armBytes(register), armBytes(register))
}

// countDown closes a loop.
func (a armAssembly) countDown(counter string, by int, label string) {
	a.emit("SUBS", immediate(by), counter)
	a.emit("BGT", label)
}

// armFloat, armBytes and lanesOf name the same register, as Go's assembler wants it for different instructions.
func armFloat(register int) string { return fmt.Sprint("F", register) }
func armBytes(register int) string { return fmt.Sprintf("V%d.B16", register) }

func (a armAssembly) lanesOf(register int) string {
	return fmt.Sprintf("V%d.%s", register, byPrecision(a.precision, "S4", "D2"))
}

// scaled is an operand for the bytes of as many elements as a register says.
func scaled(register string, width int) string {
	return register + map[int]string{4: "<<2", 8: "<<3"}[width]
}
