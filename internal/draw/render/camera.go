package render

import (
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
	for a, axis := range []vec.V{c.Right, c.Up, c.Toward} {
		lo[a], hi[a] = reach(points, axis)
	}
	c.Scale = min(size.X/(hi[0]-lo[0]), size.Y/(hi[1]-lo[1]))
	c.middle = corner.Plus(size, 0.5)
	c.target = points[0]
	for i, axis := range []vec.V{c.Right, c.Up, c.Toward} {
		c.target = vec.Add(c.target, vec.Scale(axis, (lo[i]+hi[i])/2))
	}
	return c
}

// reach is how far points lie behind the first along an axis, and ahead of it.
func reach(points []vec.V, axis vec.V) (lo, hi float64) {
	first := points[0]
	for i := range points {
		p := &points[i]
		along := (p[0]-first[0])*axis[0] + (p[1]-first[1])*axis[1] + (p[2]-first[2])*axis[2]
		if along < lo {
			lo = along
		} else if along > hi {
			hi = along
		}
	}
	return lo, hi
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

// sample is Project and Height together, counted in samples.
func (c *Camera) sample(p *vec.V) vec.Compact {
	x, y, z := p[0]-c.target[0], p[1]-c.target[1], p[2]-c.target[2]
	along := func(axis *vec.V) float64 { return c.Scale * (x*axis[0] + y*axis[1] + z*axis[2]) }
	return vec.Compact{
		X: float32(canvas.Fineness * (c.middle.X + along(&c.Right))),
		Y: float32(canvas.Fineness * (c.middle.Y - along(&c.Up))),
		Z: float32(canvas.Fineness * along(&c.Toward)),
	}
}

// onPlane returns the point of a plane that is drawn at a place. The plane must not be seen edge on.
func (c Camera) onPlane(at canvas.Point, plane Plane) vec.V {
	offset := at.Plus(c.middle, -1)
	p := vec.Add(c.target, vec.Add(vec.Scale(c.Right, offset.X/c.Scale), vec.Scale(c.Up, -offset.Y/c.Scale)))
	return vec.Add(p, vec.Scale(c.Toward, -plane.Beyond(p)/vec.Dot(plane.Normal, c.Toward)))
}
