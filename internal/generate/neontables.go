package main

import "fmt"

// neonTables writes the kernels of tables.go for NEON, under the same names and contracts. Two of its vectors stand
// for one of AVX2.
func neonTables() string {
	text := neonCombine(single) + neonCombine(double)
	for width := 1; width <= len(tileRows); width++ {
		text += neonConvolve(width)
		for rows := 1; rows <= tileRows[width]; rows++ {
			text += neonCorrelate(width, rows)
		}
	}
	return text
}

// A tableFunction is a function whose parameters are all 8 bytes long.
type tableFunction struct {
	armAssembly
	parameters int
}

func newTableFunction(precision string) *tableFunction {
	return &tableFunction{armAssembly: armAssembly{assembly: &assembly{}, precision: precision}}
}

// parameter loads the next parameter into a register of its own, from R0 on.
func (f *tableFunction) parameter(name string) string {
	register := fmt.Sprint("R", f.parameters)
	f.emit("MOVD", fmt.Sprintf("%s+%d(FP)", name, 8*f.parameters), register)
	f.parameters++
	return register
}

// next loads the integer that a pointer is at, and moves the pointer past it.
func (f *tableFunction) next(pointer, register string) {
	f.emit("MOVD.P", memory(8, pointer), register)
}

// element sets a register to the address of base[i], for the next i of a list.
func (f *tableFunction) element(base, list, register string) {
	f.next(list, register)
	f.emit("ADD", scaled(register, size(f.precision)), base, register)
}

// outer adds the outer product of a column of scalars and a row of vectors to a tile, which is in the first registers.
func (f *tableFunction) outer(rows, vectors int, scalar func(row int) string, pointer string) {
	const firstLoaded, firstScalar = 24, 30
	for v := 0; v < vectors; v += 2 {
		f.loadTwo(memory(16*v, pointer), firstLoaded+v)
	}
	for r := range rows {
		factor := firstScalar + r%2
		f.loadLane(scalar(r), factor)
		for v := range vectors {
			f.calculateByLane(opMulAdd, r*vectors+v, firstLoaded+v, factor)
		}
	}
}

func (f *tableFunction) loadTwo(address string, first int) {
	f.emit("FLDPQ", address, fmt.Sprintf("(F%d, F%d)", first, first+1))
}

func (f *tableFunction) storeTwo(first int, address string) {
	f.emit("FSTPQ", fmt.Sprintf("(F%d, F%d)", first, first+1), address)
}

func (f *tableFunction) finish(symbol string) string {
	f.emit("RET")
	return f.function(symbol, 0, 8*f.parameters)
}

func neonCombine(precision string) string {
	const (
		totals, loaded, weight = 16, 16, 31
		shifted                = "R8"
	)
	f := newTableFunction(precision)
	y, x, terms, count := f.parameter("y"), f.parameter("x"), f.parameter("terms"), f.parameter("count")
	for total := range totals {
		f.zero(total)
	}
	f.label("term")
	f.element(x, terms, shifted)
	f.loadLane(memory(0, terms), weight)
	f.emit("ADD", "$8", terms)
	for total := 0; total < totals; total += 2 {
		f.loadTwo(memory(16*total, shifted), loaded)
		f.calculateByLane(opMulAdd, total, loaded, weight)
		f.calculateByLane(opMulAdd, total+1, loaded+1, weight)
	}
	f.countDown(count, 1, "term")
	for total := 0; total < totals; total += 2 {
		f.storeTwo(total, memory(16*total, y))
	}
	return f.finish("avxCombine" + bits(precision))
}

func neonConvolve(width int) string {
	const at, row, length, rowBytes = "R8", "R9", "R10", "R11"
	voxels := []string{"R19", "R20", "R21", "R22", "R23", "R24"}[:tileRows[width]]
	vectors := 2 * width
	f := newTableFunction(single)
	y, x, w, bias := f.parameter("y"), f.parameter("x"), f.parameter("w"), f.parameter("bias")
	inputs, outputs, runs, count := f.parameter("inputs"), f.parameter("outputs"), f.parameter("runs"), f.parameter("count")
	for r, voxel := range voxels {
		f.element(x, inputs, voxel)
		for v := 0; v < vectors; v += 2 {
			f.loadTwo(memory(16*v, bias), r*vectors+v)
		}
	}
	f.emit("MOVD", immediate(16*vectors), rowBytes)
	f.label("run")
	for _, field := range []string{at, row, length} {
		f.next(runs, field)
	}
	f.emit("MUL", rowBytes, row)
	f.emit("ADD", w, row)
	f.label("channel")
	f.outer(len(voxels), vectors, func(r int) string { return fmt.Sprintf("(%s)(%s)", voxels[r], scaled(at, 4)) }, row)
	f.emit("ADD", rowBytes, row)
	f.emit("ADD", "$1", at)
	f.countDown(length, 1, "channel")
	f.countDown(count, 1, "run")
	for r, voxel := range voxels {
		f.element(y, outputs, voxel)
		for v := 0; v < vectors; v += 2 {
			f.storeTwo(r*vectors+v, memory(16*v, voxel))
		}
	}
	return f.finish(fmt.Sprint("avxConvolve", width))
}

func neonCorrelate(width, rows int) string {
	const (
		in, out = "R8", "R9"
		before  = 30
	)
	vectors := 2 * width
	f := newTableFunction(single)
	dw, x, dy, inputs, outputs := f.parameter("dw"), f.parameter("x"), f.parameter("dy"), f.parameter("inputs"), f.parameter("outputs")
	count, shift := f.parameter("count"), f.parameter("shift")
	f.emit("ADD", scaled(shift, 4), x)
	for total := range rows * vectors {
		f.zero(total)
	}
	f.label("voxel")
	f.element(x, inputs, in)
	f.element(dy, outputs, out)
	f.outer(rows, vectors, func(r int) string { return memory(4*r, in) }, out)
	f.countDown(count, 1, "voxel")
	for total := 0; total < rows*vectors; total += 2 {
		f.loadTwo(memory(16*total, dw), before)
		f.calculate(opAdd, total, total, before)
		f.calculate(opAdd, total+1, total+1, before+1)
		f.storeTwo(total, memory(16*total, dw))
	}
	return f.finish(fmt.Sprintf("avxCorrelate%dx%d", width, rows))
}
