// Package skyline factorises sparse symmetric positive definite matrices whose entries hug the diagonal.
//
// Each row is stored from its first entry that is not zero up to the diagonal, and the Cholesky factor fills nothing
// outside that profile (George and Liu 1981, Computer Solution of Large Sparse Positive Definite Systems, chapter 4).
// Rows come in blocks that share both ends. With blocks of 2, where x is an entry and o a stored zero:
//
//	x o
//	x x
//	x x x o        first[1] = 0
//	o x x x
//	    o x x o    first[2] = 2
//	    o o x x
//
// It is here because gonum's banded Cholesky is several times slower, and needs one bandwidth for all rows.
package skyline

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
)

// block rows share their first and last stored column, so that every product is of whole vectors.
const block = 8

// Matrix stores the lower triangle, and after Factor its Cholesky factor.
type Matrix struct {
	// LostPivot is the share of its diagonal entry at which a pivot is all rounding. That entry then takes its place, which
	// keeps the result a valid preconditioner.
	LostPivot float64

	first   []int // per block
	rows    [][]float64
	values  []float64
	inverse []float64 // of the factor's diagonal, which is not in rows
	size    int
}

func blockStarts(first []int) []int {
	var starts []int
	for rows := range slices.Chunk(first, block) {
		starts = append(starts, slices.Min(rows)/block*block)
	}
	return starts
}

// Cost returns the stored values and the multiplications of a factorisation, given each row's first column.
func Cost(first []int) (values, work float64) {
	for b, start := range blockStarts(first) {
		width := float64((b+1)*block - start)
		values += block * width
		work += block * width * width / 2
	}
	return values, work
}

// New returns a zero matrix, given each row's first column.
func New(first []int) *Matrix {
	stored, _ := Cost(first)
	m := &Matrix{first: blockStarts(first), values: make([]float64, int(stored)), size: len(first), LostPivot: 1e-14}
	rest := m.values
	for i := range block * len(m.first) {
		width := (i/block+1)*block - m.first[i/block]
		m.rows = append(m.rows, rest[:width])
		rest = rest[width:]
	}
	m.inverse = make([]float64, len(m.rows))
	return m
}

// Len is the length of the vectors that Solve takes: the size, rounded up.
func (m *Matrix) Len() int { return len(m.rows) }

// Clear sets every entry to zero.
func (m *Matrix) Clear() { clear(m.values) }

// Add adds to an entry on or below the diagonal.
func (m *Matrix) Add(row, column int, value float64) { m.rows[row][column-m.first[row/block]] += value }

// AddDense adds a dense symmetric matrix at the given unknowns, skipping negative ones.
func (m *Matrix) AddDense(unknowns []int, dense []float64) {
	for i, row := range unknowns {
		if row < 0 {
			continue
		}
		values := m.rows[row]
		first := m.first[row/block]
		source := dense[i*len(unknowns):]
		for j, column := range unknowns {
			if uint(column) <= uint(row) {
				values[column-first] += source[j]
			}
		}
	}
}

// Factor replaces the matrix A by L, with A = LLᵀ:
//
//	Lᵢⱼ = (Aᵢⱼ − Σₖ Lᵢₖ·Lⱼₖ) / Lⱼⱼ,   Lⱼⱼ = √(Aⱼⱼ − Σₖ Lⱼₖ²),   k < j < i
//
// It takes four rows at a time, so that each earlier row is read once for all four. The products run over whole
// blocks. That adds nothing wrong, since row j has zeros from its diagonal on.
func (m *Matrix) Factor() {
	for i := 0; i < len(m.rows); i += 4 {
		first, four := m.first[i/block], m.rows[i:i+4]
		for j := first; j < i+4; j++ {
			if j >= i {
				m.pivot(j)
			}
			start := max(first, m.first[j/block])
			var dots [4]float64
			dots[0], dots[1], dots[2], dots[3] = simd.Dot4(m.rows[j][start-m.first[j/block]:],
				four[0][start-first:], four[1][start-first:], four[2][start-first:], four[3][start-first:])
			for r := max(0, j-i+1); r < 4; r++ {
				four[r][j-first] = (four[r][j-first] - dots[r]) * m.inverse[j]
			}
		}
	}
}

func (m *Matrix) pivot(j int) {
	row := m.rows[j]
	diagonal := row[j-m.first[j/block]]
	row[j-m.first[j/block]] = 0
	pivot := diagonal - simd.Dot(row, row)
	if pivot <= m.LostPivot*diagonal {
		pivot = diagonal
	}
	m.inverse[j] = 0
	if pivot > 0 {
		m.inverse[j] = 1 / math.Sqrt(pivot)
	}
}

// Solve overwrites x, of length Len, with the solution. Empty rows give zero.
func (m *Matrix) Solve(x []float64) {
	clear(x[m.size:])
	m.forward(x)
	m.backward(x)
}

// forward solves Ly = x in place, a block at a time: first the part left of the block, then its own triangle.
func (m *Matrix) forward(x []float64) {
	for i := 0; i < len(m.rows); i += block {
		first, rows := m.first[i/block], m.rows[i:i+block]
		var dots [block]float64
		dots[0], dots[1], dots[2], dots[3] = simd.Dot4(x[first:i], rows[0], rows[1], rows[2], rows[3])
		dots[4], dots[5], dots[6], dots[7] = simd.Dot4(x[first:i], rows[4], rows[5], rows[6], rows[7])
		for r, row := range rows {
			for c, v := range row[i-first:][:r] {
				dots[r] += v * x[i+c]
			}
			x[i+r] = (x[i+r] - dots[r]) * m.inverse[i+r]
		}
	}
}

// backward solves Lᵀy = x in place.
func (m *Matrix) backward(x []float64) {
	for i := len(m.rows) - block; i >= 0; i -= block {
		first, rows := m.first[i/block], m.rows[i:i+block]
		for r := block - 1; r >= 0; r-- {
			x[i+r] *= m.inverse[i+r]
			for c, v := range rows[r][i-first:][:r] {
				x[i+c] -= v * x[i+r]
			}
		}
		simd.SubtractFour(x[first:i], rows[0], rows[1], rows[2], rows[3], x[i:])
		simd.SubtractFour(x[first:i], rows[4], rows[5], rows[6], rows[7], x[i+4:])
	}
}
