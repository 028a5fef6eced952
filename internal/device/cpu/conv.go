package cpu

import (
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
	p := plans.Get(c)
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
		convolveChunk(y[b.first:], x, packed.data[b.first*p.rows:], bias[b.first:][:b.lanes], ch, b.channels)
	})
}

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
	p := plans.Get(c)
	x, dy := Values[T](xb), Values[T](dyb)
	dy = dy[:cap(dy)]
	shares := min((correlateTasks+len(p.blocks)-1)/len(p.blocks), (c.Voxels()+1023)/1024)
	size := p.packedSize()
	partial := alloc[T](shares * size)
	defer free(partial)
	parallel.Tasks(shares*len(p.blocks), func(task int) {
		share, b := task/len(p.blocks), p.blocks[task%len(p.blocks)]
		sums := partial.data[share*size+b.first*p.rows:][:p.rows*b.lanes]
		clear(sums)
		height := simd.TileRows(b.lanes)
		for _, ch := range p.chunks[len(p.chunks)*share/shares : len(p.chunks)*(share+1)/shares] {
			for _, run := range ch.runs {
				for k := 0; k < run.Length; k += height {
					tile := sums[(run.Row+k)*b.lanes:][:min(height, run.Length-k)*b.lanes]
					simd.Correlate(tile, x, dy[b.first:], ch.inputs[:ch.voxels], ch.outputs, run.Input+k, b.lanes)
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
