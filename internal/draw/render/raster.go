package render

import "math"

// A corner is a triangle's vertex on the canvas. Its place is counted in samples.
type corner struct {
	x, y float64
	varying
}

// varying is what is interpolated over a triangle.
type varying struct {
	height float32
	// beyond is positive on the side of the cut that is removed.
	beyond           float32
	red, green, blue float32
}

func (v varying) plus(w varying, times float32) varying {
	return varying{v.height + times*w.height, v.beyond + times*w.beyond, v.red + times*w.red, v.green + times*w.green, v.blue + times*w.blue}
}

// turn is twice a triangle's area. With y down, it is negative for one that faces the viewer.
func turn(a, b, c *corner) float64 { return (b.x-a.x)*(c.y-a.y) - (c.x-a.x)*(b.y-a.y) }

// crossing is where an edge meets a row. Both triangles at an edge get the same bits, so each sample belongs to just one.
func crossing(upper, lower *corner, y float64) float64 {
	return upper.x + (lower.x-upper.x)*((y-upper.y)/(lower.y-upper.y))
}

// firstSample is the first whose centre is at or after a coordinate, within a count of samples.
func firstSample(coordinate float64, count int) int {
	return min(max(int(math.Ceil(coordinate-0.5)), 0), count)
}

// fill paints a triangle where it is the nearest so far. One that faces away only counts for the cut.
func (l *Layer) fill(a, b, c *corner) {
	area := turn(a, b, c)
	if area == 0 {
		return
	}
	toB, toC := b.plus(a.varying, -1), c.plus(a.varying, -1)
	alongX := varying{}.plus(toB, float32((c.y-a.y)/area)).plus(toC, float32((a.y-b.y)/area))
	alongY := varying{}.plus(toB, float32((a.x-c.x)/area)).plus(toC, float32((b.x-a.x)/area))
	top, middle, bottom := byRow(a, b, c)
	for y, end := firstSample(top.y, l.rows), firstSample(bottom.y, l.rows); y < end; y++ {
		level := float64(y) + 0.5
		upper, lower := top, middle
		if level >= middle.y {
			upper, lower = middle, bottom
		}
		one, other := firstSample(crossing(top, bottom, level), l.columns), firstSample(crossing(upper, lower, level), l.columns)
		from, to := min(one, other), max(one, other)
		start := a.plus(alongX, float32(float64(from)+0.5-a.x)).plus(alongY, float32(level-a.y))
		if l.windings != nil {
			l.countRun(y*l.columns+from, to-from, start, alongX, area < 0)
		}
		if area < 0 {
			l.paintRun(y*l.columns+from, to-from, start, alongX)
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

func (l *Layer) paintRun(first, count int, start, step varying) {
	heights, samples := l.heights[first:][:count], l.samples[first:][:count]
	for i := range heights {
		steps := float32(i)
		if height := start.height + steps*step.height; height > heights[i] && start.beyond+steps*step.beyond <= 0 {
			heights[i] = height
			samples[i].R = channel(start.red + steps*step.red)
			samples[i].G = channel(start.green + steps*step.green)
			samples[i].B = channel(start.blue + steps*step.blue)
		}
	}
}

func channel(value float32) uint8 { return uint8(min(max(int32(value+0.5), 0), math.MaxUint8)) }

// countRun notes that the lines of sight enter or leave the solid behind the cut.
func (l *Layer) countRun(first, count int, start, step varying, enters bool) {
	change := int8(1)
	if enters {
		change = -1
	}
	for i := range count {
		if start.beyond+float32(i)*step.beyond <= 0 {
			l.windings[first+i] += change
		}
	}
}
