package packed

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
)

// A layout lists the voxels that are not void, row by row, in the solver's order of the axes. Row j of plane k has runs:
//
//	row      . . x x x . . x x .      runs {2, 3} and {7, 2}
//	array    … x x x x x …            from starts[row] to starts[row+1]
type layout struct {
	// axes has the grid's axis behind each of ours, cells its size, and strides its step in an array of the whole grid.
	axes, cells, strides [3]int
	runs                 [][]run
	starts               []int
}

type run struct{ first, length int }

func newLayout(shape, axes [3]int, present func(voxel int) bool) *layout {
	l := &layout{axes: axes, starts: []int{0}}
	for a, axis := range axes {
		l.cells[a] = shape[axis]
		l.strides[a] = [3]int{shape[1] * shape[2], shape[2], 1}[axis]
	}
	size := 0
	for row := range l.cells[1] * l.cells[2] {
		var runs []run
		origin := l.origin(row)
		for i := range l.cells[0] {
			if !present(origin + i*l.strides[0]) {
				continue
			}
			if len(runs) == 0 || runs[len(runs)-1].end() != i {
				runs = append(runs, run{first: i})
			}
			runs[len(runs)-1].length++
			size++
		}
		l.runs = append(l.runs, runs)
		l.starts = append(l.starts, size)
	}
	return l
}

func (r run) end() int { return r.first + r.length }

func (l *layout) size() int { return l.starts[len(l.runs)] }

func (l *layout) row(j, k int) int { return k*l.cells[1] + j }

// origin is the number in the grid of a row's first voxel.
func (l *layout) origin(row int) int {
	return row%l.cells[1]*l.strides[1] + row/l.cells[1]*l.strides[2]
}

// of is a row's part of an array.
func (l *layout) of(values []float64, row int) []float64 {
	return values[l.starts[row]:l.starts[row+1]]
}

// eachRun visits a row's runs, each with its place in an array.
func (l *layout) eachRun(row int, visit func(r run, place int)) {
	place := l.starts[row]
	for _, r := range l.runs[row] {
		visit(r, place)
		place += r.length
	}
}

// voxelsPerTask is enough work to be worth handing to another thread.
const voxelsPerTask = 4096

// eachRow visits the rows that are not empty, in parallel.
func (l *layout) eachRow(visit func(row int)) {
	rowsPerTask := max(1, voxelsPerTask/l.cells[0])
	parallel.Tasks((len(l.runs)+rowsPerTask-1)/rowsPerTask, func(task int) {
		for row := task * rowsPerTask; row < min((task+1)*rowsPerTask, len(l.runs)); row++ {
			if len(l.runs[row]) > 0 {
				visit(row)
			}
		}
	})
}

// eachVoxel visits each place in an array with its voxel's number in the grid, in parallel.
func (l *layout) eachVoxel(visit func(place, voxel int)) {
	l.eachRow(func(row int) {
		origin := l.origin(row)
		l.eachRun(row, func(r run, place int) {
			for i := range r.length {
				visit(place+i, origin+(r.first+i)*l.strides[0])
			}
		})
	})
}

// even averages an array with its mirror image along one of our axes. The runs must be symmetric.
func (l *layout) even(values []float64, axis int) {
	l.eachRow(func(row int) {
		j, k := row%l.cells[1], row/l.cells[1]
		image := [3]int{row, l.row(l.cells[1]-1-j, k), l.row(j, l.cells[2]-1-k)}[axis]
		here, there := l.of(values, row), l.of(values, image)
		switch {
		case axis == 0:
			for i, last := 0, len(here)-1; i < last-i; i++ {
				here[i] = (here[i] + here[last-i]) / 2
				here[last-i] = here[i]
			}
		case row < image:
			for i := range here {
				here[i] = (here[i] + there[i]) / 2
			}
			copy(there, here)
		}
	})
}
