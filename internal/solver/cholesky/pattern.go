package cholesky

import "slices"

const (
	// Width is the columns of a panel.
	Width = 4
	// run divides the length of every kernel's call.
	run = 16
)

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

type panel struct {
	start, height int
	front         int
}

func (p panel) stride() int { return p.height + run - Width }

// A front has the columns from first to before end.
type front struct {
	first, end int32
	// border is sorted.
	border []int32
}

func (f front) columns() int { return int(f.end - f.first) }

func (f front) height() int { return f.columns() + roundUp(len(f.border), Width) }

// locate writes where each of some sorted rows is among the front's own and its border's.
func (f front) locate(places, rows []int32) {
	next := 0
	for i, row := range rows {
		if row < f.end {
			places[i] = row - f.first
			continue
		}
		for f.border[next] < row {
			next++
		}
		places[i] = int32(f.columns() + next)
	}
}

// Matrix holds a lower triangle, and after Factor its factor. It takes no room for them until Clear.
type Matrix struct {
	fronts           []front
	panels           []panel
	size             int
	values, diagonal []float64

	// These are scratch.
	local, update []float64
	targets       []int32
}

func (m *Matrix) addPanel(height, front int) {
	p := panel{start: m.size, height: height, front: front}
	m.panels = append(m.panels, p)
	m.size += Width * p.stride()
}

func (m *Matrix) panelsOf(f front) []panel { return m.panels[f.first/Width : f.end/Width] }

func (m *Matrix) frontOf(column int32) front { return m.fronts[m.panels[column/Width].front] }

func (m *Matrix) indexInFront(row, column int32) int32 {
	f := m.frontOf(column)
	if row < f.end {
		return row - column
	}
	i, _ := slices.BinarySearch(f.border, row)
	return f.end - column + int32(i)
}

// Cliques visits the groups of unknowns that are all coupled, such as an element's. Negative numbers stand for none.
type Cliques func(visit func(unknowns []int32))

// NewBand plans a band, whose width may vary.
func NewBand(columns int, cliques Cliques) *Matrix {
	m := &Matrix{fronts: []front{{end: int32(roundUp(columns, Width))}}}
	last := make([]int32, m.fronts[0].end/Width)
	cliques(func(unknowns []int32) {
		highest := slices.Max(unknowns)
		for _, j := range unknowns {
			if j >= 0 {
				last[j/Width] = max(last[j/Width], highest)
			}
		}
	})
	end := 0
	for i, row := range last {
		end = max(end, roundUp(int(row)+1, Width), (i+1)*Width)
		m.addPanel(end-i*Width, 0)
	}
	return m
}

// NewSparse plans fronts that end before the given columns, which are rising multiples of Width.
func NewSparse(ends []int32, cliques Cliques) *Matrix {
	m := &Matrix{fronts: make([]front, len(ends))}
	var owners []int
	for k, end := range ends {
		m.fronts[k] = front{first: int32(len(owners) * Width), end: end}
		for range m.fronts[k].columns() / Width {
			owners = append(owners, k)
		}
	}
	// Eliminating the first of a clique leaves the others coupled, so a border is a clique too.
	couple := func(unknowns []int32) {
		lowest := int32(-1)
		for _, j := range unknowns {
			if j >= 0 && (lowest < 0 || j < lowest) {
				lowest = j
			}
		}
		for _, j := range unknowns {
			if f := &m.fronts[owners[max(lowest, 0)/Width]]; j >= f.end {
				f.border = append(f.border, j)
			}
		}
	}
	if len(ends) > 0 {
		cliques(couple)
	}
	for k := range m.fronts {
		f := &m.fronts[k]
		slices.Sort(f.border)
		f.border = slices.Clone(slices.Compact(f.border))
		couple(f.border)
		for column := 0; column < f.columns(); column += Width {
			m.addPanel(f.height()-column, k)
		}
	}
	return m
}

// Values counts what the matrix stores.
func (m *Matrix) Values() int { return m.size }

// Work estimates the multiplications of Factor, or what takes as long.
func (m *Matrix) Work() (work float64) {
	const perBorderEntry = 20
	for _, p := range m.panels {
		work += Width * ColumnWork(p.height)
	}
	for _, f := range m.fronts {
		work += perBorderEntry * float64(len(f.border)*len(f.border)/2)
	}
	return work
}

// ColumnWork is the share of Work of a column of a height. Calling a kernel costs as much as some rows of it.
func ColumnWork(height int) float64 {
	const rowsPerCall = 48
	return float64(height) * float64(height/2+rowsPerCall)
}
