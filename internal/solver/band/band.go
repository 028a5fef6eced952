// Package band is the Cholesky factorisation of a symmetric matrix whose band varies in width.
//
// Four columns form a panel, which is stored from its diagonal down, one column after the other. Zeros follow each
// column, so that the kernels can run in whole vectors:
//
//	d . . .   ┐
//	l d . .   │ the block, whose d hold the reciprocals of L's diagonal
//	l l d .   │
//	l l l d   ┘
//	l l l l   the rest of the panel's height, a multiple of four
//	0 0 0 0   padding
package band

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

const (
	// width is the columns of a panel.
	width = 4
	// run divides the length of every kernel's call.
	run = 16
	// leastPivot is the share of a diagonal entry below which a pivot is only rounding.
	leastPivot = 1e-15
)

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

type panel struct{ start, height int }

func (p panel) stride() int { return p.height + run - width }

// Matrix holds a lower triangle, and after Factor its factor.
type Matrix struct {
	panels           []panel
	size             int
	values, diagonal []float64
}

// New plans a matrix in which column j has no entry below row last[j]. It takes no room until Clear.
func New(last []int32) *Matrix {
	m := &Matrix{panels: make([]panel, roundUp(len(last), width)/width)}
	end := 0
	for i := range m.panels {
		first := i * width
		for _, row := range last[first:min(first+width, len(last))] {
			end = max(end, int(row)+1, first+width)
		}
		m.panels[i] = panel{start: m.size, height: roundUp(end, width) - first}
		m.size += width * m.panels[i].stride()
	}
	return m
}

// Values counts what the matrix stores.
func (m *Matrix) Values() int { return m.size }

// Work estimates the multiplications of Factor.
func (m *Matrix) Work() (work float64) {
	for _, p := range m.panels {
		work += width * ColumnWork(p.height)
	}
	return work
}

// ColumnWork is the share of Work of a column of a height. Calling a kernel costs as much as some rows of it.
func ColumnWork(height int) float64 {
	const rowsPerCall = 48
	return float64(height * (height/2 + rowsPerCall))
}

// Clear sets all entries to zero.
func (m *Matrix) Clear() {
	if m.values == nil {
		m.values = make([]float64, m.size)
		m.diagonal = make([]float64, width*len(m.panels))
		return
	}
	clear(m.values)
}

// Column returns a column's entries, from the diagonal down.
func (m *Matrix) Column(j int) []float64 {
	p, within := m.panels[j/width], j%width
	return m.values[p.start+within*p.stride():][within:p.height]
}

// Factor replaces the matrix by L, where LLᵀ is the matrix. An unknown without a positive pivot is held at zero.
func (m *Matrix) Factor() {
	for j := range m.diagonal {
		m.diagonal[j] = m.Column(j)[0]
	}
	for i, p := range m.panels {
		values, stride := m.values[p.start:], p.stride()
		factorBlock(values, stride, m.diagonal[i*width:])
		kernels.PanelDivide(values[width:], values, stride, roundUp(p.height-width, run))
		for row := width; row < p.height; row += width {
			target := m.panels[i+row/width]
			kernels.PanelUpdate(m.values[target.start:], values[row:], values[row:], target.stride(), stride, roundUp(p.height-row, run))
		}
	}
}

func factorBlock(block []float64, stride int, diagonal []float64) {
	for j := range width {
		column := block[j*stride:][:width]
		reciprocal := 0.0
		if column[j] > leastPivot*diagonal[j] {
			reciprocal = 1 / math.Sqrt(column[j])
		}
		column[j] = reciprocal
		for i := j + 1; i < width; i++ {
			column[i] *= reciprocal
		}
		for k := j + 1; k < width; k++ {
			for i := k; i < width; i++ {
				block[k*stride+i] -= column[i] * column[k]
			}
		}
	}
}

// NewVector returns zeros for Solve: one per unknown, and padding.
func (m *Matrix) NewVector() []float64 { return make([]float64, width*len(m.panels)+run) }

func (m *Matrix) columns(p panel) (a, b, c, d []float64) {
	values, stride := m.values[p.start:], p.stride()
	return values, values[stride:], values[2*stride:], values[3*stride:]
}

// Solve replaces a right side by the solution.
func (m *Matrix) Solve(vector []float64) {
	for i, p := range m.panels {
		a, b, c, d := m.columns(p)
		x := vector[i*width:]
		x[0] *= a[0]
		x[1] = (x[1] - a[1]*x[0]) * b[1]
		x[2] = (x[2] - a[2]*x[0] - b[2]*x[1]) * c[2]
		x[3] = (x[3] - a[3]*x[0] - b[3]*x[1] - c[3]*x[2]) * d[3]
		simd.SubtractFour(x[width:][:roundUp(p.height-width, run)], a[width:], b[width:], c[width:], d[width:], x)
	}
	for i := len(m.panels) - 1; i >= 0; i-- {
		p := m.panels[i]
		a, b, c, d := m.columns(p)
		x := vector[i*width:]
		sumA, sumB, sumC, sumD := simd.Dot4(x[width:][:roundUp(p.height-width, run)], a[width:], b[width:], c[width:], d[width:])
		x[3] = (x[3] - sumD) * d[3]
		x[2] = (x[2] - sumC - c[3]*x[3]) * c[2]
		x[1] = (x[1] - sumB - b[3]*x[3] - b[2]*x[2]) * b[1]
		x[0] = (x[0] - sumA - a[3]*x[3] - a[2]*x[2] - a[1]*x[1]) * a[0]
	}
}
