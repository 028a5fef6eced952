package multigrid

import (
	"context"
	"math"
	"sort"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/skyline"
)

// Solver solves for one structure. It is not safe for concurrent use.
type Solver struct {
	body      backend.Body
	settings  backend.Settings
	plan      *plan
	levels    []*level
	fine      *level
	supports  []support
	bottom    *direct
	scratch   [parallel.MaxSlots]*scratch
	shares    parallel.Shares
	modulus   []float64
	penalty   float64
	finite    bool
	denseLoad Load

	stiffPart      *direct
	triedStiffPart bool
	candidate      *direct
	candidateDue   int

	// The state of conjugate gradients. The residual is the finest level's b, over the load's norm.
	u         Field
	load      *Load
	direction []float32
	step      float64
	partials  [][2]float64 // per tile
}

// New prepares a solver. fixed has, per node, bit a set where axis a is held.
func New(body backend.Body, fixed []uint8, settings backend.Settings) *Solver {
	s := &Solver{body: body, settings: settings, plan: planFor(body)}
	s.buildLevels(fixed)
	s.modulus = make([]float64, s.fine.Component)
	s.direction = s.fine.field()
	s.partials = make([][2]float64, s.fine.tiles())
	return s
}

func (s *Solver) total() (sums [2]float64) {
	for _, p := range s.partials {
		sums[0], sums[1] = sums[0]+p[0], sums[1]+p[1]
	}
	return sums
}

// Solve improves u until the true residual meets the tolerance.
func (s *Solver) Solve(ctx context.Context, u Field, load *Load) (backend.Report, error) {
	var report backend.Report
	if !s.finite || math.IsNaN(load.norm) || math.IsInf(load.norm, 0) {
		return report, backend.ErrNotFinite
	}
	if load.norm == 0 {
		clear(u)
		return report, nil
	}
	s.u, s.load = u, load
	if scale := backend.StartScale(s.measure(&report)); scale != 1 {
		simd.Affine(u, u, scale, 0)
		s.measure(&report)
	}
	for stalls := 0; !(report.Residual <= s.settings.Tolerance); {
		if s.settings.Exhausted(report, stalls) {
			clear(u)
			return report, backend.NotConverged(report, s.settings.Tolerance)
		}
		if err := s.iterate(ctx, &report); err != nil {
			return report, err
		}
		before := report.Residual
		s.measure(&report)
		if report.Residual > before/2 {
			stalls++
		}
	}
	return report, nil
}

// measure replaces the residual by the true one. It returns fᵀu and uᵀr.
func (s *Solver) measure(report *backend.Report) (work, excess float64) {
	s.fine.run(trueResidual)
	sums := s.total()
	work, excess = s.load.dot(s.u), sums[1]*s.load.norm
	// With uᵀr added, the work's error is of second order in the residual.
	report.Residual = math.Sqrt(sums[0])
	report.Work = (work + excess) / s.stiffness()
	return work, excess
}

// iterate runs conjugate gradients until their own residual meets the tolerance, or they must restart.
func (s *Solver) iterate(ctx context.Context, report *backend.Report) error {
	l, previous := s.fine, math.Inf(1)
	target := s.settings.Target(*report)
	clear(s.direction)
	for report.Iterations < s.settings.MaxIterations {
		if err := ctx.Err(); err != nil {
			return err
		}
		report.Iterations++
		projected := s.precondition()
		l.weight, previous = float32(projected/previous), projected
		l.run(redirect)
		l.run(multiply)
		s.step = projected / s.total()[0]
		if !(s.step > 0) || math.IsInf(s.step, 0) {
			s.useStiffPart(s.settings.MaxIterations)
			return nil
		}
		l.run(advance)
		if math.Sqrt(s.total()[0]) <= target || s.useStiffPart(report.Iterations) {
			return nil
		}
	}
	return nil
}

// Members that are thin, or that nearly touch, defeat any coarse grid. When a solve is slow, the stiff part of the
// design is factorised, if that fits these limits.
const (
	patience       = 60
	stiffThreshold = 1e-3
	stiffValues    = 3e7
	// stiffWork is the multiplications of a factorisation that cost as much as an iteration on one voxel.
	stiffWork = 400
)

// useStiffPart reports whether it has just strengthened the preconditioner. It waits until the iterations have cost
// as much as the factorisation will, which at worst doubles the time.
func (s *Solver) useStiffPart(iterations int) bool {
	if iterations < patience || s.stiffPart != nil || len(s.levels) == 1 {
		return false
	}
	voxels := float64(lattice.Volume(s.body.Shape))
	if !s.triedStiffPart {
		s.triedStiffPart, s.candidate = true, nil
		if nodes := s.fine.stiffNodes(stiffThreshold); len(nodes) > 0 && len(nodes) < stiffValues/200 {
			s.candidate = planDirect(s.fine, nodes)
			values, work := skyline.Cost(s.candidate.first)
			s.candidateDue = int(work / (stiffWork * voxels))
			if values > stiffValues {
				s.candidate = nil
			}
		}
	}
	if s.candidate == nil || iterations < min(s.candidateDue, s.settings.MaxIterations/2) {
		return false
	}
	s.stiffPart, s.candidate = s.candidate, nil
	s.stiffPart.factor()
	return true
}

// multiplyTile sets work to the stiffness times the direction, in float64 arithmetic.
func (s *Solver) multiplyTile(space *scratch, tile int, first bool) {
	l, dot := s.fine, 0.0
	forces := sweep(l.layout, space.carry64, space.out32, tile, first, func(at, n int, last bool) {
		if last {
			simd.LastPlaneMixed(space.out32, space.carry64, l.Strides, n)
		} else {
			simd.StiffnessMixed(space.out32, s.direction[at:], s.modulus[at:], l.modal, space.carry64, l.Strides, n)
		}
	})
	for c, force := range forces {
		lo, hi := l.span(tile, c)
		copy(l.work[lo:hi], force)
		dot += simd.DotWide(force, s.direction[lo:])
	}
	s.partials[tile] = [2]float64{dot}
}

func (s *Solver) forces(space *scratch, u Field, tile int, first bool) [3][]float64 {
	l := s.fine
	return sweep(l.layout, space.carry64, space.out64, tile, first, func(at, n int, last bool) {
		if last {
			simd.LastPlane(space.out64, space.carry64, l.Strides, n)
		} else {
			simd.Stiffness(space.out64, u[at:], s.modulus[at:], l.modal, space.carry64, l.Strides, n)
		}
	})
}

func (s *Solver) residualTile(space *scratch, tile int, first bool) {
	l := s.fine
	var sums [2]float64
	for c, force := range s.forces(space, s.u, tile, first) {
		lo, hi := l.span(tile, c)
		if s.load.dense != nil {
			simd.Sub(force, force, s.load.dense[lo:])
		}
		sparse := s.load.sparse
		for i := sort.Search(len(sparse), func(i int) bool { return sparse[i].Index >= lo }); i < len(sparse) && sparse[i].Index < hi; i++ {
			force[sparse[i].Index-lo] -= sparse[i].Value
		}
		square, along := simd.TrueResidual(l.b[lo:hi], force, s.u[lo:], l.inverse[lo:], 1/s.load.norm)
		sums[0], sums[1] = sums[0]+square, sums[1]+along
	}
	s.partials[tile] = sums
}
