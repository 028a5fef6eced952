package main

import "fmt"

// writeWideKernels writes the AVX-512 kernels of networks. Package simd has their contracts, and their twins.
func writeWideKernels() {
	var l listing
	for lanes := 8; lanes <= 48; lanes += 8 {
		for _, paired := range []bool{false, true} {
			t := wideTile{listing: &l, lanes: lanes, paired: paired}
			t.convolve()
			t.correlate()
		}
	}
	l.roundPairs()
	l.gatherRows()
	l.largestRows()
	l.save("wide")
}

// The vector registers of a tile. Its sums take the first 24, three to a row.
const (
	wideRows    = 8  // rows of sums
	firstLoaded = 24 // three registers for the vectors that meet every row
	firstSpread = 27 // four registers that hold the rows' scalars in turn
)

// A wideTile is 8 rows of sums. Each is vectors of 16 lanes, and a last one of 8 if need be.
type wideTile struct {
	*listing
	lanes int
	// paired says that each word of the operands holds two bfloat16 values.
	paired bool
}

func (t wideTile) name(kernel string) string {
	if t.paired {
		return fmt.Sprint("paired", kernel, t.lanes)
	}
	return fmt.Sprint("wide", kernel, t.lanes)
}

// row is the registers that hold one row, from the given one on.
func (t wideTile) row(first int) (registers []wideRegister) {
	for lane := 0; lane < t.lanes; lane += 16 {
		registers = append(registers, wideRegister{number: first + lane/16, lanes: min(16, t.lanes-lane)})
	}
	return registers
}

func (t wideTile) sums(row int) []wideRegister { return t.row(3 * row) }

// addOuter adds the outer product of a column of scalars and the row of vectors at an address.
func (t wideTile) addOuter(scalar func(row int) string, vectors string) {
	loaded := t.row(firstLoaded)
	for v, register := range loaded {
		t.add("VMOVUPS %d%s, %v", 64*v, vectors, register)
	}
	for row := range wideRows {
		spread := wideRegister{number: firstSpread + row%4, lanes: loaded[0].lanes}
		t.add("VBROADCASTSS %s, %v", scalar(row), spread)
		for v, sum := range t.sums(row) {
			spread.lanes = sum.lanes
			if t.paired {
				t.encode(addPairProducts, loaded[v], spread, sum)
			} else {
				t.add("VFMADD231PS %v, %v, %v", loaded[v], spread, sum)
			}
		}
	}
}

// convolve keeps the voxels' inputs in R8 to R15, and the number of voxels that are done in DI.
func (t wideTile) convolve() {
	t.function(t.name("Convolve"), "y, x, w, bias, inputs, outputs, runs", "count, voxels, channels")
	last := len(t.sums(0)) - 1
	t.load("channels", "AX")
	t.add("SUBQ $%d, AX", 16*last)
	t.mask("AX", "BX")
	t.add("XORQ DI, DI")

	t.label("tile")
	t.load("bias", "AX")
	t.load("inputs", "BX")
	t.load("x", "CX")
	for row := range wideRows {
		t.add("MOVQ %d(BX)(DI*8), DX", 8*row)
		t.add("LEAQ (CX)(DX*4), R%d", 8+row)
		for v, sum := range t.sums(row) {
			t.add("VMOVUPS %d(AX), %v", 64*v, sum)
		}
	}
	t.load("runs", "DX")
	t.load("count", "SI")

	// AX runs through the inputs, BX through the weights, and CX counts down.
	t.label("run")
	t.add("MOVQ (DX), AX")
	t.add("IMUL3Q $%d, 8(DX), BX", 4*t.lanes)
	t.add("ADDQ %s, BX", t.parameter("w"))
	t.add("MOVQ 16(DX), CX")
	t.label("channel")
	t.addOuter(func(row int) string { return fmt.Sprintf("(R%d)(AX*4)", 8+row) }, "(BX)")
	t.add("ADDQ $%d, BX", 4*t.lanes)
	t.add("INCQ AX")
	t.add("DECQ CX")
	t.add("JNZ channel")
	t.add("ADDQ $24, DX")
	t.add("DECQ SI")
	t.add("JNZ run")

	t.load("outputs", "BX")
	t.load("y", "CX")
	for row := range wideRows {
		t.add("MOVQ %d(BX)(DI*8), DX", 8*row)
		sums := t.sums(row)
		for v, sum := range sums[:last] {
			t.add("VMOVUPS %v, %d(CX)(DX*4)", sum, 64*v)
		}
		t.add("VMOVUPS %v, K1, %d(CX)(DX*4)", sums[last], 64*last)
	}
	t.add("ADDQ $%d, DI", wideRows)
	t.add("CMPQ DI, %s", t.parameter("voxels"))
	t.add("JLT tile")
	t.finish()
}

