package simp

import (
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/voxel"
)

// mostThin is the share of thin material that the corners of sound members and their ends at loads stay below.
const mostThin = 0.15

// roomWarnings says where the design space is too shallow for two members of the minimum size and a gap between them.
func (o Options) roomWarnings(p *voxel.Problem) (warnings []string) {
	if o.MinSize == 0 {
		return nil
	}
	for axis, s := range spaceOf(p) {
		if !isFlat(axis, s, o.Filter.Extrusion, o.MinSize) && float64(s.length()) <= 2*o.MinSize {
			warnings = append(warnings, fmt.Sprintf("the design space is %d voxels deep along %s, which leaves room for only one member "+
				"of the minimum size of %g; keep that size well below the part's", s.length(), voxel.X<<axis, o.MinSize))
		}
	}
	return warnings
}

// thinWarnings says if a design falls short of its minimum size, as it does where the budget is too small for its layout.
func (pad *padding) thinWarnings(density []float64) []string {
	share := pad.thinShare(density)
	if share <= mostThin {
		return nil
	}
	return []string{fmt.Sprintf("%.0f%% of the material is thinner than the minimum size of %g voxels; "+
		"allow more material, or lower min_size", 100*share, pad.size)}
}

// thinShare is the share of the free material that no ball of the minimum size covers, where balls lie in material or
// in open cells.
func (pad *padding) thinShare(density []float64) float64 {
	grid := pad.problem.Grid
	isMaterial := func(at [3]int) bool { return pad.isSpace(at) && density[grid.Voxel(at)] > nominal }
	ball := pad.ball()
	covered := make([]bool, len(pad.counts))
	for v := range density {
		centre := grid.VoxelAt(v)
		sticksOut := slices.ContainsFunc(ball, func(offset [3]int) bool {
			at := shifted(centre, offset)
			return !isMaterial(at) && pad.counts[pad.cell(at)] == 1
		})
		if sticksOut {
			continue
		}
		for _, offset := range ball {
			covered[pad.cell(shifted(centre, offset))] = true
		}
	}
	var material, thin float64
	for v, role := range pad.problem.Roles {
		at := grid.VoxelAt(v)
		if role != voxel.Free || !isMaterial(at) {
			continue
		}
		material++
		if !covered[pad.cell(at)] {
			thin++
		}
	}
	return thin / max(1, material)
}

// ball lists the offsets within a ball of the minimum size in whole voxels. It is one voxel deep on flat axes.
func (pad *padding) ball() (offsets [][3]int) {
	diameter := int(pad.size)
	shape := [3]int{diameter, diameter, diameter}
	for axis := range shape {
		if pad.flat.Has(axis) {
			shape[axis] = 1
		}
	}
	for i := range lattice.Volume(shape) {
		offset := lattice.Position(shape, i)
		distance := 0.0
		for axis, width := range shape {
			distance = math.Hypot(distance, float64(offset[axis])-float64(width-1)/2)
			offset[axis] -= width / 2
		}
		if distance <= float64(diameter)/2 {
			offsets = append(offsets, offset)
		}
	}
	return offsets
}
