package bdf

import (
	"cmp"
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// A systemKind is the last letter of the card that defines a system.
type systemKind byte

const (
	rectangular systemKind = 'R' // x, y and z
	cylindrical systemKind = 'C' // the radius, the angle from x in degrees, and z
	spherical   systemKind = 'S' // the radius, the angle from z, and the angle about z from x, both in degrees
)

// A system is a coordinate system, with its origin and axes in the basic one.
type system struct {
	kind   systemKind
	origin vec.V
	axes   [3]vec.V
}

// maxNesting is how deep systems may be defined in others, which also ends a loop of them.
const maxNesting = 32

// system reads the id in a card's field. Zero is the basic system.
func (d *Deck) system(c *card, field int) system { return d.nestedSystem(c, field, 0) }

func (d *Deck) nestedSystem(c *card, field, depth int) system {
	// CORD2R, CORD2C and CORD2S give a parent system, and three points in it.
	const parentID, origin, onZ, inXZ = 1, 2, 5, 8
	s := system{kind: rectangular, axes: [3]vec.V{vec.Axis(0), vec.Axis(1), vec.Axis(2)}}
	definition := d.systems[c.integer(field)]
	switch {
	case c.integer(field) == 0:
		return s
	case definition == nil || depth > maxNesting:
		c.fail("coordinate system %d is missing, or defined by itself", c.integer(field))
		return s
	}
	parent := d.nestedSystem(definition, parentID, depth+1)
	s.kind = systemKind(definition.name[len("CORD2")])
	s.origin = parent.point(definition.vector(origin))
	s.axes[2] = vec.Unit(vec.Sub(parent.point(definition.vector(onZ)), s.origin))
	s.axes[1] = vec.Unit(vec.Cross(s.axes[2], vec.Sub(parent.point(definition.vector(inXZ)), s.origin)))
	s.axes[0] = vec.Cross(s.axes[1], s.axes[2])
	if s.axes[0] == (vec.V{}) {
		definition.fail("its three points lie on a line")
	}
	c.err = cmp.Or(c.err, definition.err)
	return s
}

func combination(axes [3]vec.V, v vec.V) vec.V {
	return vec.Add(vec.Scale(axes[0], v[0]), vec.Add(vec.Scale(axes[1], v[1]), vec.Scale(axes[2], v[2])))
}

// point takes coordinates in the system to the basic one.
func (s system) point(v vec.V) vec.V {
	sin1, cos1 := math.Sincos(v[1] * math.Pi / 180)
	sin2, cos2 := math.Sincos(v[2] * math.Pi / 180)
	switch s.kind {
	case cylindrical:
		v = vec.V{v[0] * cos1, v[0] * sin1, v[2]}
	case spherical:
		v = vec.Scale(vec.V{sin1 * cos2, sin1 * sin2, cos1}, v[0])
	}
	return vec.Add(s.origin, combination(s.axes, v))
}

// direction takes components along the directions in which the system's coordinates grow at a point to the basic system.
func (s system) direction(v, at vec.V) vec.V {
	radial := vec.Unit(vec.Sub(at, s.origin))
	around := cmp.Or(vec.Unit(vec.Cross(s.axes[2], radial)), s.axes[1])
	switch s.kind {
	case cylindrical:
		return combination([3]vec.V{vec.Cross(around, s.axes[2]), around, s.axes[2]}, v)
	case spherical:
		return combination([3]vec.V{radial, vec.Cross(around, radial), around}, v)
	}
	return combination(s.axes, v)
}
