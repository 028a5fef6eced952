package bdf

import (
	"cmp"
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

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
	err = cmp.Or(err, problemErr)
	if err == nil {
		err = p.KeepInside(surface)
	}
	return p, blame.In(d.path, 0, err)
}

// regularEdges returns the common edges of the solids, if all are cells of one lattice, and otherwise zero.
func (d *Deck) regularEdges(origin vec.V) (edges vec.V) {
	for _, id := range d.elementIDs {
		e := d.elements[id]
		if e.isSkin() {
			continue
		}
		if e.name != "CHEXA" {
			return vec.V{}
		}
		lo, hi := d.points[e.corners[0]], d.points[e.corners[0]]
		for _, corner := range e.corners {
			lo = vec.Min(lo, d.points[corner])
			hi = vec.Max(hi, d.points[corner])
		}
		edges = cmp.Or(edges, vec.Sub(hi, lo))
		for _, corner := range e.corners {
			if !isCellCorner(d.points[corner], lo, hi, origin, edges) {
				return vec.V{}
			}
		}
	}
	return edges
}

// isCellCorner reports whether the box from lo to hi is one cell of a lattice, with the point at a corner.
func isCellCorner(point, lo, hi, origin, edges vec.V) bool {
	// Small fields hold about 6 digits. The error of the edges adds up with each step from the origin.
	const slack = 0.01
	for a, at := range point {
		steps := (at - origin[a]) / edges[a]
		onLattice := math.Abs(steps-math.Round(steps)) <= slack*(1+steps/100)
		oneStepWide := math.Abs((hi[a]-lo[a])/edges[a]-1) <= slack
		atAnEnd := min(at-lo[a], hi[a]-at) <= slack*edges[a]
		if !onLattice || !oneStepWide || !atAnEnd {
			return false
		}
	}
	return true
}
