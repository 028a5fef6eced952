package cad

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Shape is one of a box, a sphere, a cylinder and a mesh, grown by a margin.
type Shape struct {
	Box      *Box      `json:"box,omitempty"`
	Sphere   *Sphere   `json:"sphere,omitempty"`
	Cylinder *Cylinder `json:"cylinder,omitempty"`
	Mesh     *Mesh     `json:"mesh,omitempty"`
	Margin   float64   `json:"margin,omitempty"`
}

// Box has its lowest corner first.
type Box [2]vec.V

// Sphere is a ball.
type Sphere struct {
	Centre vec.V   `json:"centre"`
	Radius float64 `json:"radius"`
}

// Cylinder runs between the centres of its two ends.
type Cylinder struct {
	From   vec.V   `json:"from"`
	To     vec.V   `json:"to"`
	Radius float64 `json:"radius"`
}

// Depth says how far inside a surface a point is. It is negative outside.
//
// Outside an edge, Value is the depth below the furthest of the faces' planes, and so less in size than the distance.
// It never changes faster than the point moves.
type Depth struct {
	Value float64
	// Inward is the gradient of Value. It is zero where no surface is within reach.
	Inward vec.V
}

// Negated is the depth in all that lies outside.
func (d Depth) Negated() Depth { return Depth{-d.Value, vec.Scale(d.Inward, -1)} }

// Union is the depth in either of two solids.
func Union(a, b Depth) Depth {
	if b.Value > a.Value {
		return b
	}
	return a
}

// Intersection is the depth in both of two solids.
func Intersection(a, b Depth) Depth {
	if b.Value < a.Value {
		return b
	}
	return a
}

// Depth is exact within reach of the surface. Further off it has the right sign, and at least that size.
func (s Shape) Depth(p vec.V, reach float64) (d Depth) {
	switch {
	case s.Box != nil:
		d = s.Box.Depth(p)
	case s.Sphere != nil:
		inward := vec.Sub(s.Sphere.Centre, p)
		d = Depth{s.Sphere.Radius - vec.Norm(inward), vec.Unit(inward)}
	case s.Cylinder != nil:
		d = s.Cylinder.depth(p)
	default:
		d = s.Mesh.depth(p, reach+s.Margin)
	}
	d.Value += s.Margin
	return d
}

// Contains reports whether a point is inside, or within tolerance of the border.
func (s Shape) Contains(p vec.V, tolerance float64) bool {
	// The reach must exceed the tolerance even if that is zero, also once the margin is added and the sum is squared.
	const least = 1e-100
	return s.Depth(p, 2*tolerance+s.Margin/1024+least).Value >= -tolerance
}

// Depth is that below the nearest face.
func (b *Box) Depth(p vec.V) Depth {
	d := Depth{Value: math.Inf(1)}
	for axis, x := range p {
		if depth := x - b[0][axis]; depth < d.Value {
			d = Depth{depth, vec.Axis(axis)}
		}
		if depth := b[1][axis] - x; depth < d.Value {
			d = Depth{depth, vec.Scale(vec.Axis(axis), -1)}
		}
	}
	return d
}

func (c *Cylinder) depth(p vec.V) Depth {
	from := vec.TripleOf(&c.From)
	span := vec.TripleOf(&c.To).Minus(from)
	length := math.Sqrt(span.Dot(span))
	axis := vec.Triple[float64]{}.Plus(span, 1/length)
	offset := vec.TripleOf(&p).Minus(from)
	along := offset.Dot(axis)
	inward := vec.Triple[float64]{}.Plus(axis, along).Minus(offset)
	switch side := c.Radius - math.Sqrt(inward.Dot(inward)); {
	case side <= along && side <= length-along:
		return Depth{side, vec.Unit(inward.V())}
	case along <= length-along:
		return Depth{along, axis.V()}
	}
	return Depth{length - along, vec.Scale(axis.V(), -1)}
}

// Bounds is a box around the shape.
func (s Shape) Bounds() Box {
	var box Box
	grow := s.Margin
	switch {
	case s.Box != nil:
		box = *s.Box
	case s.Sphere != nil:
		box = Box{s.Sphere.Centre, s.Sphere.Centre}
		grow += s.Sphere.Radius
	case s.Cylinder != nil:
		box = Box{vec.Min(s.Cylinder.From, s.Cylinder.To), vec.Max(s.Cylinder.From, s.Cylinder.To)}
		grow += s.Cylinder.Radius + s.Margin
	default:
		box = Box{s.Mesh.Solid.Lo, s.Mesh.Solid.Hi}
	}
	return box.Grown(vec.V{grow, grow, grow})
}

// Grown has each face moved outward.
func (b Box) Grown(by vec.V) Box { return Box{vec.Sub(b[0], by), vec.Add(b[1], by)} }

// Valid reports whether there is just one shape, and its numbers are usable.
func (s Shape) Valid() bool {
	shapes := 0
	usable := s.Margin >= 0
	if s.Box != nil {
		shapes++
		usable = usable && vec.Min(s.Box[0], s.Box[1]) == s.Box[0]
	}
	if s.Sphere != nil {
		shapes++
		usable = usable && s.Sphere.Radius >= 0
	}
	if s.Cylinder != nil {
		shapes++
		usable = usable && s.Cylinder.Radius >= 0 && vec.Norm(vec.Sub(s.Cylinder.To, s.Cylinder.From)) > 0
	}
	if s.Mesh != nil {
		shapes++
		usable = usable && s.Mesh.Solid != nil
	}
	if shapes != 1 || !usable {
		return false
	}
	bounds := s.Bounds()
	return vec.Finite(bounds[0][:]...) && vec.Finite(bounds[1][:]...)
}
