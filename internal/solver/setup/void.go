package setup

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/voxel"
)

const (
	// leastVoid is the share of a grid from which leaving it out pays.
	leastVoid = 0.05
	// mostPieces bounds the cost of checking each one's supports.
	mostPieces = 8
)

// Dispensable marks a problem's void voxels, for solver.Structure.Absent. It is nil where they are few, and where their
// trace of stiffness is needed: to carry a load, or to keep a piece from moving freely.
func Dispensable(p *voxel.Problem) []bool {
	if p.Coupled || p.Share(voxel.Void) < leastVoid {
		return nil
	}
	labels, pieces := labelPieces(p)
	if pieces == 0 || pieces > mostPieces {
		return nil
	}
	touches := func(node int, accept func(label uint8) bool) bool {
		around := p.Grid.Around(node)
		return slices.ContainsFunc(around[:], func(v int) bool { return v >= 0 && accept(labels[v]) })
	}
	for _, c := range p.Cases {
		for _, load := range slices.Concat(c.Forces, c.Displacements) {
			if !touches(load.Index, func(label uint8) bool { return label != 0 }) {
				return nil
			}
		}
	}
	for piece := uint8(1); piece <= pieces; piece++ {
		alone := *p
		alone.Cases, alone.VoxelSupports, alone.Coupled = nil, nil, true
		alone.Supports = slices.DeleteFunc(nodalSupports(p), func(s voxel.Support) bool {
			return !touches(s.Index, func(label uint8) bool { return label == piece })
		})
		if alone.Validate() != nil {
			return nil
		}
	}
	absent := make([]bool, len(labels))
	for v, label := range labels {
		absent[v] = label == 0
	}
	return absent
}

func nodalSupports(p *voxel.Problem) []voxel.Support {
	supports := slices.Clone(p.Supports)
	for _, s := range p.VoxelSupports {
		for _, node := range p.Grid.Corners(s.Index) {
			supports = append(supports, voxel.Support{Index: node, Axes: s.Axes})
		}
	}
	return supports
}

// labelPieces numbers the pieces that the voxels' faces join from 1, and leaves void at 0. It stops after too many.
func labelPieces(p *voxel.Problem) (labels []uint8, pieces uint8) {
	labels = make([]uint8, len(p.Roles))
	for seed, role := range p.Roles {
		if role == voxel.Void || labels[seed] != 0 {
			continue
		}
		pieces++
		if pieces > mostPieces {
			break
		}
		lattice.Flood(p.Grid.Shape, []int{seed}, func(v int) bool {
			joins := p.Roles[v] != voxel.Void && labels[v] == 0
			if joins {
				labels[v] = pieces
			}
			return joins
		})
	}
	return labels, pieces
}
