package bdf

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// The fields of PLOAD4.
const (
	pload4Element   = 1  // EID
	pload4Pressures = 2  // P1 to P4
	pload4Corner    = 6  // G1, where P1 acts, or the word THRU
	pload4Opposite  = 7  // G3, across the face; G4, the corner of a tetrahedron that is off the face; or the last EID
	pload4System    = 8  // CID, of the direction
	pload4Direction = 9  // N1 to N3; without them, the load is normal to the face
	pload4Kind      = 12 // SURF or LINE
)

func (t *target) addPLOAD2(c *card, to *voxel.LoadCase) {
	const pressure, firstElement = 1, 2
	for _, id := range c.idsFrom(firstElement, t.elementIDs) {
		p := c.real(pressure, 0)
		t.addPressure(c, to, id, [4]float64{p, p, p, p}, vec.V{})
	}
}

func (t *target) addPLOAD4(c *card, to *voxel.LoadCase) {
	ids := []int{c.id(pload4Element)}
	var pressures [4]float64
	for i := range pressures {
		pressures[i] = c.real(pload4Pressures+i, pressures[0])
	}
	if c.text(pload4Corner) == "THRU" {
		span := card{fields: []string{c.text(pload4Element), "THRU", c.text(pload4Opposite)}}
		ids = span.idsFrom(0, t.elementIDs)
	}
	if len(ids) == 0 || c.text(pload4Kind) == "LINE" {
		c.fail("it loads no face; edge loads are not supported")
	}
	for _, id := range ids {
		t.addPressure(c, to, id, pressures, c.vector(pload4Direction))
	}
}

// loadedFace returns the face that a pressure card names, from the corner of its first pressure on. Pressure acts
// along a shell's normal, and against a solid's.
func (t *target) loadedFace(c *card, id int) (f face, sign float64) {
	e := t.elements[id]
	switch {
	case e == nil:
		c.fail("element %d is missing", id)
		return nil, 0
	case e.isSkin():
		return e.corners, 1
	case c.name == "PLOAD2" || c.text(pload4Corner) == "THRU":
		c.fail("it names no face of solid %d; use PLOAD4 with G1 and G3", id)
		return nil, 0
	}
	for _, f := range t.faces(e) {
		first := slices.Index(f, c.id(pload4Corner))
		other := slices.Index(f, c.id(pload4Opposite))
		isAcross := len(f) == 4 && other == (first+2)%4
		isOff := len(f) == 3 && other < 0 && slices.Contains(e.corners, c.id(pload4Opposite))
		if first >= 0 && (isAcross || isOff) {
			return slices.Concat(f[first:], f[:first]), -1
		}
	}
	c.fail("grids %s and %s name no face of element %d", c.text(pload4Corner), c.text(pload4Opposite), id)
	return nil, 0
}

// addPressure loads a face with a pressure that is bilinear between those at its corners.
func (t *target) addPressure(c *card, to *voxel.LoadCase, id int, pressures [4]float64, direction vec.V) {
	f, sign := t.loadedFace(c, id)
	if f == nil {
		return
	}
	if len(f) == 3 {
		pressures[3] = pressures[2]
	}
	var frame system
	if direction != (vec.V{}) {
		frame = t.system(c, pload4System)
	}
	t.integrate(f, func(point vec.V, weights [4]float64, area vec.V) {
		pressure := 0.0
		for i, w := range weights {
			pressure += w * pressures[i]
		}
		area = vec.Scale(area, sign)
		if direction != (vec.V{}) {
			area = vec.Scale(vec.Unit(frame.direction(direction, point)), vec.Norm(area))
		}
		if c.err == nil {
			t.addForce(c, to, point, vec.Scale(area, pressure))
		}
	})
}
