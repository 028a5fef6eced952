package multigrid

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// A grid is all that a level's plan depends on.
type grid struct {
	hex.Level
	material hex.Material
	// detail is the level's own, and childDetail the finer level's.
	detail, childDetail hex.Detail
}

func (g grid) coarser(flat int) grid {
	return grid{Level: g.Coarser(flat), material: g.material, detail: g.detail.Coarser(), childDetail: g.detail}
}

// A plan is what levels of the same grid and element can share.
type plan struct {
	grid
	unknowns int
	operator *kernels.Operator
	// matrices holds the element's matrix per stored moment.
	matrices []hex.Matrix
	// averages holds, per stored moment, a stencil over the lines that gatherChildren fills.
	averages []simd.Stencil[float32]
}

// plans is small, since a dataset has few shapes.
var plans = memo.New(128, newPlan)

func newPlan(g grid) *plan {
	element := hex.Element{Edges: g.Edges, Material: g.material}
	p := &plan{
		grid: g, unknowns: element.Unknowns(), matrices: element.PerStored(g.detail),
		operator: kernels.NewOperator(element, g.detail, newLayout(g.Cells).Row),
	}
	if g.detail != hex.Uniform {
		for _, moment := range g.detail.Stored() {
			p.averages = append(p.averages, g.average(moment))
		}
	}
	return p
}

func (g grid) average(moment hex.Moment) (stencil simd.Stencil[float32]) {
	for child := range 8 {
		var weights [hex.MomentCount]float64
		for m, weight := range g.ChildWeights(moment.Index(), child, false) {
			stored, factor := g.childDetail.Source(hex.Moments[m])
			weights[stored] += factor * weight
		}
		for stored, weight := range weights {
			stencil.Add((8*stored+child)*childRun, float32(weight))
		}
	}
	return stencil
}

func (p *plan) moments() int { return len(p.matrices) }

// elementSize is the number of rows of an element's matrix.
func (p *plan) elementSize() int { return 8 * p.unknowns }

const (
	// longRow is a row length at which the padding of rows costs little, so that z stays the fastest axis, as it is in the
	// caller's arrays.
	longRow = 48
	// turnShare is the share of the cost below which a part's rows are turned to another axis than its box's.
	turnShare = 0.9
)

// orient gives the body's axis behind each of ours, and packs the finest level.
func orient(shape [3]int, absent []bool) (axes [3]int, best *packing) {
	usual := [3]int{2, 1, 0}
	if shape[2] < longRow {
		slices.SortStableFunc(usual[:], func(a, b int) int { return cmp.Compare(shape[b], shape[a]) })
	}
	axes, best = usual, packVoxels(shape, usual, absent)
	if absent == nil {
		return axes, best
	}
	least := turnShare * float64(best.cost)
	for _, turned := range [][3]int{{usual[1], usual[0], usual[2]}, {usual[2], usual[0], usual[1]}} {
		// A box that is stored whole keeps its usual layout, and so its stored solutions keep their meaning.
		if p := packVoxels(shape, turned, absent); p.packed && float64(p.cost) < least {
			axes, best, least = turned, p, float64(p.cost)
		}
	}
	return axes, best
}

func packVoxels(shape, axes [3]int, absent []bool) *packing {
	steps := strides(shape, axes)
	return newPacking(newLayout([3]int{shape[axes[0]], shape[axes[1]], shape[axes[2]]}), func(j, k int, present []bool) {
		for i := range present {
			present[i] = absent == nil || !absent[i*steps[0]+j*steps[1]+k*steps[2]]
		}
	})
}

// strides gives the step in a row-major array of the given shape for each of our axes.
func strides(shape, axes [3]int) [3]int {
	rowMajor := [3]int{shape[1] * shape[2], shape[2], 1}
	return [3]int{rowMajor[axes[0]], rowMajor[axes[1]], rowMajor[axes[2]]}
}
