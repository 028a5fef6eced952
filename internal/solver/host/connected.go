package host

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

// Connected floods each design from its supports.
func (Physics) Connected(y, density backend.Buffer, designs []*solver.Anchors) {
	n := density.Len() / len(designs)
	parallel.Tasks(len(designs), func(i int) {
		values(y)[i] = 0
		if Carried(designs[i], values(density)[i*n:][:n]) {
			values(y)[i] = 1
		}
	})
}

// Carried is Connected for one design. It spreads each axis that a voxel is held on through the faces of solid voxels.
func Carried(anchors *solver.Anchors, density []float64) bool {
	held := make([]uint8, len(density))
	var pending []int
	reach := func(voxel int, axes uint8) {
		if density[voxel] > 0.5 && axes&^held[voxel] != 0 {
			held[voxel] |= axes
			pending = append(pending, voxel)
		}
	}
	for voxel, axes := range anchors.Supported {
		reach(voxel, axes)
	}
	for len(pending) > 0 {
		voxel := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		for face := range 6 {
			at := lattice.Position(anchors.Shape, voxel)
			at[face/2] += 2*(face%2) - 1
			if lattice.Inside(anchors.Shape, at) {
				reach(lattice.Index(anchors.Shape, at), held[voxel])
			}
		}
	}
	for _, load := range anchors.Loads {
		missing := uint8(load.Axes)
		for _, voxel := range load.Voxels {
			if voxel >= 0 {
				missing &^= held[voxel]
			}
		}
		if missing != 0 {
			return false
		}
	}
	return true
}
