package part

import (
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/voxel"
)

// screenMargin is how many times the largest stress inside any voxel the part's may be. On cubes, a plain element sees two
// thirds of the stress in a wall of one voxel, and levelling the terraces changes a stress by less than half.
const screenMargin = 3

// SurelyBelow reports, without a solve, whether Estimate would find no fault and a peak far below a stress. It takes the
// displacements [case, node, 3] of the design's voxels, from an element that does not lock. For a design that is grey or is
// cut by exact shapes it cannot tell, and reports false.
func SurelyBelow(design voxel.Design, displacements []float64, stress float64) bool {
	p := design.Problem
	isGrey := slices.ContainsFunc(design.Density, func(v float64) bool { return v != 0 && v != 1 })
	if isGrey || len(cad.Of(p.Geometry).Steps) > 0 {
		return false
	}
	for u := range slices.Chunk(displacements, 3*p.Grid.Nodes()) {
		field := newStressField(p, design.Density, u)
		for i := range field.lumps {
			if !(screenMargin*field.lumps[i].largest() < stress) {
				return false
			}
		}
	}
	return findBodies(p, func(v int) bool { return design.Density[v] == 1 }).faults() == nil
}
