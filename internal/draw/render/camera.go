package render

import (
	"math"

	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Camera is a parallel projection.
type Camera struct {
	// Right, Up and Toward are unit vectors. Toward points at the viewer.
	Right, Up, Toward vec.V
	// Scale is in pixels per unit of length.
	Scale float64
	// target is drawn at middle.
	target vec.V
	middle canvas.Point
}

// NewCamera looks from the direction toward. Up need not be square to that.
func NewCamera(toward, up vec.V) Camera {
	c := Camera{Toward: vec.Unit(toward), Right: vec.Unit(vec.Cross(up, toward)), Scale: 1}
	c.Up = vec.Cross(c.Toward, c.Right)
	return c
}

// Fit returns the camera that shows points as large as a frame allows, in its middle. They must not all be in line.
func (c Camera) Fit(points []vec.V, corner, size canvas.Point) Camera {
	var lo, hi vec.V
	for _, p := range points {
		offset := vec.Sub(p, points[0])
		seen := vec.V{vec.Dot(offset, c.Right), vec.Dot(offset, c.Up), vec.Dot(offset, c.Toward)}
		lo, hi = vec.Min(lo, seen), vec.Max(hi, seen)
	}
	c.Scale = min(size.X/(hi[0]-lo[0]), size.Y/(hi[1]-lo[1]))
	c.middle = corner.Plus(size, 0.5)
	c.target = points[0]
	for i, axis := range []vec.V{c.Right, c.Up, c.Toward} {
		c.target = vec.Add(c.target, vec.Scale(axis, (lo[i]+hi[i])/2))
	}
	return c
}

// Direction is how a vector looks, before scaling.
func (c Camera) Direction(v vec.V) canvas.Point {
	return canvas.Point{X: vec.Dot(v, c.Right), Y: -vec.Dot(v, c.Up)}
}

// Project returns where a point is drawn.
func (c Camera) Project(p vec.V) canvas.Point {
	return c.middle.Plus(c.Direction(vec.Sub(p, c.target)), c.Scale)
}

// Height grows toward the viewer, and is in pixels.
func (c Camera) Height(p vec.V) float64 { return c.Scale * vec.Dot(vec.Sub(p, c.target), c.Toward) }

// onPlane returns the point of a plane that is drawn at a place. The plane must not be seen edge on.
func (c Camera) onPlane(at canvas.Point, plane Plane) vec.V {
	offset := at.Plus(c.middle, -1)
	p := vec.Add(c.target, vec.Add(vec.Scale(c.Right, offset.X/c.Scale), vec.Scale(c.Up, -offset.Y/c.Scale)))
	return vec.Add(p, vec.Scale(c.Toward, -plane.Beyond(p)/vec.Dot(plane.Normal, c.Toward)))
}

// A surface's brightness is the sum of these shares. It is 1 for one that faces the viewer, which so has the legend's colour.
const (
	ambient   = 0.48 // from all sides
	headlight = 0.12 // from the viewer
	keyLight  = 0.40 // from above the viewer's left shoulder
)

// lighting returns the brightness as a function of a unit normal.
func (c Camera) lighting() func(normal vec.V) float64 {
	key := vec.Add(c.Toward, vec.Add(vec.Scale(c.Up, 0.8), vec.Scale(c.Right, -0.5)))
	return func(normal vec.V) float64 {
		return ambient + headlight*math.Abs(vec.Dot(normal, c.Toward)) + keyLight*max(0, vec.Dot(normal, key))
	}
}