// correlate keeps the rows that are left in R12. A last tile sums all 8 of its rows, and stores only those.
func (t wideTile) correlate() {
	t.function(t.name("Correlate"), "dw, x, dy, inputs, outputs", "count, shift, rows")
	t.load("dw", "DI")
	t.load("x", "SI")
	t.load("dy", "DX")
	t.load("inputs", "R8")
	t.load("outputs", "R9")
	t.load("count", "R10")
	t.load("shift", "AX")
	t.load("rows", "R12")
	t.add("LEAQ (SI)(AX*4), SI")

	t.label("tile")
	for row := range wideRows {
		for _, sum := range t.sums(row) {
			t.add("VPXORD %v, %[1]v, %[1]v", sum)
		}
	}
	t.add("XORQ CX, CX")
	t.label("voxel")
	t.add("MOVQ (R8)(CX*8), AX")
	t.add("MOVQ (R9)(CX*8), BX")
	t.addOuter(func(row int) string { return fmt.Sprintf("%d(SI)(AX*4)", 4*row) }, "(DX)(BX*4)")
	t.add("INCQ CX")
	t.add("CMPQ CX, R10")
	t.add("JLT voxel")

	for row := range wideRows {
		for v, sum := range t.sums(row) {
			at := 4*t.lanes*row + 64*v
			t.add("VADDPS %d(DI), %v, %[2]v", at, sum)
			t.add("VMOVUPS %v, %d(DI)", sum, at)
		}
		t.add("DECQ R12")
		t.add("JZ done")
	}
	t.add("ADDQ $%d, DI", 4*t.lanes*wideRows)
	t.add("ADDQ $%d, SI", 4*wideRows)
	t.add("JMP tile")
	t.label("done")
	t.finish()
}

// roundPairs rounds a vector of low and one of high into 32 values, puts those in the given order, and stores them as 16
// words. It repeats that, moving on by stride words in low and high.
func (l *listing) roundPairs() {
	l.function("wideRoundPairs", "pairs, low, high, order", "vectors, stride")
	l.load("pairs", "DI")
	l.load("low", "SI")
	l.load("high", "DX")
	l.load("order", "AX")
	l.load("vectors", "CX")
	l.load("stride", "BX")
	l.add("VMOVDQU64 (AX), Z3")
	l.label("vector")
	l.add("VMOVUPS (SI), Z0")
	l.add("VMOVUPS (DX), Z1")
	low := wideRegister{number: 0, lanes: 16}
	high := wideRegister{number: 1, lanes: 16}
	l.encode(roundTwoVectors, low, high, low)
	l.add("VPERMW Z0, Z3, Z0")
	l.add("VMOVUPS Z0, (DI)")
	l.add("LEAQ (SI)(BX*4), SI")
	l.add("LEAQ (DX)(BX*4), DX")
	l.add("ADDQ $64, DI")
	l.add("DECQ CX")
	l.add("JNZ vector")
	l.finish()
}

// eachVector runs body for each 16 of R12 channels, with the first of them in BX, and those that exist marked in K1.
func (l *listing) eachVector(body func()) {
	l.add("XORQ BX, BX")
	l.label("vector")
	l.add("MOVQ R12, CX")
	l.add("SUBQ BX, CX")
	l.mask("CX", "AX")
	body()
	l.add("ADDQ $16, BX")
	l.add("CMPQ BX, R12")
	l.add("JLT vector")
}

// gatherRows counts a row's terms in CX, up to DX.
func (l *listing) gatherRows() {
	l.function("wideGatherRows", "y, x, starts, sources, weights", "rows, channels")
	l.load("y", "DI")
	l.load("x", "SI")
	l.load("starts", "R8")
	l.load("sources", "R9")
	l.load("weights", "R10")
	l.load("rows", "R11")
	l.load("channels", "R12")
	l.add("VXORPS X2, X2, X2")
	l.label("row")
	l.add("MOVLQSX 4(R8), DX")
	l.eachVector(func() {
		l.add("VPXORD Z0, Z0, Z0")
		l.add("MOVLQSX (R8), CX")
		l.add("JMP test")
		l.label("term")
		l.add("MOVLQSX (R9)(CX*4), AX")
		l.add("IMULQ R12, AX")
		l.add("ADDQ BX, AX")
		l.add("VCVTSD2SS (R10)(CX*8), X2, X1")
		l.add("VBROADCASTSS X1, Z1")
		l.add("VFMADD231PS (SI)(AX*4), Z1, K1, Z0")
		l.add("INCQ CX")
		l.label("test")
		l.add("CMPQ CX, DX")
		l.add("JLT term")
		l.add("VMOVUPS Z0, K1, (DI)(BX*4)")
	})
	l.add("LEAQ (DI)(R12*4), DI")
	l.add("ADDQ $4, R8")
	l.add("DECQ R11")
	l.add("JNZ row")
	l.finish()
}

// largestRows keeps the largest values in Z0, and their labels in Z1.
func (l *listing) largestRows() {
	l.function("wideLargestRows", "best, winner, x, offsets, labels", "count, channels")
	l.load("best", "DI")
	l.load("winner", "DX")
	l.load("x", "SI")
	l.load("offsets", "R8")
	l.load("labels", "R9")
	l.load("count", "R10")
	l.load("channels", "R12")
	l.eachVector(func() {
		l.add("MOVL $0xff800000, AX // −∞")
		l.add("VPBROADCASTD AX, Z0")
		l.add("VBROADCASTSS (R9), Z1")
		l.add("XORQ CX, CX")
		l.label("candidate")
		l.add("MOVQ (R8)(CX*8), AX")
		l.add("ADDQ BX, AX")
		l.add("VMOVUPS.Z (SI)(AX*4), K1, Z2")
		l.add("VCMPPS $0x1e, Z0, Z2, K2 // larger")
		l.add("VBROADCASTSS (R9)(CX*4), K2, Z1")
		l.add("VMAXPS Z2, Z0, Z0")
		l.add("INCQ CX")
		l.add("CMPQ CX, R10")
		l.add("JLT candidate")
		l.add("VMOVUPS Z0, K1, (DI)(BX*4)")
		l.add("VMOVUPS Z1, K1, (DX)(BX*4)")
	})
	l.finish()
}
