package backend

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
)

// UnaryOp names a function of one value and the parameters A and B.
type UnaryOp int32

// The functions of one value.
const (
	Affine   UnaryOp = iota // A·x + B
	Clamp                   // to [A, B]
	Power                   // x^A, with slope 0 where it would be infinite
	Exp                     // eˣ
	Log                     // at least A
	Sigmoid                 // 1 / (1 + e⁻ˣ)
	Tanh                    // hyperbolic tangent
	Softplus                // log(1 + eˣ)
	ReLU                    // max(x, 0)
	Abs                     // |x|
	Above                   // 1 if x > A, else 0
	Project                 // smoothed step of sharpness A at B
	Asinh                   // inverse hyperbolic sine
	Sin                     // sin(x + A)
)

// Unary is a function of one value.
type Unary struct {
	Op   UnaryOp
	A, B float64
}

// BinaryOp names a function of two values.
type BinaryOp int32

// The functions of two values.
const (
	Add     BinaryOp = iota // x + y
	Sub                     // x − y
	Mul                     // x·y
	Div                     // x / y
	Equal                   // 1 or 0
	Smaller                 // the smaller one, or NaN if either is
	Larger                  // the larger one, or NaN if either is
)

// ReduceOp names a way to fold an axis.
type ReduceOp int32

// The folds.
const (
	Sum ReduceOp = iota // adds the values
	Max                 // keeps the largest
)

// View reads a buffer as three axes.
type View struct{ Outer, Middle, Inner int }

// Block is Rows stretches of Width values.
type Block struct{ Rows, Width, FromStart, FromStride, ToStart, ToStride int }

// VoxelMap is a sparse matrix in compressed rows that takes Inputs voxels to len(Start)-1.
type VoxelMap struct {
	Inputs int
	Start  []int32
	Source []int32
	Weight []float64
}

// Outputs is the number of rows.
func (m *VoxelMap) Outputs() int { return len(m.Start) - 1 }

// Transpose returns the adjoint map.
func (m *VoxelMap) Transpose() *VoxelMap {
	t := &VoxelMap{
		Inputs: m.Outputs(), Start: make([]int32, m.Inputs+1),
		Source: make([]int32, len(m.Source)), Weight: make([]float64, len(m.Source)),
	}
	for _, source := range m.Source {
		t.Start[source+1]++
	}
	for i := range m.Inputs {
		t.Start[i+1] += t.Start[i]
	}
	filled := make([]int32, m.Inputs)
	for row := range m.Outputs() {
		for k := m.Start[row]; k < m.Start[row+1]; k++ {
			at := t.Start[m.Source[k]] + filled[m.Source[k]]
			filled[m.Source[k]]++
			t.Source[at], t.Weight[at] = int32(row), m.Weight[k]
		}
	}
	return t
}

// Tap is one neighbour of a filter. Neighbours outside the grid count as zero.
type Tap struct {
	Offset [3]int
	Weight float64
}

// Conv is a convolution of stride 1 with an odd kernel, zero-padded to keep the shape.
type Conv struct {
	Batch         int
	Shape, Kernel [3]int
	In, Out       int
	// BFloat16 rounds float32 operands to that before they are multiplied. Only the processor knows it.
	BFloat16 bool
}

// Voxels counts the voxels of the whole batch.
func (c Conv) Voxels() int { return c.Batch * lattice.Volume(c.Shape) }

// Pool is a sliding window. Padding never wins.
type Pool struct {
	Batch, Channels                int
	Shape, Kernel, Stride, Padding [3]int
}

// Output is the shape after pooling.
func (p Pool) Output() [3]int {
	var out [3]int
	for a := range out {
		out[a] = (p.Shape[a]+2*p.Padding[a]-p.Kernel[a])/p.Stride[a] + 1
	}
	return out
}

// Norm reads a buffer as [Batch, Voxels, Channels]. Each of the Batch·Groups sets is one group of consecutive
// channels of one batch entry.
type Norm struct {
	Batch, Voxels, Channels, Groups int
	Epsilon                         float64
	ReLU                            bool
	// Frozen says that mean and variance are constants, not the moments of x.
	Frozen bool
}

// AdamStep holds one step's coefficients, with the bias correction folded into Rate and Epsilon.
type AdamStep struct{ Beta1, Beta2, Rate, Epsilon, Keep float64 }

// MultiplierSearch bisects the logarithm of an optimality step's scale, over a range that covers any units.
type MultiplierSearch struct {
	lo, hi float64
}

// MultiplierReach and MultiplierSteps fix the search, so that every device takes the same steps. They cover scales of
// 1e±86, and end within a factor of 1 + 4e-10.
const (
	MultiplierReach = 200.0
	MultiplierSteps = 40
)

// NewMultiplierSearch starts a search.
func NewMultiplierSearch() MultiplierSearch {
	return MultiplierSearch{-MultiplierReach, MultiplierReach}
}

// Scale is the next scale to try.
func (s *MultiplierSearch) Scale() float64 { return math.Exp((s.lo + s.hi) / 2) }

// Report takes whether Scale was too large, and returns whether it was close enough to stop.
func (s *MultiplierSearch) Report(tooLarge bool) bool {
	if middle := (s.lo + s.hi) / 2; tooLarge {
		s.hi = middle
	} else {
		s.lo = middle
	}
	return s.hi-s.lo <= 2*MultiplierReach/(1<<MultiplierSteps)
}
