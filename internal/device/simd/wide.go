package simd

// A wide tile is the sums that AVX-512's 32 registers hold: WideRows rows of 8, 16, … or MaxWideLanes lanes.
const (
	WideRows     = 8
	MaxWideLanes = 48
)

// HasWideTiles reports whether ConvolveWide and CorrelateWide run as assembly. Their twins are slower than those of
// Convolve and Correlate.
func HasWideTiles() bool { return hasWide }

// Operands says what each 32-bit word holds that a wide tile multiplies. Its sums are always float32.
type Operands int

// The values of Operands.
const (
	Singles Operands = iota // one float32; the sums have the bits of Convolve and Correlate with AVX2
	Pairs                   // two bfloat16, from RoundPairs or RoundNeighbours; a product of words is that of both halves, added
)

func (o Operands) accelerated() bool { return hasBFloat16 || hasWide && o == Singles }

func (o Operands) multiplyAdd(a, b, sum float32) float32 {
	if o == Singles {
		return sum + a*b
	}
	aLow, aHigh := halves(a)
	bLow, bHigh := halves(b)
	return sum + aHigh*bHigh + aLow*bLow
}

var wideConvolvers = [...][]func(y, x, w, bias, inputs, outputs, runs *byte, count, voxels, channels int){
	Singles: {wideConvolve8, wideConvolve16, wideConvolve24, wideConvolve32, wideConvolve40, wideConvolve48},
	Pairs:   {pairedConvolve8, pairedConvolve16, pairedConvolve24, pairedConvolve32, pairedConvolve40, pairedConvolve48},
}

// ConvolveWide is Convolve for any whole number of tiles of WideRows voxels. Of its len(bias) lanes it stores only the
// given channels, which must reach into the last 8.
func ConvolveWide(y, x, w, bias []float32, inputs, outputs []int, runs []Run, channels int, operands Operands) {
	lanes, voxels := len(bias), len(inputs)
	if voxels%WideRows != 0 || (channels+7)/8*8 != lanes {
		panic("simd: the voxels or the channels do not fill their tiles")
	}
	first, last := runs[0], runs[len(runs)-1]
	_, _ = x[inputs[0]+first.Input], x[inputs[voxels-1]+last.Input+last.Length-1]
	_, _, _ = w[(last.Row+last.Length)*lanes-1], y[outputs[0]], y[outputs[voxels-1]+channels-1]
	if operands.accelerated() {
		kernel := wideConvolvers[operands][lanes/8-1]
		kernel(address(y), address(x), address(w), address(bias), address(inputs), address(outputs), address(runs), len(runs), voxels, channels)
		return
	}
	for v, in := range inputs {
		for lane, sum := range bias[:channels] {
			for _, run := range runs {
				for k, a := range x[in+run.Input:][:run.Length] {
					sum = operands.multiplyAdd(a, w[(run.Row+k)*lanes+lane], sum)
				}
			}
			y[outputs[v]+lane] = sum
		}
	}
}

var wideCorrelators = [...][]func(dw, x, dy, inputs, outputs *byte, count, shift, rows int){
	Singles: {wideCorrelate8, wideCorrelate16, wideCorrelate24, wideCorrelate32, wideCorrelate40, wideCorrelate48},
	Pairs:   {pairedCorrelate8, pairedCorrelate16, pairedCorrelate24, pairedCorrelate32, pairedCorrelate40, pairedCorrelate48},
}

// CorrelateWide is Correlate for any number of rows. It reads x as if those were a multiple of WideRows.
func CorrelateWide(dw, x, dy []float32, inputs, outputs []int, shift, lanes int, operands Operands) {
	rows, last := len(dw)/lanes, len(inputs)-1
	read := (rows + WideRows - 1) / WideRows * WideRows
	_, _, _, _, _ = dw[lanes-1], x[inputs[0]+shift], x[inputs[last]+shift+read-1], dy[outputs[0]], dy[outputs[last]+lanes-1]
	if operands.accelerated() {
		kernel := wideCorrelators[operands][lanes/8-1]
		kernel(address(dw), address(x), address(dy), address(inputs), address(outputs), len(inputs), shift, rows)
		return
	}
	for k := range rows {
		for lane := range lanes {
			var sum float32
			for v, in := range inputs {
				sum = operands.multiplyAdd(x[in+shift+k], dy[outputs[v]+lane], sum)
			}
			dw[k*lanes+lane] += sum
		}
	}
}
