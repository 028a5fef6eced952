package part

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// widestGap is the most cells that a gap can be wide, and yet have none that is empty.
const widestGap = 2.0

// openGaps empties the cells in the middle of slots that are narrower than two. The cells on a slot's two sides would
// otherwise share nodes, and carry load across it.
func (m *model) openGaps(p *Part) {
	g := m.fine.Grid
	middles := make([][]vec.V, len(p.Triangles))
	each(len(p.Triangles), func(i int) {
		corners := p.mesh().Corners(p.Triangles[i])
		a, b, c := inVoxels(g, corners[0]), inVoxels(g, corners[1]), inVoxels(g, corners[2])
		outward := vec.Unit(vec.Cross(vec.Sub(b, a), vec.Sub(c, a)))
		if width, found := m.gapBefore(p, vec.Scale(vec.Add(a, vec.Add(b, c)), 1.0/3), outward); found {
			for _, place := range m.pointsOn(corners) {
				middles[i] = append(middles[i], vec.Add(place, vec.Scale(outward, width/2)))
			}
		}
	})
	for _, places := range middles {
		for _, place := range places {
			// The shift settles a middle that lies between two cells alike from both sides.
			if at := floor(place, 0.01); lattice.Inside(g.Shape, at) {
				m.fractions[g.Voxel(at)] = 0
			}
		}
	}
}

// gapBefore returns the distance, in cells, from a place on the surface to a face that looks back at it.
func (m *model) gapBefore(p *Part, place, outward vec.V) (width float64, found bool) {
	g := m.fine.Grid
	ahead := func(distance float64) vec.V { return vec.Add(place, vec.Scale(outward, distance)) }
	hasMaterial := func(distance float64) bool {
		at := floor(ahead(distance), 0)
		return lattice.Inside(g.Shape, at) && m.fractions[g.Voxel(at)] > 0
	}
	// No cell that the surface itself cuts reaches this far.
	const pastOwnCell = 1.75
	if !hasMaterial(pastOwnCell) && !hasMaterial(widestGap+half) {
		return 0, false
	}
	const step = 0.25
	for distance := step; distance <= widestGap; distance += step {
		depth := p.solid.Depth(pointAt(g, ahead(distance)))
		if depth.Value <= 0 {
			continue
		}
		inward := vec.V{depth.Inward[0] * g.Edges[0], depth.Inward[1] * g.Edges[1], depth.Inward[2] * g.Edges[2]}
		// The two faces of a slot are within 15° of parallel. Those of an open notch are not.
		const parallel = 0.966
		return distance - depth.Value/vec.Dot(inward, outward), vec.Dot(vec.Unit(inward), outward) > parallel
	}
	return 0, false
}
