package plane

import (
	"slices"

	"github.com/voxtop/voxtop/internal/solver/cholesky"
)

// direct solves exactly for some of a level's unknowns, with the others at rest.
type direct struct {
	level *level
	// numbers has each place's row in the matrix, or none, and places is its inverse.
	numbers, places []int32
	matrix          *cholesky.Matrix
	vector          []float64
	matrices        *perMoment
	// factored says that the matrix is that of the last Assemble.
	factored bool
}

const none = -1

// eachElement visits the elements that may be present.
func (l *layout) eachElement(visit func(i, row int)) {
	for row, elements := range l.present {
		for i := elements.lo; i < elements.hi; i++ {
			visit(i, row)
		}
	}
}

// unknownsOf returns the places of an element's unknowns.
func (l *layout) unknownsOf(i, row int) [elementSize]int {
	u := l.place(i, row, 0)
	v, above := u+l.line, 2*l.line
	return [elementSize]int{u, v, u + 1, v + 1, u + above, v + above, u + above + 1, v + above + 1}
}

// freeUnknowns marks those of the elements whose modulus is at least a threshold.
func (l *level) freeUnknowns(threshold float32) []bool {
	taken := make([]bool, l.size(2))
	l.eachElement(func(i, row int) {
		if l.moduli[l.start(row, l.moments)+i] >= threshold {
			for _, place := range l.unknownsOf(i, row) {
				taken[place] = true
			}
		}
	})
	if l.finer == nil {
		for _, held := range l.solver.supports {
			taken[l.place(held.i, held.row, held.component)] = false
		}
	}
	return taken
}

// planDirect takes the free unknowns of the elements whose modulus is at least a threshold.
func planDirect(l *level, threshold float32) *direct {
	o := order{layout: &l.layout, taken: l.freeUnknowns(threshold)}
	if grid := (block{{0, l.cells[0] + 1}, {0, l.rows()}}); l.isNarrow() {
		o.add(grid)
	} else {
		o.dissect(grid)
	}
	d := &direct{level: l, places: o.places, numbers: slices.Repeat([]int32{none}, l.size(2)), matrices: matricesOf(l.element)}
	for number, place := range d.places {
		d.numbers[place] = int32(number)
	}
	cliques := func(visit func(unknowns []int32)) {
		var numbers [elementSize]int32
		l.eachElement(func(i, row int) {
			numbers = d.numbersOf(i, row)
			visit(numbers[:])
		})
	}
	if l.isNarrow() {
		d.matrix = cholesky.NewBand(len(d.places), cliques)
	} else {
		d.matrix = cholesky.NewSparse(o.ends, cliques)
	}
	d.vector = d.matrix.NewVector()
	return d
}

func (d *direct) numbersOf(i, row int) (numbers [elementSize]int32) {
	for k, place := range d.level.unknownsOf(i, row) {
		numbers[k] = d.numbers[place]
	}
	return numbers
}

func (d *direct) factor() {
	if d.factored {
		return
	}
	d.matrix.Clear()
	d.level.eachElement(d.addElement)
	for _, term := range d.level.springs.terms {
		// A spring among absent voxels has no stiffness, and may have no entry.
		if row, column := d.numbers[term.row], d.numbers[term.column]; column != none && row >= column && term.value != 0 {
			d.matrix.Column(column)[d.matrix.Index(row, column)] += float64(term.value)
		}
	}
	d.matrix.Factor()
	d.factored = true
}

// addElement works in float64, where the rigid motions of a stiff island stay free of energy.
func (d *direct) addElement(i, row int) {
	l, numbers := d.level, d.numbersOf(i, row)
	at := l.start(row, l.moments) + i
	var m [momentCount]float64
	if l.finer == nil {
		m[0] = l.solver.moduli[at]
	} else {
		for k := range m {
			m[k] = float64(l.moduli[at+k*l.line])
		}
	}
	for a, column := range &numbers {
		if column == none {
			continue
		}
		entries := d.matrix.Column(column)
		for b, number := range &numbers {
			if number < column {
				continue
			}
			k := &d.matrices[a][b]
			entry := k[0] * m[0]
			if l.finer != nil {
				entry += k[1]*m[1] + k[2]*m[2] + (k[3]*m[3] + k[4]*m[4] + k[5]*m[5])
			}
			entries[d.matrix.Index(number, column)] += entry
		}
	}
}

// correct adds the solution for the right side b to x.
func (d *direct) correct(x, b []float32) {
	for number, place := range d.places {
		d.vector[number] = float64(b[place])
	}
	d.matrix.Solve(d.vector)
	for number, place := range d.places {
		x[place] += float32(d.vector[number])
	}
}
