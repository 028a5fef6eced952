package fem

import (
	"context"
	"errors"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/tensor"
)

// Solution is one solve of a batch. Its fields are computed on first use. Ask for them, and call Backward, before the
// batch's next Solve. They are those of the density as it was at the solve, whatever happens to that afterwards.
type Solution struct {
	batch   *Batch
	ctx     context.Context // of the adjoint solves, which run inside Backward
	law     law
	density *tensor.Tensor
	// extra is the part of the right side that is on the graph: external minus holding. Each may be nil.
	extra, external, holding *tensor.Tensor
	reports                  []solver.Report

	load, compliance, general, displacement, voxelDisplacement, stress, vonMises *tensor.Tensor

	solidVonMises *tensor.Tensor
	bucklings     []*Buckling
	// scratch is what else Release frees.
	scratch []*tensor.Tensor
}

var errStale = errors.New("fem: the batch has been solved again or closed since this solution")

// Solve finds the displacements of every design under each of its load cases.
func (b *Batch) Solve(ctx context.Context, density *tensor.Tensor) (*Solution, error) {
	return b.SolveWith(ctx, density, nil)
}

// SolveWith is Solve with further nodal forces [design, case, nx+1, ny+1, nz+1, 3], which get a gradient too.
func (b *Batch) SolveWith(ctx context.Context, density, forces *tensor.Tensor) (s *Solution, err error) {
	defer backend.Recover(&err)
	s = &Solution{batch: b, ctx: ctx, law: b.options.law(), density: raw.Snapshot(b.Enforce(density))}
	b.latest = nil
	if forces != nil {
		s.extra = raw.Snapshot(conform(forces, "field of forces", b.nodalShape()))
	}
	if b.options.Physics == FDM {
		err = s.solveDifferences()
	} else {
		s.addDesignLoads()
		s.law.withModuli(s.density, func(moduli *tensor.Tensor) { b.start().Assemble(raw.Buffer(moduli)) })
		s.reports, err = b.engine.Solve(ctx, raw.Buffer(s.extra))
	}
	if err != nil {
		return nil, b.named(err)
	}
	b.latest = s
	return s, nil
}

func (b *Batch) start() solver.Engine {
	if b.engine == nil {
		structures := make([]*solver.Structure, len(b.problems))
		for i, p := range b.problems {
			structures[i] = setup.Structure(p, b.bodies[i])
			if b.skipsVoid {
				structures[i].Absent = setup.Dispensable(p)
			}
		}
		b.engine = physicsOf(b.device).NewEngine(structures, b.settings())
	}
	return b.engine
}

// WarmStart returns what the next solve starts from. With SetWarmStart, it lets a run resume bit for bit.
func (b *Batch) WarmStart() []float64 {
	return slices.Concat([]float64{float64(len(b.shapes))}, b.shapes, b.start().State())
}

// SetWarmStart takes the WarmStart of the same problems on the same kind of device, and reports whether it fits.
func (b *Batch) SetWarmStart(state []float64) bool {
	if len(state) == 0 || !(state[0] >= 0 && state[0] < float64(len(state))) {
		return false
	}
	b.shapes = slices.Clone(state[1:][:int(state[0])])
	return b.start().SetState(state[1+len(b.shapes):])
}

func (b *Batch) fieldShape(shape [3]int, components ...int) []int {
	return slices.Concat([]int{len(b.problems), b.cases()}, shape[:], components)
}

func (b *Batch) nodalShape() []int { return b.fieldShape(lattice.Nodes(b.bodies[0].Shape), 3) }

// Iterations is the most iterations of conjugate gradients that any design or case took.
func (s *Solution) Iterations() int {
	most := 0
	for _, r := range s.reports {
		most = max(most, r.Iterations)
	}
	return most
}

// Residual is the largest relative residual of any design or case.
func (s *Solution) Residual() float64 {
	largest := 0.0
	for _, r := range s.reports {
		largest = max(largest, r.Residual)
	}
	return largest
}

// solvedWork is the right side times the solution. The problem is its own adjoint: d(fᵀu) = 2uᵀdf − uᵀ·dK·u.
func (s *Solution) solvedWork() *tensor.Tensor {
	b, works := s.batch, make([]float64, len(s.reports))
	for i, r := range s.reports {
		works[i] = r.Work
	}
	value := raw.Upload(b.device, works, len(b.problems), b.cases())
	return tensor.Custom(value, []*tensor.Tensor{s.density, s.extra}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		if b.latest != s {
			return nil, errStale
		}
		grads := []*tensor.Tensor{raw.Blank(b.device, b.Shape()...), nil}
		s.law.withSlope(s.density, func(slope solver.Slope) {
			b.engine.WorkGradient(raw.Buffer(grads[0]), slope, grad.Float64s())
		})
		if s.extra.NeedsGrad() {
			grads[1] = tensor.Mul(s.solved(), tensor.Reshape(tensor.Scale(grad, 2), -1, b.cases(), 1, 1, 1, 1))
		}
		return grads, nil
	})
}

func (s *Solution) solved() *tensor.Tensor {
	if s.batch.latest != s {
		panic(errStale)
	}
	if s.batch.engine == nil {
		panic("fem: finite differences have no nodes; use VoxelDisplacement")
	}
	u := raw.Blank(s.batch.device, s.batch.nodalShape()...)
	s.batch.engine.Solution(raw.Buffer(u))
	return u
}

// Displacement is [design, case, nx+1, ny+1, nz+1, 3]. Its gradient takes one adjoint solve: with Kλ = ∂J/∂u,
// dJ = λᵀdf − λᵀ·dK·u.
func (s *Solution) Displacement() *tensor.Tensor {
	if s.displacement != nil {
		return s.displacement
	}
	b := s.batch
	s.displacement = tensor.Custom(s.solved(), []*tensor.Tensor{s.density, s.extra}, func(grad *tensor.Tensor) ([]*tensor.Tensor, error) {
		if b.latest != s {
			return nil, errStale
		}
		grads := []*tensor.Tensor{raw.Blank(b.device, b.Shape()...), nil}
		if s.extra.NeedsGrad() {
			grads[1] = raw.Blank(b.device, b.nodalShape()...)
		}
		var err error
		s.law.withSlope(s.density, func(slope solver.Slope) {
			err = b.engine.Adjoint(s.ctx, raw.Buffer(grads[0]), raw.Buffer(grads[1]), slope, raw.Buffer(grad))
		})
		if err != nil {
			tensor.Release(grads...)
		}
		return grads, b.named(err)
	})
	s.displacement = plus(s.displacement, b.loading.prescribed)
	return s.displacement
}

// VoxelDisplacement is the mean over each voxel's nodes, as [design, case, nx, ny, nz, 3].
func (s *Solution) VoxelDisplacement() *tensor.Tensor {
	if s.voxelDisplacement == nil {
		b := s.batch
		nodal := tensor.Reshape(s.Displacement(), append([]int{-1}, b.nodalShape()[2:]...)...)
		mean := tensor.AveragePool(nodal, tensor.Window{Size: [3]int{2, 2, 2}, Stride: [3]int{1, 1, 1}})
		s.voxelDisplacement = tensor.Reshape(mean, b.fieldShape(b.bodies[0].Shape, 3)...)
	}
	return s.voxelDisplacement
}

// Release frees every field that was computed, with the graph behind it.
func (s *Solution) Release() {
	tensor.Release(append(s.scratch,
		s.density, s.extra, s.load, s.general, s.compliance, s.displacement, s.voxelDisplacement, s.stress, s.vonMises, s.solidVonMises)...)
}
