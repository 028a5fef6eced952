package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// assembleTables writes the kernels that walk a table of offsets, which a kernel's description cannot express. Their
// twins are written by hand.
func assembleTables() {
	for _, precision := range []string{single, double} {
		assembleCombine("avx", precision, build.YMM)
		assembleCombine(avx512Prefix, precision, build.ZMM)
	}
	for width := 1; width <= len(tileRows); width++ {
		assembleConvolve(width)
		for rows := 1; rows <= tileRows[width]; rows++ {
			assembleCorrelate(width, rows)
		}
	}
}

func parameter(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func zeros(n int, vector func() reg.VecVirtual) []reg.VecVirtual {
	registers := make([]reg.VecVirtual, n)
	for i := range registers {
		registers[i] = vector()
		build.VXORPS(registers[i], registers[i], registers[i])
	}
	return registers
}

func repeat(label string, remaining reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(remaining)
	build.JNZ(operand.LabelRef(label))
}

// assembleCombine sums weighted, shifted copies of x into 8 vectors of y. A term is a 64-bit offset and a weight in
// a 64-bit cell.
func assembleCombine(prefix, precision string, vector func() reg.VecVirtual) {
	build.TEXT(prefix+"Combine"+bits(precision), build.NOSPLIT, "func(y, x, terms *byte, count int)")
	build.Pragma("noescape")
	broadcast, multiplyAdd := build.VBROADCASTSS, build.VFMADD231PS
	if precision == double {
		broadcast, multiplyAdd = build.VBROADCASTSD, build.VFMADD231PD
	}
	y := parameter("y")
	x := parameter("x")
	terms := parameter("terms")
	count := parameter("count")
	totals := zeros(8, vector)
	repeat("term", count, func() {
		offset, weight := build.GP64(), vector()
		build.MOVQ(operand.Mem{Base: terms}, offset)
		broadcast(operand.Mem{Base: terms, Disp: 8}, weight)
		for i, total := range totals {
			multiplyAdd(operand.Mem{Base: x, Index: offset, Scale: uint8(size(precision)), Disp: int(total.Size()) * i}, weight, total)
		}
		build.ADDQ(operand.Imm(16), terms)
	})
	for i, total := range totals {
		build.VMOVUPS(total, operand.Mem{Base: y, Disp: int(total.Size()) * i})
	}
	build.VZEROUPPER()
	build.RET()
}

// tileRows is the number of rows in a convolution tile of 1, 2 or 3 vectors: as many as there are registers for.
var tileRows = map[int]int{1: 6, 2: 6, 3: 4}

// outer adds the outer product of a column of scalars and a row of vectors to a tile.
func outer(tile []reg.VecVirtual, width int, scalar func(row int) operand.Mem, row operand.Mem) {
	loaded := make([]reg.VecVirtual, width)
	for v := range loaded {
		loaded[v] = build.YMM()
		build.VMOVUPS(row.Offset(32*v), loaded[v])
	}
	for r := range len(tile) / width {
		spread := build.YMM()
		build.VBROADCASTSS(scalar(r), spread)
		for v := range loaded {
			build.VFMADD231PS(loaded[v], spread, tile[r*width+v])
		}
	}
}

func assembleConvolve(width int) {
	build.TEXT(fmt.Sprint("avxConvolve", width), build.NOSPLIT, "func(y, x, w, bias, inputs, outputs, runs *byte, count int)")
	build.Pragma("noescape")
	rows := tileRows[width]
	tile := make([]reg.VecVirtual, rows*width)
	bias := parameter("bias")
	for i := range tile {
		tile[i] = build.YMM()
		build.VMOVUPS(operand.Mem{Base: bias, Disp: 32 * (i % width)}, tile[i])
	}
	pointers := func(base, offsets string) []reg.Register {
		start, list := parameter(base), parameter(offsets)
		result := make([]reg.Register, rows)
		for r := range result {
			result[r] = build.GP64()
			build.MOVQ(operand.Mem{Base: list, Disp: 8 * r}, result[r])
			build.LEAQ(operand.Mem{Base: start, Index: result[r], Scale: 4}, result[r])
		}
		return result
	}
	voxels := pointers("x", "inputs")
	runs, count := parameter("runs"), parameter("count")
	repeat("run", count, func() {
		at, row, length := build.GP64(), build.GP64(), build.GP64()
		build.MOVQ(operand.Mem{Base: runs}, at)
		build.IMUL3Q(operand.U32(32*width), operand.Mem{Base: runs, Disp: 8}, row)
		build.ADDQ(parameter("w"), row)
		build.MOVQ(operand.Mem{Base: runs, Disp: 16}, length)
		repeat("channel", length, func() {
			outer(tile, width, func(r int) operand.Mem { return operand.Mem{Base: voxels[r], Index: at, Scale: 4} }, operand.Mem{Base: row})
			build.ADDQ(operand.Imm(uint64(32*width)), row)
			build.INCQ(at)
		})
		build.ADDQ(operand.Imm(24), runs)
	})
	results := pointers("y", "outputs")
	for i, v := range tile {
		build.VMOVUPS(v, operand.Mem{Base: results[i/width], Disp: 32 * (i % width)})
	}
	build.VZEROUPPER()
	build.RET()
}

func assembleCorrelate(width, rows int) {
	build.TEXT(fmt.Sprintf("avxCorrelate%dx%d", width, rows), build.NOSPLIT, "func(dw, x, dy, inputs, outputs *byte, count, shift int)")
	build.Pragma("noescape")
	dw, x, dy := parameter("dw"), parameter("x"), parameter("dy")
	inputs := parameter("inputs")
	outputs := parameter("outputs")
	count := parameter("count")
	build.LEAQ(operand.Mem{Base: x, Index: parameter("shift"), Scale: 4}, x)
	tile := zeros(rows*width, build.YMM)
	repeat("voxel", count, func() {
		in, out := build.GP64(), build.GP64()
		build.MOVQ(operand.Mem{Base: inputs}, in)
		build.MOVQ(operand.Mem{Base: outputs}, out)
		scalar := func(r int) operand.Mem { return operand.Mem{Base: x, Index: in, Scale: 4, Disp: 4 * r} }
		outer(tile, width, scalar, operand.Mem{Base: dy, Index: out, Scale: 4})
		build.ADDQ(operand.Imm(8), inputs)
		build.ADDQ(operand.Imm(8), outputs)
	})
	for i, v := range tile {
		build.VADDPS(operand.Mem{Base: dw, Disp: 32 * i}, v, v)
		build.VMOVUPS(v, operand.Mem{Base: dw, Disp: 32 * i})
	}
	build.VZEROUPPER()
	build.RET()
}
