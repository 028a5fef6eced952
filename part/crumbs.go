package part

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// danglesFrom reports whether a body can pass on no load: it floats, or all that it touches is supports, or one edge or corner.
// It returns the bodies that it touches.
func (b *bodies) danglesFrom(number int32) (others []int32, dangles bool) {
	g := b.problem.Grid
	var shared []int
	isHeld := false
	for _, v := range b.list[number].voxels {
		for _, node := range g.Corners(v) {
			isHeld = isHeld || b.held[node]&(1<<activeAxes(b.problem)-1) != 0
			if numbers := b.at(node); len(numbers) > 1 && !slices.Contains(shared, node) {
				shared = append(shared, node)
				others = append(others, numbers...)
			}
			const nodesOfAnEdge = 2
			if len(shared) > nodesOfAnEdge {
				return nil, false
			}
		}
	}
	return others, shared == nil || !isHeld && (len(shared) == 1 || vec.Norm(vec.Sub(asVector(g.NodeAt(shared[0])), asVector(g.NodeAt(shared[1])))) == 1)
}

// idle marks the bodies that are small, and that nothing needs.
func (b *bodies) idle() []bool {
	total := 0
	for _, found := range b.list {
		total += len(found.voxels)
	}
	idle := make([]bool, len(b.list))
	for i, found := range b.list {
		idle[i] = !found.hasDuty && float64(len(found.voxels)) < crumbShare*float64(total)
	}
	return idle
}

// WithoutCrumbs returns a design without the small pieces that float or dangle, and that no load, moved support or solid
// region needs.
func WithoutCrumbs(d voxel.Design) voxel.Design {
	d.Density = slices.Clone(d.Density)
	// Anything denser may be part of a grey bridge that carries load.
	const faint = 0.1
	findBodies(d.Problem, func(v int) bool { return d.Density[v] > faint }).clearCrumbs(d.Density)
	return d
}

// clearCrumbs leaves an idle body that is touched in two places, since it is a link of a thin, slanting member.
func (b *bodies) clearCrumbs(density []float64) {
	idle := b.idle()
	var pending []int32
	for i := range b.list {
		pending = append(pending, int32(i))
	}
	for len(pending) > 0 {
		number := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if !idle[number] || b.list[number].voxels == nil {
			continue
		}
		if others, dangles := b.danglesFrom(number); dangles {
			for _, v := range b.list[number].voxels {
				density[v], b.of[v] = 0, none
			}
			b.list[number].voxels = nil
			pending = append(pending, others...)
		}
	}
}
