// Package cholesky factorises a symmetric matrix that is a band, or is sparse with dense groups of columns, as nested
// dissection leaves it (George 1973, SIAM J. Numer. Anal. 10, 345).
//
// Four columns form a panel, which is stored from its diagonal down, one column after the other. Zeros follow each
// column, so that the kernels can run in whole vectors:
//
//	d . . .   ┐
//	l d . .   │ the block, whose d hold the reciprocals of L's diagonal
//	l l d .   │
//	l l l d   ┘
//	l l l l   the later rows of the panel's own front
//	l l l l   the front's border
//	0 0 0 0   padding
//
// A front is a run of panels, and its border lists the rows beyond it in which they have entries. A band is one front
// without a border, whose panels end where the band does.
package cholesky

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// Clear sets all entries to zero.
func (m *Matrix) Clear() {
	if m.values != nil {
		clear(m.values)
		return
	}
	m.values = make([]float64, m.size)
	m.diagonal = make([]float64, Width*len(m.panels))
	tallest, widestBorder := 0, 0
	for _, f := range m.fronts {
		tallest = max(tallest, f.height())
		widestBorder = max(widestBorder, len(f.border))
	}
	m.local = make([]float64, tallest+run)
	m.update = make([]float64, Width*roundUp(widestBorder, run))
	m.targets = make([]int32, widestBorder)
}

// Column returns a column's entries, from the diagonal down.
func (m *Matrix) Column(j int32) []float64 {
	p, within := &m.panels[j/Width], int(j%Width)
	return m.values[p.start+within*p.stride():][within:p.height]
}

// Index is the place of a row in a Column.
func (m *Matrix) Index(row, column int32) int32 {
	if len(m.fronts) == 1 {
		return row - column
	}
	return m.indexInFront(row, column)
}

// Factor replaces the matrix by L, where LLᵀ is the matrix. An unknown without a positive pivot is held at zero.
func (m *Matrix) Factor() {
	for j := range m.diagonal {
		m.diagonal[j] = m.Column(int32(j))[0]
	}
	for _, f := range m.fronts {
		panels := m.panelsOf(f)
		for i, p := range panels {
			values, stride := m.values[p.start:], p.stride()
			factorBlock(values, stride, m.diagonal[int(f.first)+i*Width:])
			kernels.PanelDivide(values[Width:], values, stride, roundUp(p.height-Width, run))
			for row := Width; row < min(p.height, f.columns()-i*Width); row += Width {
				target := panels[i+row/Width]
				kernels.PanelUpdate(m.values[target.start:], values[row:], values[row:], target.stride(), stride, roundUp(p.height-row, run))
			}
		}
		m.updateBorder(f)
	}
}

// leastPivot is the share of a diagonal entry below which a pivot is only rounding.
const leastPivot = 1e-15

func factorBlock(block []float64, stride int, diagonal []float64) {
	for j := range Width {
		column := block[j*stride:][:Width]
		reciprocal := 0.0
		if column[j] > leastPivot*diagonal[j] {
			reciprocal = 1 / math.Sqrt(column[j])
		}
		column[j] = reciprocal
		for i := j + 1; i < Width; i++ {
			column[i] *= reciprocal
		}
		for k := j + 1; k < Width; k++ {
			for i := k; i < Width; i++ {
				block[k*stride+i] -= column[i] * column[k]
			}
		}
	}
}

// updateBorder takes a factorised front's share from the columns of its border. It forms four of them at a time without
// gaps, and then spreads their entries to where the later fronts keep them.
func (m *Matrix) updateBorder(f front) {
	var owner front
	for first := 0; first < len(f.border); first += Width {
		stride := roundUp(len(f.border)-first, run)
		clear(m.update[:Width*stride])
		for i, p := range m.panelsOf(f) {
			rows := m.values[p.start+f.columns()-i*Width+first:]
			kernels.PanelUpdate(m.update, rows, rows, stride, p.stride(), stride)
		}
		for j := first; j < min(first+Width, len(f.border)); j++ {
			column := f.border[j]
			if column >= owner.end {
				owner = m.frontOf(column)
				owner.locate(m.targets[j:], f.border[j:])
			}
			entries, update, diagonal := m.Column(column), m.update[(j-first)*(stride+1):], m.targets[j]
			for i, target := range m.targets[j:len(f.border)] {
				entries[target-diagonal] += update[i]
			}
		}
	}
}

// NewVector returns zeros for Solve, one per column.
func (m *Matrix) NewVector() []float64 { return make([]float64, Width*len(m.panels)) }

// Solve replaces a right side by the solution.
func (m *Matrix) Solve(vector []float64) {
	for _, f := range m.fronts {
		local := m.gather(f, vector)
		for i, p := range m.panelsOf(f) {
			m.forward(p, local[i*Width:])
		}
		copy(vector[f.first:f.end], local)
		for i, row := range f.border {
			vector[row] = local[f.columns()+i]
		}
	}
	for k := len(m.fronts) - 1; k >= 0; k-- {
		f := m.fronts[k]
		local, panels := m.gather(f, vector), m.panelsOf(f)
		for i := len(panels) - 1; i >= 0; i-- {
			m.backward(panels[i], local[i*Width:])
		}
		copy(vector[f.first:f.end], local)
	}
}

// gather returns the values of a front's rows, and zeros after them.
func (m *Matrix) gather(f front, vector []float64) []float64 {
	local := m.local[:f.height()+run]
	border := local[copy(local, vector[f.first:f.end]):]
	for i, row := range f.border {
		border[i] = vector[row]
	}
	clear(border[len(f.border):])
	return local
}

func (m *Matrix) columnsOf(p panel) (a, b, c, d []float64) {
	values, stride := m.values[p.start:], p.stride()
	return values, values[stride:], values[2*stride:], values[3*stride:]
}

// forward is one panel's step of dividing by L.
func (m *Matrix) forward(p panel, x []float64) {
	a, b, c, d := m.columnsOf(p)
	x[0] *= a[0]
	x[1] = (x[1] - a[1]*x[0]) * b[1]
	x[2] = (x[2] - a[2]*x[0] - b[2]*x[1]) * c[2]
	x[3] = (x[3] - a[3]*x[0] - b[3]*x[1] - c[3]*x[2]) * d[3]
	simd.SubtractFour(x[Width:][:roundUp(p.height-Width, run)], a[Width:], b[Width:], c[Width:], d[Width:], x)
}

// backward is one panel's step of dividing by Lᵀ.
func (m *Matrix) backward(p panel, x []float64) {
	a, b, c, d := m.columnsOf(p)
	sumA, sumB, sumC, sumD := simd.Dot4(x[Width:][:roundUp(p.height-Width, run)], a[Width:], b[Width:], c[Width:], d[Width:])
	x[3] = (x[3] - sumD) * d[3]
	x[2] = (x[2] - sumC - c[3]*x[3]) * c[2]
	x[1] = (x[1] - sumB - b[3]*x[3] - b[2]*x[2]) * b[1]
	x[0] = (x[0] - sumA - a[3]*x[3] - a[2]*x[2] - a[1]*x[1]) * a[0]
}
