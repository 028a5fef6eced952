package part

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/voxel"
)

// half is the density at the surface.
const half = 0.5

// withoutBareKeeps empties the solid voxels that are on the open surface of an exact shape. That shape is added back
// whole, and its voxels would only put bumps on it.
func withoutBareKeeps(density []float64, s *space) []float64 {
	p := s.problem
	result := slices.Clone(density)
	for v, role := range p.Roles {
		if role != voxel.Solid || s.kept[v] < -s.tolerance() {
			continue
		}
		isOpen, isCovered := false, false
		for _, other := range around(p.Grid.Shape, p.Grid.VoxelAt(v)) {
			if p.Roles[other] == voxel.Free {
				isOpen = true
				isCovered = isCovered || density[other] > half
			}
		}
		if isOpen && !isCovered {
			result[v] = 0
		}
	}
	return result
}

// moveInward gives the material that an exact face cuts off a voxel to the next one in. A skin of one voxel under a slanting
// face would otherwise be worn through where the face passes near the voxels' centres.
func moveInward(density []float64, s *space) {
	p := s.problem
	before := slices.Clone(density)
	for v, role := range p.Roles {
		if role == voxel.Void || before[v] <= half || s.allowed[v] >= s.reach {
			continue
		}
		inner := v
		faceNeighbours(p.Grid.Shape, v, func(other int) {
			if s.allowed[other] > s.allowed[inner] {
				inner = other
			}
		})
		// The depth grows by this much in one voxel, toward the inner one.
		rise := s.allowed[inner] - s.allowed[v]
		if p.Roles[inner] == voxel.Free && rise > 0 {
			cutOff := max(0, half-s.allowed[v]/rise)
			density[inner] = min(1, density[inner]+before[v]*cutOff)
		}
	}
}

// extendIntoVoid carries a density on past the design space, layer by layer, so that the part meets the space's faces
// squarely when it is cut there. It returns which voxels are near enough to the space to shape the part.
func extendIntoVoid(density []float64, p *voxel.Problem) (matters []bool) {
	known := make([]bool, len(density))
	var layer []int
	for v, role := range p.Roles {
		if role != voxel.Void {
			known[v] = true
			layer = append(layer, v)
		}
	}
	listed := slices.Clone(known)
	matters = slices.Clone(known)
	// A corner's neighbour is three faces away.
	const shapingLayers = 3
	for depth := 1; len(layer) > 0; depth++ {
		var next []int
		for _, v := range layer {
			known[v] = true
			faceNeighbours(p.Grid.Shape, v, func(other int) {
				if !listed[other] {
					listed[other] = true
					next = append(next, other)
				}
			})
		}
		for _, v := range next {
			density[v] = meanOfKnown(density, known, p.Grid.Shape, v)
			matters[v] = depth <= shapingLayers
		}
		layer = next
	}
	return matters
}

func meanOfKnown(density []float64, known []bool, shape [3]int, v int) float64 {
	var sum, count float64
	faceNeighbours(shape, v, func(other int) {
		if known[other] {
			sum += density[other]
			count++
		}
	})
	return sum / count
}

// A band is the voxels next to the surface, with the block of each.
type band struct {
	shape  [3]int
	voxels []int
	blocks [][27]int32
	// place is each voxel's in voxels, or -1.
	place []int32
}

// newBand finds the band, and rounds the density elsewhere: grey that is far from any surface makes no part.
func newBand(density []float64, shape [3]int, matters []bool) *band {
	b := &band{shape: shape, place: slices.Repeat([]int32{-1}, len(density))}
	for v := range density {
		if !matters[v] {
			continue
		}
		if voxels := around(shape, lattice.Position(shape, v)); straddles(density, &voxels, half) {
			b.place[v] = int32(len(b.voxels))
			b.voxels = append(b.voxels, v)
			b.blocks = append(b.blocks, voxels)
		}
	}
	for v, value := range density {
		if b.place[v] < 0 {
			density[v] = 0
			if value > half {
				density[v] = 1
			}
		}
	}
	return b
}
