package multigrid

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/memo"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// A plan is all that solvers of the same grid and element can share.
type plan struct {
	// axes and components give the body's axis and unknown behind each of ours.
	axes       [3]int
	components []int
	// length is the shortest edge.
	length float64
	levels []*levelPlan
}

type levelPlan struct {
	layout
	hex.Level
	operator *kernels.Operator
	// matrices holds the element's matrix per stored moment: one on the finest level, and all on the others.
	matrices []hex.Matrix
	// rowTerms holds, per component, stencils over the moments whose magnitudes add up to those of a matrix row.
	rowTerms [][]simd.Stencil[float32]
	// averages holds, per moment, a stencil over the planes that gatherChildren fills.
	averages []simd.Stencil[float32]
}

func (l *levelPlan) moments() int { return len(l.matrices) }

// elementSize is the number of rows of an element's matrix.
func (l *levelPlan) elementSize() int { return 8 * l.unknowns }

// plans is small, since a dataset has few shapes.
var plans = memo.New(16, newPlan)

func planFor(body solver.Body) *plan {
	body.Modulus = 0
	return plans.Get(body)
}

// longRow is a row length at which the padding of rows costs little, so that z stays the fastest axis, as it is in the
// caller's arrays.
const longRow = 48

// The coarsest level is the first whose factorisation costs about as much as a few cycles. These are multiplications:
// a fixed allowance, for grids so small that a cycle's cost is its overhead, and one per voxel of the finest level.
const (
	directWork         = 2.5e6
	directWorkPerVoxel = 60
)

func newPlan(body solver.Body) *plan {
	p := &plan{axes: [3]int{2, 1, 0}, length: slices.Min(body.Edges[:])}
	if body.Shape[2] < longRow {
		slices.SortStableFunc(p.axes[:], func(a, b int) int { return cmp.Compare(body.Shape[b], body.Shape[a]) })
	}
	p.components = body.Components(p.axes)
	var level hex.Level
	for a, axis := range p.axes {
		level.Cells[a] = body.Shape[axis]
		level.Edges[a] = body.Edges[axis] / p.length
	}
	flat := hex.NoFlatAxis
	if body.Plane {
		flat = slices.Index(p.axes[:], 2)
	}
	budget := max(directWork, directWorkPerVoxel*float64(body.Voxels()))
	for {
		l := p.addLevel(level, hex.Element{Edges: level.Edges, Material: body.Material})
		if l.bandedWork() <= budget {
			return p
		}
		l.planRowSums()
		level = level.Coarser(flat)
	}
}

func (p *plan) addLevel(grid hex.Level, element hex.Element) *levelPlan {
	l := &levelPlan{layout: newLayout(grid.Cells, element.Unknowns()), Level: grid}
	l.operator = kernels.NewOperator(element, l.Strides)
	if len(p.levels) == 0 {
		l.matrices = []hex.Matrix{element.Matrix()}
	} else {
		l.matrices = element.PerMoment()
		l.planAverages(len(p.levels) == 1)
	}
	p.levels = append(p.levels, l)
	return l
}

// bandedWork is the multiplications of a Cholesky factorisation, rows·bandwidth²/2, with the longest axis slowest.
func (l layout) bandedWork() float64 {
	nodes := lattice.Nodes(l.cells)
	slices.Sort(nodes[:])
	rows := float64(l.unknowns * lattice.Volume(nodes))
	bandwidth := float64(l.unknowns * (nodes[0]*(nodes[1]+1) + 1))
	return rows * bandwidth * bandwidth / 2
}

func (l *levelPlan) planAverages(uniformChildren bool) {
	l.averages = make([]simd.Stencil[float32], l.moments())
	for m := range l.averages {
		for child := range 8 {
			for source, weight := range l.ChildWeights(m, child, uniformChildren) {
				l.averages[m].Add((8*source+child)*childRun, float32(weight))
			}
		}
	}
}

// neighbourhood is the nodes that share an element with the one at its centre.
var neighbourhood = [3]int{3, 3, 3}

// planRowSums writes each entry of a node's matrix rows as a stencil over the elements around it.
func (l *levelPlan) planRowSums() {
	l.rowTerms = make([][]simd.Stencil[float32], l.unknowns)
	for row := range l.rowTerms {
		// Moduli are positive, so the entries whose terms have one sign need no magnitude of their own, and share a stencil.
		var merged [8]float64
		for entry := range lattice.Volume(neighbourhood) * l.unknowns {
			stencil := l.entry(row, lattice.Position(neighbourhood, entry/l.unknowns), entry%l.unknowns)
			terms := stencil.Terms()
			mixed := slices.ContainsFunc(terms, func(t simd.Term[float32]) bool { return t.Weight*terms[0].Weight < 0 })
			if l.moments() > 1 || mixed {
				l.rowTerms[row] = append(l.rowTerms[row], stencil)
				continue
			}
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
		l.rowTerms[row] = append(l.rowTerms[row], stencil)
	}
}

// roundingZero is the share of the diagonal below which an entry is a zero that has picked up rounding.
const roundingZero = 1e-12

// entry couples a node's component row to a component of its neighbour at a position in neighbourhood.
func (l *levelPlan) entry(row int, neighbour [3]int, column int) (stencil simd.Stencil[float32]) {
	step := lattice.Corner(neighbour, 7, -1)
	for corner := range 8 {
		other := lattice.Corner(step, corner, 1)
		if !lattice.Inside([3]int{2, 2, 2}, other) {
			continue
		}
		otherCorner := other[0] + 2*other[1] + 4*other[2]
		at := (corner*l.unknowns+row)*l.elementSize() + otherCorner*l.unknowns + column
		for m, matrix := range l.matrices {
			if math.Abs(matrix[at]) > roundingZero*l.matrices[0][0] {
				stencil.Add(m*l.Component-l.cornerOffset(corner), float32(matrix[at]))
			}
		}
	}
	return stencil
}
