package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// carrySupports holds the fine nodes in each support's exact shape. Where the problem has nodes alone, it holds the edges,
// faces and voxels between them.
func (m *model) carrySupports(design voxel.Design) {
	coarseHeld := m.coarse.Held()
	left := slices.Clone(coarseHeld)
	held := make([]voxel.Axes, m.fine.Grid.Nodes())
	for _, support := range cad.Of(m.coarse.Geometry).Supports {
		axes := voxel.Axes(support.Axes)
		nodes, err := m.coarse.NodesIn(support.Shape)
		isStale := err != nil || slices.ContainsFunc(nodes, func(node int) bool { return coarseHeld[node]&axes != axes })
		if isStale || !m.holdShape(held, support.Shape, axes) {
			continue
		}
		for _, node := range nodes {
			left[node] &^= axes
		}
	}
	for node, axes := range left {
		if axes&(1<<activeAxes(m.coarse)-1) != 0 {
			m.holdAround(held, left, node, design)
		}
	}
	for node, axes := range held {
		if axes != 0 {
			m.fine.Supports = append(m.fine.Supports, voxel.Support{Index: node, Axes: axes})
		}
	}
}

// nodesNear visits the fine nodes in a box, and those next to it.
func (m *model) nodesNear(box cad.Box, visit func(at [3]int)) {
	g := m.fine.Grid
	within(g.NodeShape(), floor(inVoxels(g, box[0]), -0.5), floor(inVoxels(g, box[1]), 1.5), visit)
}

// holdShape reports whether the shape reaches the part. It takes in the nodes that are less than half a cell outside, so
// that what is held ends, on average, where the shape does.
func (m *model) holdShape(held []voxel.Axes, shape cad.Shape, axes voxel.Axes) (reaches bool) {
	g := m.fine.Grid
	tolerance := 0.45 * slices.Min(g.Edges[:activeAxes(m.fine)])
	m.nodesNear(shape.Bounds(), func(at [3]int) {
		if shape.Contains(pointAt(g, asVector(at)), tolerance) {
			held[g.Node(at)] |= axes
			reaches = reaches || m.material(at) > 0
		}
	})
	return reaches
}

// holdAround holds the fine nodes from a coarse one up to, but without, the next on each axis, where all the coarse nodes
// around them are held.
func (m *model) holdAround(held, coarseHeld []voxel.Axes, node int, design voxel.Design) {
	coarse, fine := m.coarse.Grid, m.fine.Grid
	at := coarse.NodeAt(node)
	first := m.fineNode(at)
	within(fine.NodeShape(), first, lattice.Corner(moved(first, m.refine), 7, -1), func(other [3]int) {
		last := at
		for axis := range last {
			last[axis] += min(other[axis]-first[axis], 1)
		}
		if !lattice.Inside(coarse.NodeShape(), last) {
			return
		}
		axes := voxel.XYZ
		within(coarse.NodeShape(), at, last, func(corner [3]int) { axes &= coarseHeld[coarse.Node(corner)] })
		held[fine.Node(other)] |= axes
	})
	// A corner of the voxels' steps may be outside the smooth part.
	voxels := coarse.Around(node)
	if m.material(first) == 0 && slices.ContainsFunc(voxels[:], func(v int) bool { return v >= 0 && design.Density[v] > half }) {
		if nearest, found := m.nearestMaterial(first); found {
			held[nearest] |= coarseHeld[node]
		}
	}
}

// carryDisplacements interpolates a case's displacements among the coarse supports, and takes the nearest beyond them.
func (m *model) carryDisplacements(c int) (displacements []voxel.Load) {
	coarse, held := m.coarse.Grid, m.coarse.Held()
	values := map[int]vec.V{}
	for _, l := range m.coarse.NodalDisplacements(c) {
		values[l.Index] = l.Value
	}
	for _, support := range m.fine.Supports {
		place := m.coarsePlace(m.fine.Grid.NodeAt(support.Index))
		var sum, weights, value vec.V
		within(coarse.NodeShape(), floor(place, -1), floor(place, 2), func(at [3]int) {
			offset := vec.Sub(asVector(at), place)
			weight := max(0, 1-math.Abs(offset[0])) * max(0, 1-math.Abs(offset[1])) * max(0, 1-math.Abs(offset[2]))
			weight += 1e-12 / math.Pow(1+vec.Dot(offset, offset), 4)
			for axis := range 3 {
				if node := coarse.Node(at); held[node].Has(axis) {
					sum[axis] += weight * values[node][axis]
					weights[axis] += weight
				}
			}
		})
		for axis, weight := range weights {
			if weight > 0 && support.Axes.Has(axis) {
				value[axis] = sum[axis] / weight
			}
		}
		if value != (vec.V{}) {
			displacements = append(displacements, voxel.Load{Index: support.Index, Value: value})
		}
	}
	return displacements
}
