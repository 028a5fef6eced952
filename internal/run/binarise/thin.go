package binarise

import (
	"container/heap"
	"math/bits"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// Uncut is Within for a nearly binary design, and keeps its thin members whole. A member that bears little may be grey across its
// width, or step from corner to corner, yet the design can be many times as soft without it.
//
// It starts from a generous outline, and takes the faintest voxels away until the budget is met, but none that alone joins its
// neighbours' faces.
func Uncut(grey voxel.Design, budget float64) voxel.Design {
	p := grey.Problem
	kept := outline(grey)
	excess := -allowance(p, budget)
	var pending frontier
	for v, filled := range kept.Density {
		excess += int(filled)
		if filled == 1 && p.Roles[v] == voxel.Free {
			pending = append(pending, reached{voxel: v, cost: grey.Density[v]})
		}
	}
	heap.Init(&pending)
	mirrors := setup.MirrorsAcrossCases(grey)
	needed := map[int]bool{}
	for excess > 0 && len(pending) > 0 {
		v := heap.Pop(&pending).(reached).voxel
		if kept.Density[v] == 0 {
			continue
		}
		images := imagesOf(v, p.Grid.Shape, mirrors)
		if !takeAway(kept, images) {
			needed[v] = true
			continue
		}
		excess -= len(images)
		// A neighbour that was needed may now be a loose end.
		for _, image := range images {
			lattice.EachAround(p.Grid.Shape, image, func(_, other int) {
				if needed[other] {
					delete(needed, other)
					heap.Push(&pending, reached{voxel: other, cost: grey.Density[other]})
				}
			})
		}
	}
	// The kept voxels rank first. Within then makes up any that are too many or too few, and joins any load that is cut off.
	for v, density := range grey.Density {
		kept.Density[v] = (kept.Density[v] + density) / 2
	}
	return Within(kept, budget)
}

// outline fills what is clearly material, and what is faintly so beside that. A faint haze further out would be left as a web.
func outline(grey voxel.Design) voxel.Design {
	const plain, faint = 0.25, 0.02
	filled := grey.Above(plain)
	for v, density := range grey.Density {
		if density > faint && density <= plain {
			lattice.EachAround(grey.Problem.Grid.Shape, v, func(_, other int) {
				if grey.Density[other] > plain {
					filled.Density[v] = 1
				}
			})
		}
	}
	filled.Enforce()
	return filled
}

// imagesOf lists a voxel and its mirror images.
func imagesOf(v int, shape [3]int, mirrors [3]bool) []int {
	images := []int{v}
	for axis, mirrored := range mirrors {
		if mirrored && lattice.Image(shape, axis, v) != v {
			for _, image := range slices.Clone(images) {
				images = append(images, lattice.Image(shape, axis, image))
			}
		}
	}
	return images
}

// takeAway empties all of some voxels or, if that would cut the design, none.
func takeAway(d voxel.Design, voxels []int) bool {
	for _, v := range voxels {
		if isJoint(d, v) {
			for _, v := range voxels {
				d.Density[v] = 1
			}
			return false
		}
		d.Density[v] = 0
	}
	return true
}

// These sets of the cube's places have a bit for each.
const (
	middle     = 1 << 13
	faces      = 1<<4 | 1<<10 | 1<<12 | 1<<14 | 1<<16 | 1<<22
	lowestInZ  = 0b001001001_001001001_001001001
	highestInZ = lowestInZ << 2
	lowestInY  = 0b000000111_000000111_000000111
	highestInY = lowestInY << 6
)

// isJoint reports whether a voxel's filled neighbours across its faces would, without it, lose each other within its cube.
func isJoint(d voxel.Design, v int) bool {
	var filled uint64
	lattice.EachAround(d.Problem.Grid.Shape, v, func(place, other int) { filled |= uint64(d.Density[other]) << place })
	filled &^= middle
	touching := filled & faces
	if touching == 0 {
		return false
	}
	joined := uint64(1) << bits.TrailingZeros64(touching)
	for before := uint64(0); joined != before; {
		before = joined
		joined |= filled & (joined&^highestInZ<<1 | joined&^lowestInZ>>1 | joined&^highestInY<<3 | joined&^lowestInY>>3 | joined<<9 | joined>>9)
	}
	return touching&^joined != 0
}
