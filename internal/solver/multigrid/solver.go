package multigrid

import (
	"context"
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
)

// Solver solves for one structure. It is not safe for concurrent use.
type Solver struct {
	body     solver.Body
	settings solver.Settings
	plan     *plan
	levels   []*level
	fine     *level
	supports []support
	bottom   *direct
	stiff    stiffPart
	// modulus is the finest level's in float64, and finite says that all of it is positive and fits a float32.
	modulus   []float64
	finite    bool
	denseLoad Load

	scratch [parallel.MaxSlots]*scratch
	shares  parallel.Shares

	// The state of conjugate gradients. The residual is the finest level's b, over the load's norm.
	u         Field
	load      *Load
	direction []float32
	step      float64
	// partials has the last pass's sums per tile. Adding them in order gives the same bits at any thread count.
	partials []sums
}

// sums is what a pass adds up: the residual's square, and a product of two fields.
type sums struct{ square, dot float64 }

// New prepares a solver. fixed has, per node, bit i set where unknown i is held at zero.
func New(body solver.Body, fixed []uint8, settings solver.Settings) *Solver {
	s := &Solver{body: body, settings: settings, plan: planFor(body)}
	s.buildLevels(fixed)
	s.modulus = make([]float64, s.fine.Component)
	s.direction = s.fine.field()
	s.partials = make([]sums, s.fine.tiles())
	return s
}

// SetRough changes solver.Settings.Rough.
func (s *Solver) SetRough(rough float64) { s.settings.Rough = rough }

func (s *Solver) total() (total sums) {
	for _, part := range s.partials {
		total.square += part.square
		total.dot += part.dot
	}
	return total
}

// Solve improves u until the true residual meets the tolerance.
//
// It is iterative refinement around conjugate gradients. Those work in float32, but for u itself. When their own
// residual is small enough, the true one is measured in float64, and they start again from it if it is not.
func (s *Solver) Solve(ctx context.Context, u Field, load *Load) (solver.Report, error) {
	var report solver.Report
	if !s.finite || math.IsNaN(load.norm) || math.IsInf(load.norm, 0) {
		return report, solver.ErrNotFinite
	}
	if load.norm == 0 {
		clear(u)
		return report, nil
	}
	s.u, s.load = u, load
	if scale := solver.StartScale(s.measure(&report)); scale != 1 {
		simd.Affine(u, u, scale, 0)
		s.measure(&report)
	}
	stalls := 0
	for !s.settings.Met(report, stalls) {
		if s.settings.Exhausted(report, stalls) {
			// The next solve must not start from a field that may have diverged.
			clear(u)
			return report, solver.NotConverged(report, s.settings.Tolerance)
		}
		before := report
		if suffices, err := s.iterate(ctx, &report); suffices || err != nil {
			return report, err
		}
		s.measure(&report)
		if solver.Stalled(before, report) {
			stalls++
		}
	}
	return report, nil
}

// measure replaces the residual by the true one. It returns fᵀu and uᵀr.
func (s *Solver) measure(report *solver.Report) (work, excess float64) {
	s.fine.run(trueResidual)
	total := s.total()
	work = s.load.dot(s.u)
	excess = total.dot * s.load.norm
	report.Residual = math.Sqrt(total.square)
	// With uᵀr added, the work's error is of second order in the residual.
	report.Work = (work + excess) / s.unit()
	return work, excess
}

// iterate runs preconditioned conjugate gradients (Hestenes and Stiefel 1952, J. Res. Nat. Bur. Stand. 49, 409):
//
//	z = M⁻¹r
//	p = z + (rᵀz / the last rᵀz)·p
//	α = rᵀz / pᵀKp
//	u += α·p
//	r −= α·Kp
//
// They end when their own residual meets the target, and early for a restart: when rounding has made α meaningless,
// or when M has changed. Each iteration adds α·rᵀz to the work, by which a rough solve may find that it suffices.
func (s *Solver) iterate(ctx context.Context, report *solver.Report) (suffices bool, err error) {
	l := s.fine
	target := s.settings.Target(*report)
	previous := math.Inf(1)
	clear(s.direction)
	for report.Iterations < s.settings.MaxIterations {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		report.Iterations++
		projected := s.precondition()
		l.weight = float32(projected / previous)
		previous = projected
		l.run(redirect)
		l.run(multiply)
		s.step = projected / s.total().dot
		if !(s.step > 0) || math.IsInf(s.step, 0) {
			s.useStiffPart(s.settings.MaxIterations)
			return false, nil
		}
		l.run(advance)
		gain := s.step * projected * s.load.norm / s.unit() * s.load.norm
		report.Work += gain
		report.Residual = math.Sqrt(s.total().square)
		if s.settings.Suffices(gain, report.Work) {
			return true, nil
		}
		if report.Residual <= target || s.useStiffPart(report.Iterations) {
			return false, nil
		}
	}
	return false, nil
}
