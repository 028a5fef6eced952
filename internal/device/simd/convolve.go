package simd

// A Run is a stretch of consecutive inputs that meets consecutive rows of weights.
type Run struct{ Input, Row, Length int }

// TileRows is how many rows a tile has whose rows are 8, 16 or 24 lanes wide.
func TileRows(lanes int) int {
	if lanes == 24 {
		return 4
	}
	return 6
}

var avxConvolve = [...]func(y, x, w, bias, inputs, outputs, runs *byte, count int){avxConvolve1, avxConvolve2, avxConvolve3}

// Convolve computes len(bias) channels of TileRows voxels: y[outputs[v]:] is bias plus, for each run and each k below
// its length, x[inputs[v]+Input+k] times row Row+k of w. Inputs, outputs and runs must ascend.
func Convolve[T Float](y, x, w, bias []T, inputs, outputs []int, runs []Run) {
	lanes := len(bias)
	rows := TileRows(lanes)
	first, last := runs[0], runs[len(runs)-1]
	_, _ = x[inputs[0]+first.Input], x[inputs[rows-1]+last.Input+last.Length-1]
	_, _, _ = w[(last.Row+last.Length)*lanes-1], y[outputs[0]], y[outputs[rows-1]+lanes-1]
	if accelerated && isSingle[T]() {
		avxConvolve[lanes/8-1](address(y), address(x), address(w), address(bias), address(inputs), address(outputs), address(runs), len(runs))
		return
	}
	for v := range rows {
		for lane := 0; lane < lanes; lane += 8 {
			b := bias[lane : lane+8]
			s0 := b[0]
			s1 := b[1]
			s2 := b[2]
			s3 := b[3]
			s4 := b[4]
			s5 := b[5]
			s6 := b[6]
			s7 := b[7]
			for _, run := range runs {
				at := run.Row*lanes + lane
				for _, a := range x[inputs[v]+run.Input:][:run.Length] {
					r := w[at : at+8 : at+8]
					s0 += a * r[0]
					s1 += a * r[1]
					s2 += a * r[2]
					s3 += a * r[3]
					s4 += a * r[4]
					s5 += a * r[5]
					s6 += a * r[6]
					s7 += a * r[7]
					at += lanes
				}
			}
			*(*[8]T)(y[outputs[v]+lane:]) = [8]T{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

var avxCorrelate = [...][]func(dw, x, dy, inputs, outputs *byte, count, shift int){
	{avxCorrelate1x1, avxCorrelate1x2, avxCorrelate1x3, avxCorrelate1x4, avxCorrelate1x5, avxCorrelate1x6},
	{avxCorrelate2x1, avxCorrelate2x2, avxCorrelate2x3, avxCorrelate2x4, avxCorrelate2x5, avxCorrelate2x6},
	{avxCorrelate3x1, avxCorrelate3x2, avxCorrelate3x3, avxCorrelate3x4},
}

// Correlate adds to row k of dw, which has up to TileRows rows of the given lanes, the sum over v of
// x[inputs[v]+shift+k] times dy[outputs[v]:]. Inputs and outputs must ascend.
func Correlate[T Float](dw, x, dy []T, inputs, outputs []int, shift, lanes int) {
	rows, last := len(dw)/lanes, len(inputs)-1
	_, _, _, _ = x[inputs[0]+shift], x[inputs[last]+shift+rows-1], dy[outputs[0]], dy[outputs[last]+lanes-1]
	if accelerated && isSingle[T]() {
		avxCorrelate[lanes/8-1][rows-1](address(dw), address(x), address(dy), address(inputs), address(outputs), len(inputs), shift)
		return
	}
	for k := range rows {
		for lane := 0; lane < lanes; lane += 8 {
			d := (*[8]T)(dw[k*lanes+lane:])
			s0 := d[0]
			s1 := d[1]
			s2 := d[2]
			s3 := d[3]
			s4 := d[4]
			s5 := d[5]
			s6 := d[6]
			s7 := d[7]
			for v, in := range inputs {
				a, r := x[in+shift+k], (*[8]T)(dy[outputs[v]+lane:])
				s0 += a * r[0]
				s1 += a * r[1]
				s2 += a * r[2]
				s3 += a * r[3]
				s4 += a * r[4]
				s5 += a * r[5]
				s6 += a * r[6]
				s7 += a * r[7]
			}
			*d = [8]T{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}
