package multigrid

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/skyline"
)

// direct solves exactly for some of a level's nodes, with the others held at zero.
type direct struct {
	level    *level
	places   []int // of the unknowns in a field
	elements []directElement
	first    []int
	matrix   *skyline.Matrix
	x        []float64
}

type directElement struct {
	place    int
	unknowns [24]int
}

// planDirect numbers the free components of the given nodes. It does not allocate the matrix yet.
func planDirect(l *level, nodes []int) *direct {
	d := &direct{level: l}
	number := make([]int32, 3*l.Component) // one more than the unknown's, -1 if fixed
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
	var offsets [24]int
	for i := range offsets {
		offsets[i] = i%3*l.Component + l.cornerOffset(i/3)
	}
	each(l.cells, func(at [3]int) {
		e, lowest := directElement{place: l.index(at)}, len(d.places)
		for i, offset := range offsets {
			e.unknowns[i] = int(number[e.place+offset]) - 1
			if e.unknowns[i] >= 0 {
				lowest = min(lowest, e.unknowns[i])
			}
		}
		if lowest == len(d.places) {
			return
		}
		d.elements = append(d.elements, e)
		for _, unknown := range e.unknowns {
			if unknown >= 0 {
				d.first[unknown] = min(d.first[unknown], lowest)
			}
		}
	})
	return d
}

// bandedNodes lists all nodes with the shortest axis running fastest.
func (l layout) bandedNodes() []int {
	axes := []int{0, 1, 2}
	slices.SortStableFunc(axes, func(a, b int) int { return cmp.Compare(l.cells[a], l.cells[b]) })
	var nodes []int
	each(lattice.Nodes([3]int{l.cells[axes[0]], l.cells[axes[1]], l.cells[axes[2]]}), func(sorted [3]int) {
		var at [3]int
		at[axes[0]] = sorted[0]
		at[axes[1]] = sorted[1]
		at[axes[2]] = sorted[2]
		nodes = append(nodes, l.index(at))
	})
	return nodes
}

func (d *direct) factor() {
	if d.matrix == nil {
		d.matrix = skyline.New(d.first)
		d.x = make([]float64, d.matrix.Len())
	}
	l := d.level
	d.matrix.Clear()
	var stiffness [24 * 24]float64
	for i := range d.elements {
		e := &d.elements[i]
		clear(stiffness[:])
		for m, matrix := range l.matrices {
			simd.AddScaled(stiffness[:], stiffness[:], matrix, float64(l.modulus[l.lead()+m*l.Component+e.place]))
		}
		d.matrix.AddDense(e.unknowns[:], stiffness[:])
	}
	for i := 0; l.springs != nil && i < len(d.places); i++ {
		d.matrix.Add(i, i, float64(l.springs[d.places[i]]))
	}
	d.matrix.Factor()
}

// correct adds the solution for the right side b to x.
func (d *direct) correct(x, b []float32) {
	for i, place := range d.places {
		d.x[i] = float64(b[place])
	}
	d.matrix.Solve(d.x)
	for i, place := range d.places {
		x[place] += float32(d.x[i])
	}
}

// stiffNodes lists, in an order fit for factorising, the nodes of the elements whose modulus is at least threshold.
func (l *level) stiffNodes(threshold float32) []int {
	stiff := make([]bool, l.Component)
	var nodes []int
	each(l.cells, func(at [3]int) {
		for corner := 0; corner < 8 && l.modulus[l.lead()+l.index(at)] >= threshold; corner++ {
			if node := l.index(at) + l.cornerOffset(corner); !stiff[node] {
				stiff[node], nodes = true, append(nodes, node)
			}
		}
	})
	return skyline.Order(nodes, l.Component, func(node int, visit func(int)) {
		at := [3]int{node % l.Plane % l.Row, node % l.Plane / l.Row, node / l.Plane}
		each([3]int{3, 3, 3}, func(step [3]int) {
			other := [3]int{at[0] + step[0] - 1, at[1] + step[1] - 1, at[2] + step[2] - 1}
			if lattice.Inside(lattice.Nodes(l.cells), other) && stiff[l.index(other)] {
				visit(l.index(other))
			}
		})
	})
}
