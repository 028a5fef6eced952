package part

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Singularity names a place at which the stress of the model has no bound, however fine the grid. A real clamp yields a
// little and a real load has a width, so the stress there is read as its linear trend over a few voxels of the design.
type Singularity string

// The values of Singularity.
const (
	// AtClamp is within a voxel of a support, other than a plane on which the part slides.
	AtClamp Singularity = "clamp"
	// AtPointLoad is within a voxel of a load that is not spread over a face.
	AtPointLoad Singularity = "point load"
)

// singularities marks the fine nodes that are near one.
type singularities struct {
	grid                 voxel.Grid
	nearClamp, nearPoint []bool
}

func (s singularities) at(point vec.V) Singularity {
	at := floor(inVoxels(s.grid, point), 0.5)
	switch {
	case !lattice.Inside(s.grid.NodeShape(), at):
		return ""
	case s.nearClamp[s.grid.Node(at)]:
		return AtClamp
	case s.nearPoint[s.grid.Node(at)]:
		return AtPointLoad
	}
	return ""
}

// nearClamps marks the nodes within a voxel of a support that is singular.
func (m *model) nearClamps() []bool {
	held := m.fine.Held()
	near := make([]bool, len(held))
	axes := activeAxes(m.fine)
	for node, heldAxes := range held {
		for axis := range axes {
			if !heldAxes.Has(axis) {
				continue
			}
			along := m.continues(node, func(other int) bool { return held[other].Has(axis) })
			if isSlidingPlane := along == (1<<axes-1)&^(1<<axis); !isSlidingPlane {
				m.markNear(near, node)
				break
			}
		}
	}
	return near
}

// nearPointLoads marks the nodes within a voxel of a case's loads on points and, in three dimensions, on lines.
func (m *model) nearPointLoads(c int) []bool {
	near := make([]bool, m.fine.Grid.Nodes())
	loaded := make([]bool, len(near))
	forces := m.fine.NodalForces(c)
	for _, f := range forces {
		loaded[f.Index] = true
	}
	for _, f := range forces {
		if along := m.continues(f.Index, func(other int) bool { return loaded[other] }); len(along.String()) < activeAxes(m.fine)-1 {
			m.markNear(near, f.Index)
		}
	}
	return near
}

// continues returns the axes along which a node has a neighbour in a set.
func (m *model) continues(node int, isIn func(node int) bool) (along voxel.Axes) {
	g := m.fine.Grid
	at := g.NodeAt(node)
	for axis := range activeAxes(m.fine) {
		for _, sign := range [2]int{-1, 1} {
			if other := lattice.Corner(at, 1<<axis, sign); lattice.Inside(g.NodeShape(), other) && isIn(g.Node(other)) {
				along |= 1 << axis
			}
		}
	}
	return along
}

func (m *model) markNear(near []bool, node int) {
	g := m.fine.Grid
	at := g.NodeAt(node)
	if m.material(at) > 0 {
		lo := [3]int{at[0] - m.refine[0], at[1] - m.refine[1], at[2] - m.refine[2]}
		within(g.NodeShape(), lo, moved(at, m.refine), func(other [3]int) { near[g.Node(other)] = true })
	}
}
