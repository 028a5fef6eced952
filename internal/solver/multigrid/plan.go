package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// A plan is all that solvers of the same grid and Poisson's ratio can share.
type plan struct {
	axes   [3]int // the grid's axis behind each of ours
	length float64
	levels []*levelPlan
}

type levelPlan struct {
	layout
	hex.Level
	element    hex.Element
	moments    int
	modal      []float64
	modal32    []float32
	elasticity simd.Elasticity
	// matrices holds the stiffness per stored moment.
	matrices [][]float64
	// entries holds, per component, stencils over the moments whose magnitudes add up to a row's.
	entries [3][]simd.Stencil[float32]
	// averages holds, per moment, a stencil over the planes that gatherChildren fills.
	averages []simd.Stencil[float32]
}

var plans = memo.New(16, newPlan)

func planFor(body backend.Body) *plan {
	body.Young = 0
	return plans.Get(body)
}

// longRow is a row length at which the axes are better left as they are.
const longRow = 48

func newPlan(body backend.Body) *plan {
	p := &plan{axes: [3]int{2, 1, 0}, length: slices.Min(body.Edges[:])}
	if body.Shape[2] < longRow {
		slices.SortStableFunc(p.axes[:], func(a, b int) int { return cmp.Compare(body.Shape[b], body.Shape[a]) })
	}
	level, flat := hex.Level{}, -1
	for a, axis := range p.axes {
		level.Cells[a] = body.Shape[axis]
		level.Edges[a] = body.Edges[axis] / p.length
		if body.PlaneStress && axis == 2 {
			flat = a
		}
	}
	budget := max(directWork, directWorkPerVoxel*float64(lattice.Volume(body.Shape)))
	for {
		l := &levelPlan{layout: newLayout(level.Cells), Level: level, element: hex.New(level.Edges, body.Poisson, body.PlaneStress)}
		if len(p.levels) == 0 {
			l.prepareFine()
		} else {
			l.prepareCoarse(p.levels[len(p.levels)-1])
		}
		p.levels = append(p.levels, l)
		if bandedWork(level.Cells) <= budget {
			return p
		}
		l.prepareEntries()
		level = level.Coarser(flat)
	}
}

// The coarsest level is the first whose factorisation costs about as much as a few cycles.
const (
	directWork         = 2.5e6
	directWorkPerVoxel = 60
)

func bandedWork(cells [3]int) float64 {
	nodes := lattice.Nodes(cells)
	slices.Sort(nodes[:])
	return 3 * float64(lattice.Volume(nodes)) * math.Pow(3*float64(nodes[0]*(nodes[1]+1)+1), 2) / 2
}

func flatten(k *hex.Nodal) []float64 {
	var values []float64
	for _, row := range k {
		values = append(values, row[:]...)
	}
	return values
}

func (l *levelPlan) prepareFine() {
	l.moments, l.modal = 1, l.element.Modal()
	for _, v := range l.modal {
		l.modal32 = append(l.modal32, float32(v))
	}
	l.matrices = [][]float64{flatten(l.element.Stiffness())}
}

func (l *levelPlan) prepareCoarse(finer *levelPlan) {
	l.moments = hex.MomentCount
	e, c := l.element, &l.elasticity
	for a := range 3 {
		weight := e.Volume() * e.Slope(a)
		c.Slope[a] = float32(e.Slope(a))
		c.Bulk[a] = float32(weight * e.Lambda)
		c.Shear[a] = float32(weight * e.Mu)
		c.Stretch[a] = float32(2 * weight * e.Mu)
	}
	matrices := e.PerMoment()
	l.averages = make([]simd.Stencil[float32], l.moments)
	for m := range l.moments {
		l.matrices = append(l.matrices, flatten(&matrices[m]))
		for child := range 8 {
			for source, weight := range l.ChildWeights(m, child, finer.moments == 1) {
				l.averages[m].Add((8*source+child)*childRun, float32(weight))
			}
		}
	}
}

// prepareEntries writes each entry of a node's matrix rows as a stencil over the elements around it.
func (l *levelPlan) prepareEntries() {
	for row := range 3 {
		var merged [8]float64
		for entry := range 27 * 3 {
			stencil := l.entry(row, lattice.Position([3]int{3, 3, 3}, entry/3), entry%3)
			terms := stencil.Terms()
			mixed := slices.ContainsFunc(terms, func(t simd.Term[float32]) bool { return t.Weight*terms[0].Weight < 0 })
			if l.moments > 1 || mixed {
				l.entries[row] = append(l.entries[row], stencil)
				continue
			}
			// Moduli are positive, so terms of one sign need no magnitude of their own.
			for corner := range merged {
				for _, t := range terms {
					if t.Offset == -l.cornerOffset(corner) {
						merged[corner] += math.Abs(float64(t.Weight))
					}
				}
			}
		}
		var stencil simd.Stencil[float32]
		for corner, weight := range merged {
			stencil.Add(-l.cornerOffset(corner), float32(weight))
		}
		l.entries[row] = append(l.entries[row], stencil)
	}
}

// entry couples a node's component row to a component of the neighbour at offset − (1, 1, 1).
func (l *levelPlan) entry(row int, offset [3]int, column int) (stencil simd.Stencil[float32]) {
	for corner := range 8 {
		other := lattice.Corner(lattice.Corner(offset, 7, -1), corner, 1)
		if !lattice.Inside([3]int{2, 2, 2}, other) {
			continue
		}
		at := 24*(3*corner+row) + 3*(other[0]+2*other[1]+4*other[2]) + column
		for m, matrix := range l.matrices {
			if math.Abs(matrix[at]) > 1e-12*l.matrices[0][0] {
				stencil.Add(m*l.Component-l.cornerOffset(corner), float32(matrix[at]))
			}
		}
	}
	return stencil
}
