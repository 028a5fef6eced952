package multigrid

import (
	"cmp"
	"slices"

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
	elements      []directElement
	matrix        *skyline.Matrix
	x             []float64
}

type directElement struct {
	place int
	// rows has the matrix's row behind each of the element's, or a negative number.
	rows [8 * hex.MaxUnknowns]int
}

// planDirect numbers the free unknowns of the given nodes. It does not allocate the matrix yet.
func planDirect(l *level, nodes []int) *direct {
	d := &direct{level: l}
	// number is one more than a place's row, 0 where it has none, and -1 where it is held.
	number := make([]int32, l.fieldSize())
	for _, place := range l.fixed {
		number[place] = -1
	}
	for _, node := range nodes {
		for place := node; place < len(number); place += l.Component {
			if number[place] == 0 {
				d.first = append(d.first, len(d.places))
				d.places = append(d.places, place)
				number[place] = int32(len(d.places))
			}
		}
	}
	offsets := make([]int, l.elementSize())
	for i := range offsets {
		offsets[i] = i%l.unknowns*l.Component + l.cornerOffset(i/l.unknowns)
	}
	each(l.cells, func(at [3]int) {
		e := directElement{place: l.index(at)}
		for i, offset := range offsets {
			e.rows[i] = int(number[e.place+offset]) - 1
		}
		d.add(e)
	})
	return d
}

// add takes an element that has a row, and widens the matrix's profile for it.
func (d *direct) add(e directElement) {
	rows := e.rows[:d.level.elementSize()]
	lowest := len(d.places)
	for _, row := range rows {
		if row >= 0 {
			lowest = min(lowest, row)
		}
	}
	if lowest == len(d.places) {
		return
	}
	d.elements = append(d.elements, e)
	for _, row := range rows {
		if row >= 0 {
			d.first[row] = min(d.first[row], lowest)
		}
	}
}

// bandedNodes lists all nodes with the shortest axis running fastest, which gives the narrowest band.
func (l layout) bandedNodes() []int {
	axes := []int{0, 1, 2}
	slices.SortStableFunc(axes, func(a, b int) int { return cmp.Compare(l.cells[a], l.cells[b]) })
	var nodes []int
	each(lattice.Nodes([3]int{l.cells[axes[0]], l.cells[axes[1]], l.cells[axes[2]]}), func(sorted [3]int) {
		var at [3]int
		for i, axis := range axes {
			at[axis] = sorted[i]
		}
		nodes = append(nodes, l.index(at))
	})
	return nodes
}

// factor assembles the matrix from the level's moments and springs, and factorises it.
func (d *direct) factor() {
	if d.matrix == nil {
		d.matrix = skyline.New(d.first)
		d.x = make([]float64, d.matrix.Len())
	}
	l, size := d.level, d.level.elementSize()
	d.matrix.Clear()
	var space [64 * hex.MaxUnknowns * hex.MaxUnknowns]float64
	element := space[:size*size]
	for i := range d.elements {
		e := &d.elements[i]
		clear(element)
		for m, matrix := range l.matrices {
			simd.AddScaled(element, element, matrix, float64(l.modulus[l.lead()+m*l.Component+e.place]))
		}
		d.matrix.AddDense(e.rows[:size], element)
	}
	if l.springs != nil {
		for row, place := range d.places {
			d.matrix.Add(row, row, float64(l.springs[place]))
		}
	}
	d.matrix.Factor()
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
