package cpu

import (
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Convolve runs the forward pass.
func (Backend) Convolve(y, x, w, bias backend.Buffer, c backend.Conv) {
	by(y, convolve[float32], convolve[float64])(y, x, w, bias, c, false)
}

// ConvolveInputGradient is a convolution with the kernel mirrored and the channels swapped.
func (Backend) ConvolveInputGradient(dx, dy, w backend.Buffer, c backend.Conv) {
	c.In, c.Out = c.Out, c.In
	by(dx, convolve[float32], convolve[float64])(dx, dy, w, nil, c, true)
}

func convolve[T simd.Float](yb, xb, wb, biasBuffer backend.Buffer, c backend.Conv, adjoint bool) {
	if c.BFloat16 {
		xb, wb, c = pairChannels(xb, wb, c, adjoint)
		defer free(xb)
		defer free(wb)
	}
	p := planFor[T](c)
	packed := alloc[T](p.packedSize())
	defer free(packed)
	pack(packed.data, Values[T](wb), p, c, adjoint)
	y, x := Values[T](yb), Values[T](xb)
	bias := make([]T, c.Out+slack)
	copy(bias, Values[T](biasBuffer))
	// Large weights stay in cache if all chunks use one block before the next; small ones let the input stay.
	blockwise := len(packed.data) > 1<<16
	parallel.Tasks(len(p.chunks)*len(p.blocks), func(task int) {
		ch := p.chunks[task/len(p.blocks)]
		b := p.blocks[task%len(p.blocks)]
		if blockwise {
			ch = p.chunks[task%len(p.chunks)]
			b = p.blocks[task/len(p.chunks)]
		}
		y, w, bias := y[b.first:], packed.data[b.first*p.rows:], bias[b.first:][:b.lanes]
		if p.wide {
			voxels := roundUp(ch.voxels, simd.WideRows)
			simd.ConvolveWide(singles(y), singles(x), singles(w), singles(bias), ch.inputs[:voxels], ch.outputs, ch.runs, b.channels, p.operands)
		} else {
			convolveChunk(y, x, w, bias, ch, b.channels)
		}
	})
}

// singles is for the wide tiles, which only plans in float32 have.
func singles[T simd.Float](values []T) []float32 { return any(values).([]float32) }

var tileOutputs = []int{0, 24, 48, 72, 96, 120}

func convolveChunk[T simd.Float](y, x, w, bias []T, ch chunk, channels int) {
	height := simd.TileRows(len(bias))
	var tile [6 * 24]T
	for v := 0; v < ch.voxels; v += height {
		if channels == len(bias) {
			simd.Convolve(y, x, w, bias, ch.inputs[v:], ch.outputs[v:], ch.runs)
			continue
		}
		simd.Convolve(tile[:], x, w, bias, ch.inputs[v:], tileOutputs, ch.runs)
		for r, at := range ch.outputs[v : v+height] {
			copy(y[at:at+channels], tile[24*r:])
		}
	}
}

// pack lays the weights out as [block, row, lane].
func pack[T simd.Float](packed, w []T, p *plan, c backend.Conv, adjoint bool) {
	taps := len(p.used)
	rows(taps, c.In*c.Out, func(lo, hi int) {
		for tap := lo; tap < hi; tap++ {
			for _, b := range p.blocks {
				if !p.used[tap] {
					break
				}
				target := packed[b.first*p.rows+tap*c.In*b.lanes:][:c.In*b.lanes]
				if b.channels < b.lanes {
					clear(target)
				}
				if !adjoint {
					for i := range c.In {
						copy(target[i*b.lanes:][:b.channels], w[(tap*c.In+i)*c.Out+b.first:])
					}
					continue
				}
				for lane := range b.channels {
					for i, v := range w[((taps-1-tap)*c.Out+b.first+lane)*c.In:][:c.In] {
						target[i*b.lanes+lane] = v
					}
				}
			}
		}
	})
}

// ConvolveWeightGradient correlates the input with the output's gradient.
func (Backend) ConvolveWeightGradient(dw, dy, x backend.Buffer, c backend.Conv) {
	by(dw, correlate[float32], correlate[float64])(dw, dy, x, c)
}

// correlateTasks is the least number of tasks. It is fixed so that the sums do not depend on the thread count.
const correlateTasks = 16

func correlate[T simd.Float](dwb, dyb, xb backend.Buffer, c backend.Conv) {
	if c.BFloat16 {
		dyb, xb, c = pairBatch(dyb, xb, c)
		defer free(dyb)
		defer free(xb)
	}
	p := planFor[T](c)
	x, dy := Values[T](xb), Values[T](dyb)
	x, dy = x[:cap(x)], dy[:cap(dy)]
	// Narrow tiles share the voxels out as wide ones do, so that both give the same sums.
	wideBlocks := (c.Out + simd.MaxWideLanes - 1) / simd.MaxWideLanes
	shares := min((correlateTasks+wideBlocks-1)/wideBlocks, (c.Voxels()+1023)/1024)
	size := p.packedSize()
	partial := alloc[T](shares * size)
	defer free(partial)
	// Where that makes too few tasks, each takes only a band of the weights' rows, which changes no sum.
	bands := 1
	if shares*len(p.blocks) < correlateTasks {
		bands = c.Kernel[0]
	}
	parallel.Tasks(shares*len(p.blocks)*bands, func(task int) {
		band, piece := task%bands, task/bands
		share, b := piece/len(p.blocks), p.blocks[piece%len(p.blocks)]
		lo, hi := p.rows*band/bands, p.rows*(band+1)/bands
		sums := partial.data[share*size+b.first*p.rows:]
		clear(sums[lo*b.lanes : hi*b.lanes])
		for _, ch := range p.chunks[len(p.chunks)*share/shares : len(p.chunks)*(share+1)/shares] {
			for _, run := range ch.runs {
				first, end := max(lo, run.Row), min(hi, run.Row+run.Length)
				if first < end {
					correlateRows(sums[first*b.lanes:end*b.lanes], x, dy[b.first:], p, ch, run.Input+first-run.Row, b.lanes)
				}
			}
		}
	})
	dw := Values[T](dwb)
	rows(p.rows, c.Out*shares, func(lo, hi int) {
		for _, b := range p.blocks {
			start := b.first*p.rows + lo*b.lanes
			sums := partial.data[start:][:(hi-lo)*b.lanes]
			for share := 1; share < shares; share++ {
				simd.Add(sums, sums, partial.data[share*size+start:])
			}
			for row := lo; row < hi; row++ {
				copy(dw[row*c.Out+b.first:][:b.channels], sums[(row-lo)*b.lanes:])
			}
		}
	})
}

// correlateRows adds a chunk's part to consecutive rows of sums, whose inputs start shift values from a voxel's own.
func correlateRows[T simd.Float](sums, x, dy []T, p *plan, ch chunk, shift, lanes int) {
	inputs := ch.inputs[:ch.voxels]
	if p.wide {
		simd.CorrelateWide(singles(sums), singles(x), singles(dy), inputs, ch.outputs, shift, lanes, p.operands)
		return
	}
	for tile := range slices.Chunk(sums, simd.TileRows(lanes)*lanes) {
		simd.Correlate(tile, x, dy, inputs, ch.outputs, shift, lanes)
		shift += simd.TileRows(lanes)
	}
}
