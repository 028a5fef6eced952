// Package render draws a closed mesh on a canvas, with a depth buffer, smooth shading, outlines and a capped cut.
package render

import (
	"image/color"
	"math"
	"slices"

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
	samples       []color.RGBA
	// heights has Camera.Height of what each sample shows, or nothing.
	heights []float32
	// windings counts how often a line of sight leaves the solid behind the cut, less how often it enters. That is 1 where
	// the cut goes through material.
	windings []int8
}

const (
	nothing = -math.MaxFloat32
	// edgeOn is the cosine below which a cut's face is too thin to be seen.
	edgeOn = 1e-6
)

// Draw paints a solid over what the canvas has.
func Draw(c *canvas.Canvas, camera Camera, s Solid) *Layer {
	l := &Layer{}
	l.samples, l.columns, l.rows = c.Samples()
	l.heights = slices.Repeat([]float32{nothing}, len(l.samples))
	if vec.Dot(s.Cut.Normal, camera.Toward) > edgeOn {
		l.windings = make([]int8, len(l.samples))
	}
	l.drawTriangles(camera, s)
	l.drawCutFace(camera, s)
	l.drawOutlines()
	return l
}

func (l *Layer) drawTriangles(camera Camera, s Solid) {
	projected := make([]corner, len(s.Vertices))
	for v, p := range s.Vertices {
		at := camera.Project(p)
		projected[v] = corner{x: canvas.Fineness * at.X, y: canvas.Fineness * at.Y}
		projected[v].height = float32(camera.Height(p))
		projected[v].beyond = float32(camera.Scale * s.Cut.Beyond(p))
	}
	smooth := newNormals(s.Indexed)
	brightness := camera.lighting()
	for i, t := range s.Triangles {
		corners := [3]corner{projected[t[0]], projected[t[1]], projected[t[2]]}
		if turn(&corners[0], &corners[1], &corners[2]) < 0 {
			for k, v := range t {
				corners[k].red, corners[k].green, corners[k].blue = lit(s.Inks[v], brightness(smooth.at(i, v)))
			}
		} else if l.windings == nil {
			continue
		}
		l.fill(&corners[0], &corners[1], &corners[2])
	}
}

// lit darkens a colour, or for a brightness above 1 whitens it, which shows the form of even a dark surface.
func lit(ink color.RGBA, brightness float64) (red, green, blue float32) {
	white := math.MaxUint8 * max(brightness-1, 0)
	share := 1 - math.Abs(brightness-1)
	return float32(white + share*float64(ink.R)), float32(white + share*float64(ink.G)), float32(white + share*float64(ink.B))
}

// drawCutFace leaves the face unshaded, so that its colours can be read off a legend.
func (l *Layer) drawCutFace(camera Camera, s Solid) {
	for i, winding := range l.windings {
		if winding > 0 {
			at := canvas.Point{X: (float64(i%l.columns) + 0.5) / canvas.Fineness, Y: (float64(i/l.columns) + 0.5) / canvas.Fineness}
			point := camera.onPlane(at, s.Cut)
			l.samples[i] = s.CutInk(point)
			l.heights[i] = float32(camera.Height(point))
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
func (l *Layer) drawOutlines() {
	heights, windings, row := l.heights, l.windings, l.columns
	for i := row; i < len(heights)-row; i++ {
		if heights[i] == nothing {
			continue
		}
		behind := heights[i] - outlineStep
		switch {
		case windings != nil && windings[i] > 0 && min(windings[i-1], windings[i+1], windings[i-row], windings[i+row]) <= 0:
			l.samples[i] = canvas.Shade(l.samples[i], rimBrightness)
		case heights[i-1] < behind || heights[i+1] < behind || heights[i-row] < behind || heights[i+row] < behind:
			l.samples[i] = canvas.Shade(l.samples[i], outlineBrightness)
		}
	}
}

// Hides reports whether the solid is nearer than a height, at a place. At -Inf, that is whether it is there at all.
func (l *Layer) Hides(at canvas.Point, height float64) bool {
	x, y := math.Floor(canvas.Fineness*at.X), math.Floor(canvas.Fineness*at.Y)
	if !(x >= 0 && x < float64(l.columns) && y >= 0 && y < float64(l.rows)) {
		return false
	}
	own := l.heights[int(y)*l.columns+int(x)]
	return own != nothing && float64(own) > height
}
