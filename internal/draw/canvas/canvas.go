// Package canvas draws flat shapes and text, smoothed by drawing at twice the size.
package canvas

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"math"
)

// Point is in pixels of the finished picture, with y down.
type Point struct{ X, Y float64 }

// Plus adds a multiple of q.
func (p Point) Plus(q Point, times float64) Point { return Point{p.X + times*q.X, p.Y + times*q.Y} }

// Length is the distance from the origin.
func (p Point) Length() float64 { return math.Hypot(p.X, p.Y) }

// Fineness is the number of samples along a pixel's side.
const Fineness = 2

// Canvas starts white.
type Canvas struct {
	// Opacity, unless nil, says from 0 to 1 how much a shape covers what is at a place.
	Opacity func(at Point) float64

	// Samples is the picture at its finer size, to be painted on.
	Samples *Sheet[Sample]

	labels []label
}

// White is the background.
var White = color.RGBA{255, 255, 255, 255}

// A Sample is an opaque colour, with red in the lowest byte, then green and blue.
type Sample uint32

// SampleOf drops a colour's alpha.
func SampleOf(c color.RGBA) Sample { return Sample(c.R) | Sample(c.G)<<8 | Sample(c.B)<<16 }

// Colour undoes SampleOf.
func (s Sample) Colour() color.RGBA { return color.RGBA{uint8(s), uint8(s >> 8), uint8(s >> 16), 255} }

var whiteSheets = Stock[Sample]{Blank: SampleOf(White)}

// New returns a canvas.
func New(width, height int) *Canvas {
	return &Canvas{Samples: whiteSheets.Take(Fineness*width, Fineness*height)}
}

// Parallelogram fills origin + s·u + t·v for s and t in [0, 1].
func (c *Canvas) Parallelogram(origin, u, v Point, ink color.RGBA) {
	c.Convex(ink, origin, origin.Plus(u, 1), origin.Plus(u, 1).Plus(v, 1), origin.Plus(v, 1))
}

// Convex fills a convex polygon: in each row, the pixels whose centres lie between the sides that cross it.
func (c *Canvas) Convex(ink color.RGBA, corners ...Point) {
	top, bottom := math.Inf(1), math.Inf(-1)
	for _, p := range corners {
		top = min(top, 2*p.Y)
		bottom = max(bottom, 2*p.Y)
	}
	for y := int(max(0, math.Ceil(top-0.5))); y < c.Samples.Rows && float64(y)+0.5 <= bottom; y++ {
		left := math.Inf(1)
		right := math.Inf(-1)
		level := (float64(y) + 0.5) / 2
		for i, p := range corners {
			if q := corners[(i+1)%len(corners)]; p.Y != q.Y && (p.Y-level)*(q.Y-level) <= 0 {
				x := 2 * (p.X + (q.X-p.X)*(level-p.Y)/(q.Y-p.Y))
				left = min(left, x)
				right = max(right, x)
			}
		}
		if !(left <= right) {
			continue
		}
		// Neighbours overlap by a hair, so that no pixel falls between them.
		row := c.Samples.Values[y*c.Samples.Columns:][:c.Samples.Columns]
		first, end := within(math.Ceil(left-0.501), len(row)), within(math.Floor(right+0.501), len(row))
		c.Samples.Touch(image.Rect(first, y, end, y+1))
		for x := first; x < end; x++ {
			if c.Opacity == nil {
				row[x] = SampleOf(ink)
			} else {
				row[x] = SampleOf(Mix(row[x].Colour(), ink, c.Opacity(Point{(float64(x) + 0.5) / 2, level})))
			}
		}
	}
}

func within(column float64, columns int) int { return int(min(max(column, 0), float64(columns))) }

// Line draws a stroke.
func (c *Canvas) Line(from, to Point, width float64, ink color.RGBA) {
	along := to.Plus(from, -1)
	if length := math.Hypot(along.X, along.Y); length > 0 {
		across := Point{-along.Y * width / length, along.X * width / length}
		c.Parallelogram(from.Plus(across, -0.5), along, across, ink)
	}
}

