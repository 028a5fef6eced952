package tensor

import (
	"fmt"
	"math"
	"sync"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Entry is one value of a sparse matrix. Entries at the same place add up.
type Entry struct {
	Row, Column int
	Value       float64
}

// Sparse is a constant matrix that works on any device.
type Sparse struct{ voxelMap }

// NewSparse builds a matrix from entries in any order.
func NewSparse(rows, columns int, entries []Entry) *Sparse {
	if max(rows, columns, len(entries)) >= math.MaxInt32 {
		panic("tensor: a sparse matrix has fewer than 2³¹ rows, columns and entries")
	}
	m := &backend.VoxelMap{Inputs: columns, Start: make([]int32, rows+2), Source: make([]int32, len(entries)), Weight: make([]float64, len(entries))}
	for _, e := range entries {
		if uint(e.Row) >= uint(rows) || uint(e.Column) >= uint(columns) {
			panic(fmt.Sprintf("tensor: entry %v is outside a %d×%d matrix", e, rows, columns))
		}
		m.Start[e.Row+2]++
	}
	for row := range rows {
		m.Start[row+2] += m.Start[row+1]
	}
	for _, e := range entries {
		at := &m.Start[e.Row+1]
		m.Source[*at], m.Weight[*at] = int32(e.Column), e.Value
		*at++
	}
	m.Start = m.Start[:rows+1]
	return &Sparse{voxelMap{m, sync.OnceValue(m.Transpose)}}
}

// Apply multiplies x, read as [column, channel], and returns [row, channel].
func (s *Sparse) Apply(x *Tensor) *Tensor {
	channels := x.Len() / s.forward.Inputs
	if channels*s.forward.Inputs != x.Len() {
		panic(fmt.Sprintf("tensor: a matrix of %d columns cannot multiply shape %v", s.forward.Inputs, x.shape))
	}
	return s.apply(x, channels, s.forward.Outputs(), channels)
}
