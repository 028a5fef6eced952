package render

import (
	"math"

	"github.com/voxtop/voxtop/internal/draw/canvas"
)

// A corner is a triangle's vertex on the canvas. Its place is counted in samples.
type corner struct {
	x, y float64
	depth
	colour
}

// A depth and a colour are what is interpolated over a triangle.
type depth struct {
	height float64
	// beyond is positive on the side of the cut that is removed.
	beyond float64
}

type colour struct{ red, green, blue float64 }

func (d depth) plus(e depth, times float64) depth {
	return depth{d.height + times*e.height, d.beyond + times*e.beyond}
}

func (c colour) plus(d colour, times float64) colour {
	return colour{c.red + times*d.red, c.green + times*d.green, c.blue + times*d.blue}
}

// A packedColour steps all three channels with one addition. Each has 8 bits and a fraction, and a sum is right as long as each
// channel ends between 0 and 256:
//
//	bit 63      42         21          0
//	    | blue.… | green.… | red.… |
type packedColour int64

const (
	laneBits     = 21
	fractionBits = 13
)

func (c colour) packed() packedColour {
	const one = 1 << fractionBits
	return packedColour(one*c.red) + packedColour(one*c.green)<<laneBits + packedColour(one*c.blue)<<(2*laneBits)
}

func (c packedColour) sample() canvas.Sample {
	return canvas.Sample(c>>fractionBits&0xff | c>>(laneBits+fractionBits-8)&0xff00 | c>>(2*laneBits+fractionBits-16)&0xff0000)
}

// An edge runs down from a corner.
type edge struct{ x, y, slope float64 }

func newEdge(upper, lower *corner) edge {
	return edge{upper.x, upper.y, (lower.x - upper.x) / (lower.y - upper.y)}
}

// crossing is where an edge meets a row. Both triangles at an edge get the same bits, so each sample belongs to just one.
func (e edge) crossing(y float64) float64 { return e.x + float64(e.slope*(y-e.y)) }

// firstSample is the first whose centre is at or after a coordinate, from lo to hi.
func firstSample(coordinate float64, lo, hi int) int {
	return min(max(int(math.Ceil(coordinate-0.5)), lo), hi)
}

// fill paints a triangle's rows from top to bottom, where it is the nearest so far. One that faces away only counts for the cut.
func (l *Layer) fill(a, b, c *corner, top, bottom int, facesViewer bool) {
	area := (b.x-a.x)*(c.y-a.y) - (c.x-a.x)*(b.y-a.y)
	if area == 0 {
		return
	}
	// These are the slopes of the shares that b and c have in a sample.
	perArea := 1 / area
	bx, by, cx, cy := (c.y-a.y)*perArea, (a.x-c.x)*perArea, (a.y-b.y)*perArea, (b.x-a.x)*perArea
	depthB, depthC := b.depth.plus(a.depth, -1), c.depth.plus(a.depth, -1)
	depthX, depthY := depth{}.plus(depthB, bx).plus(depthC, cx), depth{}.plus(depthB, by).plus(depthC, cy)
	colourB, colourC := b.colour.plus(a.colour, -1), c.colour.plus(a.colour, -1)
	colourX, colourY := colour{}.plus(colourB, bx).plus(colourC, cx), colour{}.plus(colourB, by).plus(colourC, cy)
	colourStep := colourX.packed()

	first, middle, last := byRow(a, b, c)
	long, short := newEdge(first, last), newEdge(first, middle)
	bend := firstSample(middle.y, top, bottom)
	for y := top; y < bottom; y++ {
		if y == bend {
			short = newEdge(middle, last)
		}
		level := float64(y) + 0.5
		one, other := firstSample(long.crossing(level), 0, l.columns), firstSample(short.crossing(level), 0, l.columns)
		from, to := min(one, other), max(one, other)
		rowDepth := a.depth.plus(depthX, 0.5-a.x).plus(depthY, level-a.y)
		if l.isCut {
			from, to = keptRun(from, to, rowDepth.beyond, depthX.beyond)
			l.countRun(y*l.columns+from, to-from, facesViewer)
		}
		if facesViewer && from < to {
			start := a.colour.plus(colourX, float64(from)+0.5-a.x).plus(colourY, level-a.y).packed()
			height := rowDepth.height + float64(from)*depthX.height
			row := y * l.columns
			samples, heights := l.samples.Values[row+from:row+to], l.heights.Values[row+from:row+to]
			paintRun(samples, heights, start, colourStep, float32(height), float32(depthX.height))
		}
	}
}

func byRow(a, b, c *corner) (top, middle, bottom *corner) {
	if a.y > b.y {
		a, b = b, a
	}
	if b.y > c.y {
		b, c = c, b
	}
	if a.y > b.y {
		a, b = b, a
	}
	return a, b, c
}

// keptRun shortens a run of columns to those that the cut leaves.
func keptRun(from, to int, beyondAtZero, step float64) (keptFrom, keptTo int) {
	for from < to && beyondAtZero+float64(from)*step > 0 {
		from++
	}
	for from < to && beyondAtZero+float64(to-1)*step > 0 {
		to--
	}
	return from, to
}

func paintRun(samples []canvas.Sample, heights []float32, ink, inkStep packedColour, height, heightStep float32) {
	if inkStep == 0 {
		paintEvenRun(samples, heights, ink.sample(), height, heightStep)
		return
	}
	for i := range heights[:len(samples)] {
		if height > heights[i] {
			heights[i] = height
			samples[i] = ink.sample()
		}
		ink += inkStep
		height += heightStep
	}
}

// paintEvenRun is quicker, and flat faces are much of most pictures.
func paintEvenRun(samples []canvas.Sample, heights []float32, ink canvas.Sample, height, heightStep float32) {
	for i := range heights[:len(samples)] {
		if height > heights[i] {
			heights[i] = height
			samples[i] = ink
		}
		height += heightStep
	}
}

// countRun notes that the lines of sight enter or leave the solid behind the cut, if its face can be seen.
func (l *Layer) countRun(first, count int, enters bool) {
	if l.windings == nil {
		return
	}
	change := int8(1)
	if enters {
		change = -1
	}
	for i := range count {
		l.windings[first+i] += change
	}
}
