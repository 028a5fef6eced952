// Package binarise turns a grey design into one of solid and void that keeps its budget and carries its loads.
package binarise

import (
	"container/heap"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// Within spends a budget on a grey design's densest voxels. Where that would cut a load off, the densest path from the load to
// the supports is filled first. It takes no solve.
func Within(grey voxel.Design, budget float64) voxel.Design {
	filled := densest(grey, budget)
	anchors := setup.Anchors(grey.Problem)
	if host.Carried(anchors, filled.Density) {
		return filled
	}
	const aboveAnyDensity = 2
	favoured := voxel.Design{Problem: grey.Problem, Density: slices.Clone(grey.Density)}
	// A voxel that is filled anyway costs next to nothing.
	const leastCost = 1e-3
	cost := func(v int) float64 { return leastCost + (1-filled.Density[v])*(1-grey.Density[v]) }
	for axis := range 3 {
		ways := waysToSupports(grey.Problem, anchors, axis, cost)
		for _, load := range anchors.Loads {
			if !voxel.Axes(load.Axes).Has(axis) {
				continue
			}
			for v := ways.nearest(load.Voxels[:]); v != nowhere; v = ways.next[v] {
				favoured.Density[v] = aboveAnyDensity
			}
		}
	}
	for axis, mirrored := range setup.MirrorsAcrossCases(grey) {
		if mirrored {
			// Of two paths that cost the same, the search takes one.
			for v, density := range favoured.Density {
				favoured.Density[v] = max(density, favoured.Density[lattice.Image(grey.Problem.Grid.Shape, axis, v)])
			}
		}
	}
	if joined := densest(favoured, budget); host.Carried(anchors, joined.Density) {
		return joined
	}
	return filled
}

// allowance is how many voxels a budget fills. A thousandth of one is for rounding.
func allowance(p *voxel.Problem, budget float64) int { return int(budget*float64(len(p.Roles)) + 1e-3) }

// mostImages is how many voxels three mirrors can make alike.
const mostImages = 8

// densest fills as many of a design's densest free voxels as a budget allows. A few voxels of one density are filled together or
// not at all, so that a symmetric design stays so.
func densest(d voxel.Design, budget float64) voxel.Design {
	allowed := allowance(d.Problem, budget)
	room := allowed
	var free []float64
	for v, role := range d.Problem.Roles {
		switch role {
		case voxel.Solid:
			room--
		case voxel.Free:
			free = append(free, d.Density[v])
		}
	}
	threshold := math.Inf(-1)
	room = max(room, 0)
	if room < len(free) {
		slices.Sort(free)
		threshold = free[len(free)-room-1]
	}
	filled := d.Above(threshold)
	filled.Enforce()
	if spare := allowed - int(math.Round(filled.VolumeFraction()*float64(len(d.Density)))); spare >= mostImages {
		for v, density := range d.Density {
			if spare > 0 && density == threshold && d.Problem.Roles[v] == voxel.Free {
				filled.Density[v] = 1
				spare--
			}
		}
	}
	return filled
}

// ways has, for each voxel, the cost of its cheapest path to a support, and the next voxel on that path.
type ways struct {
	cost []float64
	next []int
}

// nowhere follows the last voxel of a path.
const nowhere = -1

// waysToSupports searches through the faces of all that is not void, from the supports of an axis, by Dijkstra's method.
func waysToSupports(p *voxel.Problem, anchors *solver.Anchors, axis int, cost func(voxel int) float64) ways {
	w := ways{cost: slices.Repeat([]float64{math.Inf(1)}, len(p.Roles)), next: make([]int, len(p.Roles))}
	var pending frontier
	reach := func(v, from int, sofar float64) {
		if total := sofar + cost(v); p.Roles[v] != voxel.Void && total < w.cost[v] {
			w.cost[v], w.next[v] = total, from
			heap.Push(&pending, reached{voxel: v, cost: total})
		}
	}
	for v, axes := range anchors.Supported {
		if voxel.Axes(axes).Has(axis) {
			reach(v, nowhere, 0)
		}
	}
	for len(pending) > 0 {
		here := heap.Pop(&pending).(reached)
		for face := range 6 {
			at := p.Grid.VoxelAt(here.voxel)
			at[face/2] += 2*(face%2) - 1
			if lattice.Inside(p.Grid.Shape, at) {
				reach(p.Grid.Voxel(at), here.voxel, here.cost)
			}
		}
	}
	return w
}

// nearest is the one of some voxels that has the cheapest path, or nowhere. Negative numbers are left out.
func (w ways) nearest(voxels []int32) int {
	best, least := nowhere, math.Inf(1)
	for _, v := range voxels {
		if v >= 0 && w.cost[v] < least {
			best, least = int(v), w.cost[v]
		}
	}
	return best
}

type reached struct {
	voxel int
	cost  float64
}

// A frontier is a heap with the cheapest voxel on top.
type frontier []reached

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i].cost < f[j].cost }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(item any)     { *f = append(*f, item.(reached)) }

func (f *frontier) Pop() any {
	last := len(*f) - 1
	item := (*f)[last]
	*f = (*f)[:last]
	return item
}
