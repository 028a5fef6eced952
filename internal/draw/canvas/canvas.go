// Package canvas draws flat shapes and text, smoothed by drawing at twice the size.
package canvas

import (
	"image"
	"image/color"
	"math"
	"sync"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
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

	width, height int // of the doubled picture
	pixels        []color.RGBA
	labels        []label
}

type label struct {
	at     Point
	anchor float64
	text   string
	ink    color.RGBA
}

// White is the background.
var White = color.RGBA{255, 255, 255, 255}

// New returns a canvas.
func New(width, height int) *Canvas {
	c := &Canvas{width: 2 * width, height: 2 * height, pixels: make([]color.RGBA, 4*width*height)}
	// Copying the filled part onto the rest is quicker than setting each pixel.
	c.pixels[0] = White
	for n := 1; n < len(c.pixels); n *= 2 {
		copy(c.pixels[n:], c.pixels[:n])
	}
	return c
}

// Samples returns the picture at its finer size, row by row, to be painted on.
func (c *Canvas) Samples() (samples []color.RGBA, columns, rows int) {
	return c.pixels, c.width, c.height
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
	for y := int(max(0, math.Ceil(top-0.5))); y < c.height && float64(y)+0.5 <= bottom; y++ {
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
		if left > right {
			continue
		}
		// Neighbours overlap by a hair, so that no pixel falls between them.
		row := c.pixels[y*c.width:][:c.width]
		for x := int(max(0, math.Ceil(left-0.501))); x < c.width && float64(x)+0.499 <= right; x++ {
			if c.Opacity == nil {
				row[x] = ink
			} else {
				row[x] = Mix(row[x], ink, c.Opacity(Point{(float64(x) + 0.5) / 2, level}))
			}
		}
	}
}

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

// Text writes on top of all shapes. Anchor is 0 for the left end, 0.5 for the middle and 1 for the right end.
func (c *Canvas) Text(at Point, anchor float64, text string, ink color.RGBA) {
	c.labels = append(c.labels, label{at, anchor, text, ink})
}

var typeface = sync.OnceValue(func() *opentype.Font {
	f, err := opentype.Parse(goregular.TTF)
	if err != nil {
		panic(err)
	}
	return f
})

func newFace() font.Face {
	face, err := opentype.NewFace(typeface(), &opentype.FaceOptions{Size: 13, DPI: 72})
	if err != nil {
		panic(err)
	}
	return face
}

// TextWidth is in pixels.
func TextWidth(text string) float64 { return float64(font.MeasureString(newFace(), text).Ceil()) }

// Image finishes the picture: it averages each 2 × 2 pixels, and writes the text.
func (c *Canvas) Image() *image.RGBA {
	picture := image.NewRGBA(image.Rect(0, 0, c.width/2, c.height/2))
	for y := range c.height / 2 {
		upper := c.pixels[2*y*c.width:]
		lower := c.pixels[(2*y+1)*c.width:]
		row := picture.Pix[y*picture.Stride:]
		for x := range c.width / 2 {
			p, q, r, s := upper[2*x], upper[2*x+1], lower[2*x], lower[2*x+1]
			mean := func(a, b, c, d uint8) uint8 { return uint8((int(a) + int(b) + int(c) + int(d) + 2) / 4) }
			*(*[4]uint8)(row[4*x:]) = [4]uint8{mean(p.R, q.R, r.R, s.R), mean(p.G, q.G, r.G, s.G), mean(p.B, q.B, r.B, s.B), 255}
		}
	}
	face := newFace()
	for _, l := range c.labels {
		d := font.Drawer{Dst: picture, Src: image.NewUniform(l.ink), Face: face}
		// The baseline is half a capital's height below the label's point.
		d.Dot = fixed.P(int(l.at.X-l.anchor*float64(d.MeasureString(l.text).Round())), int(l.at.Y)+5)
		d.DrawString(l.text)
	}
	return picture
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
