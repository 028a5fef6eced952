package bdf

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// An element keeps its corners; midside nodes play no part in its shape.
type element struct {
	*card
	corners []int
}

// A face lists its grids anticlockwise, seen from outside.
type face []int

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
	for _, id := range d.elementIDs {
		e := &element{card: d.elementCards[id]}
		for i := range cornerCounts[e.name] {
			e.corners = append(e.corners, e.id(2+i))
			d.point(e.card, e.corners[i])
		}
		e.integer(1) // The property's id must be a number, even where no material is read.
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
	property := d.properties[e.integer(1)]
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

func (d *Deck) triangles(faces []face) (triangles [][3]vec.V) {
	for _, f := range faces {
		for i := range f {
			triangles = append(triangles, [3]vec.V{d.centre(f), d.points[f[i]], d.points[f[(i+1)%len(f)]]})
		}
	}
	return triangles
}

// defaultVoxels is about how many voxels the box around an irregular mesh gets.
const defaultVoxels = 100_000

// Space returns a problem without supports and loads. With no edges given, a regular mesh of hexahedra keeps its
// elements. Any other is voxelised, on edges that are adjusted to fit its bounds.
func (d *Deck) Space(edges vec.V, material voxel.Material) (*voxel.Problem, error) {
	surface, err := voxel.NewMesh(d.triangles(d.boundary()))
	if err != nil {
		return nil, blame.Errorf(d.path, 0, "the deck has no CHEXA or CTETRA elements")
	}
	size := vec.Sub(surface.Bounds()[1], surface.Bounds()[0])
	if edges == (vec.V{}) {
		edge := math.Cbrt(size[0] * size[1] * size[2] / defaultVoxels)
		edges = cmp.Or(d.regularEdges(surface.Bounds()[0]), vec.V{edge, edge, edge})
	}
	grid, err := surface.Grid(edges)
	for a, n := range grid.Shape {
		grid.Edges[a] = size[a] / float64(n)
	}
	p, problemErr := voxel.NewProblem(grid, material)
	if err = cmp.Or(err, problemErr); err == nil {
		err = p.KeepInside(surface)
	}
	return p, blame.In(d.path, 0, err)
}

// regularEdges returns the common edges of the solids, if all are cells of one lattice, and otherwise zero.
func (d *Deck) regularEdges(origin vec.V) (edges vec.V) {
	// Small fields hold about 6 digits.
	const slack = 0.01
	for _, id := range d.elementIDs {
		e := d.elements[id]
		if e.isSkin() {
			continue
		}
		lo, hi := d.points[e.corners[0]], d.points[e.corners[0]]
		for _, corner := range e.corners {
			lo = vec.Min(lo, d.points[corner])
			hi = vec.Max(hi, d.points[corner])
		}
		edges = cmp.Or(edges, vec.Sub(hi, lo))
		for i := range 3 * len(e.corners) {
			a, at := i%3, d.points[e.corners[i/3]][i%3]
			steps := (at - origin[a]) / edges[a]
			if e.name != "CHEXA" || !(math.Abs(steps-math.Round(steps)) <= slack*(1+steps/100)) || math.Abs((hi[a]-lo[a])/edges[a]-1) > slack || min(at-lo[a], hi[a]-at) > slack*edges[a] {
				return vec.V{}
			}
		}
	}
	return edges
}
