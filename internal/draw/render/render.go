// Package render draws a closed mesh on a canvas, with a depth buffer, smooth shading, outlines and a capped cut.
package render

import (
	"image"
	"image/color"
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Plane removes the side that its normal points to. The zero value removes nothing.
type Plane struct{ Point, Normal vec.V }

// Beyond is a point's distance from the plane, positive on the side that is removed.
func (p Plane) Beyond(point vec.V) float64 { return vec.Dot(vec.Sub(point, p.Point), p.Normal) }

// Solid is what Draw draws.
type Solid struct {
	mesh.Indexed
	// Inks has a colour for each vertex.
	Inks []color.RGBA
	// Cut must not face away from the viewer. CutInk colours the face that it leaves.
	Cut    Plane
	CutInk func(point vec.V) color.RGBA
}

// Layer is a drawn solid, which knows what it hides.
type Layer struct {
	columns, rows int
	samples       *canvas.Sheet[canvas.Sample]
	// heights has Camera.Height of what each sample shows, or nothing.
	heights *canvas.Sheet[float32]
	// windings counts how often a line of sight leaves the solid behind the cut, less how often it enters. That is 1 where
	// the cut goes through material.
	windings []int8
	isCut    bool
}

const (
	nothing = -math.MaxFloat32
	// edgeOn is the cosine below which a cut's face is too thin to be seen.
	edgeOn = 1e-6
)

var emptySheets = canvas.Stock[float32]{Blank: nothing}

// Draw paints a solid over what the canvas has.
func Draw(c *canvas.Canvas, camera Camera, s Solid) *Layer {
	l := &Layer{columns: c.Samples.Columns, rows: c.Samples.Rows, samples: c.Samples, isCut: s.Cut.Normal != vec.V{}}
	l.heights = emptySheets.Take(l.columns, l.rows)
	if vec.Dot(s.Cut.Normal, camera.Toward) > edgeOn {
		l.windings = make([]int8, l.columns*l.rows)
	}
	l.drawTriangles(camera, s)
	l.drawCutFace(camera, s)
	l.inBands(len(s.Triangles), l.drawOutlines)
	return l
}

// Close ends the layer, and keeps its memory for the next picture.
func (l *Layer) Close() { l.heights.Close() }

// inBands shares the rows between threads, if there are so many triangles that it pays. Each sample still meets its triangles
// in their order.
func (l *Layer) inBands(triangles int, draw func(top, bottom int)) {
	const band = 16 * canvas.TileHeight
	if triangles < 4*perTask {
		draw(0, l.rows)
		return
	}
	parallel.Ranges(l.rows, band, draw)
}

func (l *Layer) drawTriangles(camera Camera, s Solid) {
	points := make([]vec.Compact, len(s.Vertices))
	for v := range points {
		points[v] = camera.sample(&s.Vertices[v])
	}
	shades := newShading(points, s.Triangles)
	for i := range s.Triangles {
		if t := &s.Triangles[i]; shades.facets[i].unit.Z > 0 || l.windings != nil {
			l.heights.Touch(surroundings(points[t[0]], points[t[1]], points[t[2]]))
		}
	}
	for span := range l.heights.Touched(0, l.rows, canvas.TileHeight) {
		l.samples.Touch(image.Rect(span.Left, span.Row, span.Right, span.Row+1))
	}
	l.inBands(len(s.Triangles), func(bandTop, bandBottom int) {
		var corners [3]corner
		for i := range s.Triangles {
			t := &s.Triangles[i]
			facesViewer := shades.facets[i].unit.Z > 0
			if !facesViewer && l.windings == nil {
				continue
			}
			top, bottom := bandBottom, bandTop
			for _, v := range t {
				row := firstSample(float64(points[v].Y), bandTop, bandBottom)
				top, bottom = min(top, row), max(bottom, row)
			}
			if top == bottom {
				continue
			}
			for k, v := range t {
				c, p := &corners[k], points[v]
				c.x, c.y, c.height = float64(p.X), float64(p.Y), float64(p.Z)/canvas.Fineness
				c.colour = lit(s.Inks[v], float64(shades.at(i, v)))
				if l.isCut {
					c.beyond = camera.Scale * s.Cut.Beyond(s.Vertices[v])
				}
			}
			l.fill(&corners[0], &corners[1], &corners[2], top, bottom, facesViewer)
		}
	})
}

// surroundings holds the samples of a triangle and their neighbours, which its outline is found by.
func surroundings(a, b, c vec.Compact) image.Rectangle {
	ax, bx, cx := int(a.X), int(b.X), int(c.X)
	ay, by, cy := int(a.Y), int(b.Y), int(c.Y)
	return image.Rectangle{Min: image.Pt(min(ax, bx, cx)-1, min(ay, by, cy)-1), Max: image.Pt(max(ax, bx, cx)+2, max(ay, by, cy)+2)}
}

// lit darkens a colour, or for a brightness above 1 whitens it, which shows the form of even a dark surface. Each channel is
// half a step up, so that cutting its fraction off rounds it.
func lit(ink color.RGBA, brightness float64) colour {
	white, share := 0.5, brightness
	if brightness > 1 {
		white, share = 0.5+math.MaxUint8*(brightness-1), 2-brightness
	}
	return colour{white + share*float64(ink.R), white + share*float64(ink.G), white + share*float64(ink.B)}
}

// drawCutFace leaves the face unshaded, so that its colours can be read off a legend.
func (l *Layer) drawCutFace(camera Camera, s Solid) {
	for i, winding := range l.windings {
		if winding > 0 {
			at := canvas.Point{X: (float64(i%l.columns) + 0.5) / canvas.Fineness, Y: (float64(i/l.columns) + 0.5) / canvas.Fineness}
			point := camera.onPlane(at, s.Cut)
			l.samples.Values[i] = canvas.SampleOf(s.CutInk(point))
			l.heights.Values[i] = float32(camera.Height(point))
		}
	}
}

const (
	// outlineStep is the jump in height between two samples, in pixels, at which one surface passes before another.
	outlineStep = 5
	// outlineBrightness and rimBrightness are what is left of a colour at such a jump, and around the cut's face.
	outlineBrightness = 0.45
	rimBrightness     = 0.1
)

// drawOutlines darkens the nearer sample at each jump in height, and the rim of the cut's face.
func (l *Layer) drawOutlines(top, bottom int) {
	for span := range l.heights.Touched(top, bottom, 1) {
		// The samples at the picture's border lack a neighbour.
		left, right := max(span.Left, 1), min(span.Right, l.columns-1)
		if span.Row > 0 && span.Row < l.rows-1 {
			l.outline(span.Row*l.columns+left, right-left)
		}
	}
}

func (l *Layer) outline(first, count int) {
	all, row := l.heights.Values, l.columns
	heights := all[first:][:count]
	left, right, above, below := all[first-1:][:count], all[first+1:][:count], all[first-row:][:count], all[first+row:][:count]
	for k, height := range heights {
		behind := height - outlineStep
		// An empty sample's neighbours may not have been wiped.
		if height != nothing && (left[k] < behind || right[k] < behind || above[k] < behind || below[k] < behind) && !l.isRim(first+k) {
			l.darken(first+k, outlineBrightness)
		}
	}
	for i := first; l.windings != nil && i < first+count; i++ {
		if l.isRim(i) {
			l.darken(i, rimBrightness)
		}
	}
}

// isRim reports whether a sample is at the edge of the cut's face.
func (l *Layer) isRim(i int) bool {
	w := l.windings
	return w != nil && w[i] > 0 && min(w[i-1], w[i+1], w[i-l.columns], w[i+l.columns]) <= 0
}

func (l *Layer) darken(i int, brightness float64) {
	sample := &l.samples.Values[i]
	*sample = canvas.SampleOf(canvas.Shade(sample.Colour(), brightness))
}

// Hides reports whether the solid is nearer than a height, at a place. At -Inf, that is whether it is there at all.
func (l *Layer) Hides(at canvas.Point, height float64) bool {
	x, y := math.Floor(canvas.Fineness*at.X), math.Floor(canvas.Fineness*at.Y)
	if !(x >= 0 && x < float64(l.columns) && y >= 0 && y < float64(l.rows)) {
		return false
	}
	own := l.heights.At(int(x), int(y))
	return own != nothing && float64(own) > height
}
