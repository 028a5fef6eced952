package solver

import (
	"context"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Physics is what a device can do besides its tensor kernels. All buffers are float64, and results come first.
type Physics interface {
	// NewEngine prepares to solve structures of one shape, physics and number of load cases.
	NewEngine(structures []*Structure, settings Settings) Engine
	// Stress takes displacements [design, case, node, 3] to solid stresses [design, case, voxel, 6].
	Stress(stress, u backend.Buffer, bodies []Body)
	StressGradient(du, dstress backend.Buffer, bodies []Body)
	VonMises(y, stress backend.Buffer)
	VonMisesGradient(dstress, dy, stress, y backend.Buffer)
	// Connected writes, for each design, 1 if all its loads reach supports through voxels above 0.5, else 0.
	Connected(y, density backend.Buffer, designs []*Anchors)
}

// An Engine solves Ku = f for a batch. Fields of voxels are [design, voxel], and nodal ones
// [design, case, node, unknown]. Each solve starts from the one before.
type Engine interface {
	// Assemble takes each voxel's modulus as a share of its body's. It keeps no reference to the buffer.
	Assemble(moduli backend.Buffer)
	// Solve adds extra, which may be nil, to the structures' loads. It returns a report per design and case.
	Solve(ctx context.Context, extra backend.Buffer) ([]Report, error)
	// SetRough changes Settings.Rough, and keeps the solutions.
	SetRough(rough float64)
	// Solution writes the last solve's u.
	Solution(u backend.Buffer)
	// WorkGradient writes the gradient of Σ weight·fᵀu at fixed loads, which is −Σ weight·uᵀ(∂K/∂θ)u. There is a weight
	// per design and case.
	WorkGradient(gradient backend.Buffer, slope Slope, weights []float64)
	// Adjoint solves Kλ = du, writes λ to dload unless that is nil, and writes −Σ λᵀ(∂K/∂θ)u to gradient.
	Adjoint(ctx context.Context, gradient, dload backend.Buffer, slope Slope, du backend.Buffer) error
	// State returns the solutions and adjoints that the next solves start from, in the engine's own layout.
	// SetState takes them back, and reports whether they fit.
	State() []float64
	SetState(state []float64) bool
	Close()
}

// A RowEngine is the processor's engine for one design. It can also trade a row of voxels at a time, so that its caller
// needs no array the size of the grid. It calls back from several threads, and may leave out rows that are wholly absent.
type RowEngine interface {
	Engine
	// Axes gives the grid's axis along which a row runs, and then those that j and k count along.
	Axes() [3]int
	// AssembleRows is Assemble. The moduli of absent voxels need not be filled in.
	AssembleRows(fill func(j, k int, moduli []float64))
	// EnergyRows gives each voxel's Σ weight·uᵀKu at a modulus of 1, with a weight per case. That of an absent one means nothing.
	EnergyRows(weights []float64, take func(j, k int, energies []float64))
}

// Slope is the derivative of each voxel's modulus by whatever θ the caller made it from: Scale·Field[voxel]. An engine
// applies it as it goes, which saves a pass over the gradient.
type Slope struct {
	Scale float64
	Field backend.Buffer
}
