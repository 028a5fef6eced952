package bdf

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// An element keeps its corners; midside nodes play no part in its shape.
type element struct {
	*card
	// property and corners are ids.
	property int
	corners  []int
}

// A face lists its grids anticlockwise, seen from outside.
type face []int

// quadrilateral gives a triangle its last corner twice.
func (f face) quadrilateral() [4]int { return [4]int{f[0], f[1], f[2], f[len(f)-1]} }

var (
	cornerCounts = map[string]int{"CHEXA": 8, "CTETRA": 4, "CQUAD4": 4, "CTRIA3": 3}
	faceCorners  = map[string][][]int{
		"CHEXA":  {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}},
		"CTETRA": {{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}},
	}
)

// isSkin is true of a shell. One without stiffness may coat a solid, to carry its pressure.
func (e *element) isSkin() bool { return faceCorners[e.name] == nil }

// thinSkin is the thickness, as a share of its size, up to which a shell's stiffness is left out.
const thinSkin = 1e-5

func (d *Deck) readElements() error {
	const property, firstGrid = 1, 2
	for _, id := range d.elementIDs {
		e := &element{card: d.elementCards[id]}
		for i := range cornerCounts[e.name] {
			e.corners = append(e.corners, e.id(firstGrid+i))
			d.point(e.card, e.corners[i])
		}
		e.property = e.integer(property)
		if e.isSkin() {
			d.checkSkin(e)
		}
		d.elements[id] = e
		if e.err != nil {
			return e.err
		}
	}
	return nil
}

// checkSkin fails a shell that has stiffness: one with a material, and more than a token thickness.
func (d *Deck) checkSkin(e *element) {
	const pshellMaterial, pshellThickness = 1, 2
	const refusal = "shells are not supported, except as skins without stiffness that carry pressure"
	property := d.properties[e.property]
	if property == nil || property.name != "PSHELL" {
		e.fail(refusal)
		return
	}
	size := vec.Norm(vec.Sub(d.points[e.corners[1]], d.points[e.corners[0]]))
	if property.text(pshellMaterial) != "" && property.real(pshellThickness, size) > thinSkin*size {
		e.fail(refusal)
	}
	e.err = cmp.Or(e.err, property.err)
}

func (d *Deck) centre(grids []int) (centre vec.V) {
	for _, id := range grids {
		centre = vec.Add(centre, vec.Scale(d.points[id], 1/float64(len(grids))))
	}
	return centre
}

// faces turns each face outward, so an element may be numbered with either hand. A skin has none.
func (d *Deck) faces(e *element) (faces []face) {
	for _, corners := range faceCorners[e.name] {
		var f face
		for _, corner := range corners {
			f = append(f, e.corners[corner])
		}
		normal := vec.Cross(vec.Sub(d.points[f[2]], d.points[f[0]]), vec.Sub(d.points[f[len(f)-1]], d.points[f[1]]))
		if vec.Dot(normal, vec.Sub(d.centre(f), d.centre(e.corners))) < 0 {
			slices.Reverse(f)
		}
		faces = append(faces, f)
	}
	return faces
}

// boundary lists the faces that belong to one solid only.
func (d *Deck) boundary() []face {
	var all []face
	counts := map[[4]int]int{}
	key := func(f face) (k [4]int) {
		copy(k[:], f)
		slices.Sort(k[:])
		return k
	}
	for _, id := range d.elementIDs {
		for _, f := range d.faces(d.elements[id]) {
			all = append(all, f)
			counts[key(f)]++
		}
	}
	return slices.DeleteFunc(all, func(f face) bool { return counts[key(f)] > 1 })
}

// triangles fans each face out from its centre, which treats a warped face alike from every corner.
func (d *Deck) triangles(faces []face) (triangles [][3]vec.V) {
	for _, f := range faces {
		for i := range f {
			triangles = append(triangles, [3]vec.V{d.centre(f), d.points[f[i]], d.points[f[(i+1)%len(f)]]})
		}
	}
	return triangles
}