// Ring draws a circle, whole or in dashes.
func (c *Canvas) Ring(centre Point, radius, width float64, dashed bool, ink color.RGBA) {
	const sides, sidesPerDash = 32, 2
	at := func(side int, radius float64) Point {
		sin, cos := math.Sincos(2 * math.Pi * float64(side) / sides)
		return centre.Plus(Point{cos, sin}, radius)
	}
	inner, outer := radius-width/2, radius+width/2
	for side := range sides {
		if !dashed || side/sidesPerDash%2 == 0 {
			c.Convex(ink, at(side, inner), at(side, outer), at(side+1, outer), at(side+1, inner))
		}
	}
}

// Arrow draws a stroke with a head at its end.
func (c *Canvas) Arrow(from, to Point, width float64, ink color.RGBA) {
	along := to.Plus(from, -1)
	length := math.Hypot(along.X, along.Y)
	if length < 1 {
		return
	}
	// The head is 5 strokes long and 4 wide.
	head := min(length, 5*width) / length
	neck := to.Plus(along, -head)
	across := Point{-along.Y / length, along.X / length}
	c.Line(from, neck, width, ink)
	c.Convex(ink, to, neck.Plus(across, 2*width), neck.Plus(across, -2*width))
}

// Image finishes the picture: it averages each 2 × 2 samples, and writes the text. That ends the canvas.
func (c *Canvas) Image() *image.RGBA {
	s := c.Samples
	defer s.Close()
	width, height := s.Columns/2, s.Rows/2
	picture := &image.RGBA{Pix: bytes.Repeat([]byte{255}, 4*width*height), Stride: 4 * width, Rect: image.Rect(0, 0, width, height)}
	for span := range s.Touched(0, s.Rows, 2) {
		upper := s.Values[span.Row*s.Columns:][span.Left:span.Right]
		lower := s.Values[(span.Row+1)*s.Columns:][span.Left:span.Right]
		average(picture.Pix[picture.PixOffset(span.Left/2, span.Row/2):], upper, lower)
	}
	for _, l := range c.labels {
		l.write(picture)
	}
	return picture
}

// average writes a pixel for each two samples of two rows. Red and blue are far enough apart to be added in one word.
func average(pixels []byte, upper, lower []Sample) {
	const redAndBlue, green, opaque = 0xff00ff, 0x00ff00, 0xff000000
	lower = lower[:len(upper)]
	for x := 1; x < len(upper); x += 2 {
		p, q, r, s := upper[x-1], upper[x], lower[x-1], lower[x]
		outer := p&redAndBlue + q&redAndBlue + r&redAndBlue + s&redAndBlue
		middle := p + q + r + s - outer
		// Adding 2 to each sum rounds its quarter.
		binary.LittleEndian.PutUint32(pixels[2*(x-1):], uint32((outer+0x020002)/4&redAndBlue|(middle+0x000200)/4&green|opaque))
	}
}

// viridis has Matplotlib's colour map of that name at even steps.
var viridis = [][3]float64{
	{68, 1, 84}, {71, 45, 123}, {59, 82, 139}, {44, 114, 142}, {33, 145, 140},
	{40, 174, 128}, {94, 201, 98}, {173, 220, 48}, {253, 231, 37},
}

// Viridis is that colour map at a share from 0 to 1.
func Viridis(share float64) color.RGBA {
	if !(share > 0) {
		share = 0
	}
	at := min(share, 1) * float64(len(viridis)-1)
	i := min(int(at), len(viridis)-2)
	mix := func(channel int) uint8 {
		return uint8(viridis[i][channel] + (at-float64(i))*(viridis[i+1][channel]-viridis[i][channel]))
	}
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}

// Shade darkens a colour to a brightness from 0 to 1.
func Shade(c color.RGBA, brightness float64) color.RGBA {
	return color.RGBA{uint8(float64(c.R) * brightness), uint8(float64(c.G) * brightness), uint8(float64(c.B) * brightness), 255}
}

// Mix goes a share of the way from one colour to another.
func Mix(from, to color.RGBA, share float64) color.RGBA {
	mix := func(a, b uint8) uint8 { return uint8(float64(a) + share*(float64(b)-float64(a)) + 0.5) }
	return color.RGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255}
}
