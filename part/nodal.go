package part

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// groups sorts forces, one per node, into those on nodes that are next to each other.
func (m *model) groups(forces []voxel.Load) (groups [][]voxel.Load) {
	g := m.coarse.Grid
	left := map[int]vec.V{}
	for _, f := range forces {
		if f.Value != (vec.V{}) {
			left[f.Index] = f.Value
		}
	}
	for _, f := range forces {
		var group []voxel.Load
		take := func(node int) {
			if value, isLeft := left[node]; isLeft {
				delete(left, node)
				group = append(group, voxel.Load{Index: node, Value: value})
			}
		}
		take(f.Index)
		// The group grows while it is walked.
		walked := 0
		for walked < len(group) {
			for _, node := range around(g.NodeShape(), g.NodeAt(group[walked].Index)) {
				take(int(node))
			}
			walked++
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

// aroundNodes spreads each force of a group toward its loaded neighbours only, so that a load on a face stays on it.
func (m *model) aroundNodes(group []voxel.Load) (forces []voxel.Load) {
	coarse, fine := m.coarse.Grid, m.fine.Grid
	loaded := map[[3]int]bool{}
	for _, f := range group {
		loaded[coarse.NodeAt(f.Index)] = true
	}
	var weights []float64
	for _, f := range group {
		at := coarse.NodeAt(f.Index)
		home := m.fineNode(at)
		lo, hi := home, home
		for axis, count := range m.refine {
			if loaded[lattice.Corner(at, 1<<axis, -1)] {
				lo[axis] -= count - 1
			}
			if loaded[lattice.Corner(at, 1<<axis, 1)] {
				hi[axis] += count - 1
			}
		}
		first, total := len(forces), 0.0
		within(fine.NodeShape(), lo, hi, func(other [3]int) {
			if weight := m.hat(other, home, lo, hi) * min(2*m.material(other), 1); weight > 0 {
				forces = append(forces, voxel.Load{Index: fine.Node(other)})
				weights = append(weights, weight)
				total += weight
			}
		})
		if total == 0 {
			if nearest, found := m.nearestMaterial(home); found {
				forces = append(forces, voxel.Load{Index: nearest})
				weights = append(weights, 1)
				total = 1
			}
		}
		for i := first; i < len(forces); i++ {
			forces[i].Value = vec.Scale(f.Value, weights[i]/total)
			weights[i] = vec.Norm(forces[i].Value)
		}
	}
	if forces != nil {
		m.balance(forces, weights, group)
	}
	return forces
}

// hat is a coarse node's shape function at a fine one. Where it is spread to one side only, its own place counts half.
func (m *model) hat(at, home, lo, hi [3]int) float64 {
	weight := 1.0
	for axis, count := range m.refine {
		weight *= 1 - math.Abs(float64(at[axis]-home[axis]))/float64(count)
		if at[axis] == home[axis] && (lo[axis] < home[axis]) != (hi[axis] > home[axis]) {
			weight /= 2
		}
	}
	return weight
}
