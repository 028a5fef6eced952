package multigrid

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/skyline"
)

// direct solves exactly for some of a level's nodes, with the others held at zero.
type direct struct {
	level *level
	// places has, per row of the matrix, its place in a field, and first its first column that is not zero.
	places, first []int
	// firstRows has, by a node's place, one more than the row of its first free unknown, or zero if it has none.
	firstRows []int32
	// elements has the indices of those with a row.
	elements []int
	matrix   *skyline.Matrix
	x        []float64
}

// elementRows has the matrix's row behind each of an element's, or a negative number.
type elementRows [8 * hex.MaxUnknowns]int

// planDirect numbers the free unknowns of the nodes with the given indices. It does not allocate the matrix yet.
func planDirect(l *level, nodes []int) *direct {
	d := &direct{level: l, firstRows: make([]int32, l.line)}
	for _, node := range nodes {
		place := l.place(node)
		d.firstRows[place] = int32(len(d.places) + 1)
		for c := range l.unknowns {
			if l.isFree(c, place) {
				d.first = append(d.first, len(d.places))
				d.places = append(d.places, c*l.line+place)
			}
		}
	}
	l.eachElement(d.add)
	return d
}

func (d *direct) rowsOf(element int, space *elementRows) []int {
	l := d.level
	rows := space[:0]
	for corner := range 8 {
		place := l.place(element + l.cornerOffset(corner))
		next := int(d.firstRows[place]) - 1
		for c := range l.unknowns {
			if next >= 0 && l.isFree(c, place) {
				rows = append(rows, next)
				next++
			} else {
				rows = append(rows, -1)
			}
		}
	}
	return rows
}

// add takes an element that has a row, and widens the matrix's profile for it.
func (d *direct) add(element int) {
	var space elementRows
	rows := d.rowsOf(element, &space)
	lowest := len(d.places)
	for _, row := range rows {
		if row >= 0 {
			lowest = min(lowest, row)
		}
	}
	if lowest == len(d.places) {
		return
	}
	d.elements = append(d.elements, element)
	for _, row := range rows {
		if row >= 0 {
			d.first[row] = min(d.first[row], lowest)
		}
	}
}

// bandedOrder gives the order of the axes, from the fastest, that is cheapest to factorise, and about how many
// multiplications that takes: rows·bandwidth²/2 for each slice across the slowest axis.
func (l *level) bandedOrder() (axes [3]int, work float64) {
	var slices [3][]int
	for axis, cells := range l.cells {
		slices[axis] = make([]int, cells+1)
	}
	l.eachNode(func(at [3]int, _ int) {
		for axis, position := range at {
			slices[axis][position]++
		}
	})
	work = math.Inf(1)
	for slowest := range 3 {
		fastest, middle := (slowest+1)%3, (slowest+2)%3
		if l.cells[middle] < l.cells[fastest] {
			fastest, middle = middle, fastest
		}
		total := 0.0
		for _, nodes := range slices[slowest] {
			bandwidth := float64(l.unknowns * (nodes + min(nodes, l.cells[fastest]+1) + 1))
			total += float64(l.unknowns*nodes) * bandwidth * bandwidth / 2
		}
		if total < work {
			axes, work = [3]int{fastest, middle, slowest}, total
		}
	}
	return axes, work
}

// bandedNodes lists the indices of all nodes in bandedOrder.
func (l *level) bandedNodes() (nodes []int) {
	axes, _ := l.bandedOrder()
	each(lattice.Nodes([3]int{l.cells[axes[0]], l.cells[axes[1]], l.cells[axes[2]]}), func(sorted [3]int) {
		var at [3]int
		for i, axis := range axes {
			at[axis] = sorted[i]
		}
		if l.hasNode(l.index(at)) {
			nodes = append(nodes, l.index(at))
		}
	})
	return nodes
}

// loosePivot is skyline.Matrix.LostPivot where pieces may be loose. The rounding in their pivots grows with their size.
const loosePivot = 1e-10

// factor assembles the matrix from the level's moments and springs, and factorises it.
func (d *direct) factor() {
	if d.matrix == nil {
		d.matrix = skyline.New(d.first)
		d.x = make([]float64, d.matrix.Len())
	}
	l, size := d.level, d.level.elementSize()
	if l.solver.mayBeLoose() {
		d.matrix.LostPivot = loosePivot
	}
	d.matrix.Clear()
	var space [64 * hex.MaxUnknowns * hex.MaxUnknowns]float64
	var rows elementRows
	element := space[:size*size]
	for _, index := range d.elements {
		clear(element)
		place := l.place(index)
		for m, matrix := range l.matrices {
			simd.AddScaled(element, element, matrix, float64(l.modulus[m*l.line+place]))
		}
		d.matrix.AddDense(d.rowsOf(index, &rows), element)
	}
	if l.springs != nil {
		for row, place := range d.places {
			d.matrix.Add(row, row, float64(l.springs[place]))
		}
	}
	d.matrix.Factor()
}

// solve sets the level's x from its b.
func (d *direct) solve() {
	clear(d.level.x)
	d.correct(d.level.x, d.level.b)
}

// correct adds the solution for the right side b to x.
func (d *direct) correct(x, b []float32) {
	for row, place := range d.places {
		d.x[row] = float64(b[place])
	}
	d.matrix.Solve(d.x)
	for row, place := range d.places {
		x[place] += float32(d.x[row])
	}
}
