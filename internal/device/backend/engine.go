package backend

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// Body is a grid of one material.
type Body struct {
	Shape          [3]int
	Edges          [3]float64
	Young, Poisson float64
	PlaneStress    bool
}

// Element is the body's element at a Young's modulus of 1.
func (b Body) Element() hex.Element { return hex.New(b.Edges, b.Poisson, b.PlaneStress) }

// CornerOffsets gives the distance from a voxel's lowest node to each corner in a field [node, 3].
func (b Body) CornerOffsets() (offsets [8]int) {
	for corner := range offsets {
		offsets[corner] = 3 * lattice.Index(lattice.Nodes(b.Shape), lattice.Corner([3]int{}, corner, 1))
	}
	return offsets
}

// StressMatrix takes the 24 corner displacements to the stress of solid material at the centre.
func (b Body) StressMatrix() *[6][24]float64 {
	e := b.Element()
	var s [6][24]float64
	for corner := range 8 {
		slope := func(axis int) float64 { return b.Young * hex.Sign(corner, 1<<axis) * e.Slope(axis) }
		for row, axes := range hex.VoigtAxes {
			i, j := axes[0], axes[1]
			if b.PlaneStress && j == 2 {
				continue
			}
			s[row][3*corner+i] += e.Mu * slope(j)
			s[row][3*corner+j] += e.Mu * slope(i)
			for axis := 0; i == j && axis < 3; axis++ {
				s[row][3*corner+axis] += e.Lambda * slope(axis)
			}
		}
	}
	return &s
}

// Entry is one value of a sparse nodal vector, at index 3·node + axis.
type Entry struct {
	Index int
	Value float64
}

// Structure is a body with its supports and loads.
type Structure struct {
	Body
	// Fixed has, per node, bit a set where axis a is held.
	Fixed []uint8
	// Loads holds each case's forces, without repeats, on axes that are not held.
	Loads [][]Entry
}

// Anchors says which voxels must be joined for the loads to be carried.
type Anchors struct {
	Shape [3]int
	// Supported has, per voxel, bit a set where it is held on axis a.
	Supported []uint8
	Loads     []AnchoredLoad
}

// AnchoredLoad is carried if, on each of its axes, one of its voxels is joined to a support. Unused places are -1.
type AnchoredLoad struct {
	Voxels [8]int32
	Axes   int32
}

// Settings configures an Engine.
type Settings struct {
	Floor, Tolerance float64
	MaxIterations    int
}

// maxStalls is how many restarts may fail to halve the true residual.
const maxStalls = 4

// Exhausted reports whether a solve that misses the tolerance must give up.
func (s Settings) Exhausted(r Report, stalls int) bool {
	return stalls >= maxStalls || r.Iterations >= s.MaxIterations || math.IsNaN(r.Residual)
}

// Target is the residual at which conjugate gradients stop to have their true one measured. Their own, in float32,
// drifts from it by a small share of where it started.
func (s Settings) Target(start Report) float64 { return max(0.95*s.Tolerance, 1e-9*start.Residual) }

// StartScale is the multiple of a starting guess that has the least energy, so that it is never worse than zero.
// It takes fᵀu and uᵀr, and is 1 where scaling is not worth another residual.
func StartScale(work, excess float64) float64 {
	if energy := work - excess; energy > 0 && math.Abs(work/energy-1) > 0.02 {
		return work / energy
	}
	return 1
}

// Report describes one solve of one load case.
type Report struct {
	Iterations int
	// Residual is the true residual over the load, in the 2-norm.
	Residual float64
	// Work is fᵀu.
	Work float64
}

// An Engine solves K(θ)u = f for a batch. Its buffers are float64; densities are [design, voxel] and nodal fields
// [design, case, node, 3]. Each solve starts from the one before.
type Engine interface {
	// Assemble sets the stiffness to Young·(floor + (1 − floor)·θ^penalty).
	Assemble(density Buffer, penalty float64)
	// Solve adds extra, which may be nil, to the structures' loads. It returns a report per design and case.
	Solve(ctx context.Context, extra Buffer) ([]Report, error)
	Displacement(u Buffer)
	// WorkGradient writes the gradient by density of the works' sum, weighted per design and case, at fixed loads.
	WorkGradient(ddensity, density Buffer, weights []float64)
	// Adjoint solves Kλ = du, writes λ to dload unless that is nil, and writes −λᵀ(∂K/∂θ)u to ddensity.
	Adjoint(ctx context.Context, ddensity, dload, density, du Buffer) error
	// State returns the solutions and adjoints that the next solves start from, in the engine's own layout.
	// SetState takes them back, and reports whether they fit.
	State() []float64
	SetState(state []float64) bool
	Close()
}

// ErrNotConverged is wrapped by the error of a solve that missed its tolerance.
var ErrNotConverged = errors.New("the solve did not converge")

// ErrNotFinite says that a density or a load is NaN or infinite.
var ErrNotFinite = errors.New("a density or a load is NaN or infinite")

// NotConverged describes a solve that missed its tolerance.
func NotConverged(r Report, tolerance float64) error {
	return fmt.Errorf("%w: the residual is %.2g after %d iterations and the tolerance is %.2g",
		ErrNotConverged, r.Residual, r.Iterations, tolerance)
}

// DesignError says which design of a batch an error belongs to.
type DesignError struct {
	Design int
	Err    error
}

func (e *DesignError) Error() string { return e.Err.Error() }
func (e *DesignError) Unwrap() error { return e.Err }
