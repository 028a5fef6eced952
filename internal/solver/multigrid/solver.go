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
	// axes and components give the body's axis and unknown behind each of ours.
	axes       [3]int
	components []int
	levels     []*level
	fine       *level
	supports   []support
	bottom     *direct
	stiff      stiffPart
	// finite says that every modulus is positive and fits a float32.
	finite    bool
	denseLoad Load

	scratch [parallel.MaxSlots]*scratch
	shares  parallel.Shares
	// visit is the work of the pass visiting.
	visit func(space *scratch, t tile)

	// The state of conjugate gradients. The residual is the finest level's b, over the load's norm.
	u         Field
	load      *Load
	direction []float32
	step      float64
	turn      float32
	// partials has the last pass's sums per tile. Adding them in order gives the same bits at any thread count.
	partials []sums
}

// sums is what a pass adds up: the residual's square, and a product of two fields.
type sums struct{ square, dot float64 }

// New prepares a solver. fixed and absent are those of solver.Structure.
func New(body solver.Body, fixed []uint8, absent []bool, settings solver.Settings) *Solver {
	axes, packed := orient(body.Shape, absent)
	s := &Solver{body: body, settings: settings, axes: axes, components: body.Components(axes)}
	s.buildLevels(packed)
	s.markFree(fixed)
	s.findSupports()
	for _, l := range s.levels[1:] {
		l.inheritFree()
	}
	coarsest := s.levels[len(s.levels)-1]
	s.bottom = planDirect(coarsest, coarsest.bandedNodes())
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
			// The next solve must not start from a field that may have diverged, nor find one in a window.
			clear(u)
			s.scratch = [parallel.MaxSlots]*scratch{}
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

// Rounding makes the residual of conjugate gradients drift from the true one, by a share of the largest that it has been. If
// that could matter, the true one takes its place while they still nearly agree, which needs no restart (van der Vorst and Ye
// 2000, SIAM J. Sci. Comput. 22, 835). It also removes what has been rounded onto a loose piece: a load that nothing can carry,
// on which the iterations would diverge.
const (
	// driftShare bounds the drift.
	driftShare = 1e-6
	// refreshShare is how far the residual falls before it is replaced.
	refreshShare = 1e-4
)

// lastStretch is the fall of the residual that products in float32 can carry. Where they cannot, a restart does without them.
const lastStretch = 300

// iterate runs preconditioned conjugate gradients (Hestenes and Stiefel 1952, J. Res. Nat. Bur. Stand. 49, 409):
//
//	z = M⁻¹r
//	p = z + (rᵀz / the last rᵀz)·p
//	α = rᵀz / pᵀKp
//	u += α·p
//	r −= α·Kp
//
// They end when their own residual meets the target, and early for a restart: when rounding has made α or the
// residual meaningless, or when M has changed. Each iteration adds α·rᵀz to the work, by which a rough solve may find that it
// suffices.
func (s *Solver) iterate(ctx context.Context, report *solver.Report) (suffices bool, err error) {
	l := s.fine
	target := s.settings.Target(*report)
	var previous float64
	peak := report.Residual
	for start := report.Iterations; report.Iterations < s.settings.MaxIterations; {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		report.Iterations++
		projected := s.precondition()
		if report.Iterations == start+1 {
			s.direction, l.x = l.x, s.direction
		} else {
			s.turn = float32(projected / previous)
			l.run(redirect)
		}
		previous = projected
		if start == 0 && (s.settings.Rough > 0 || report.Residual < lastStretch*target) {
			// The rounding of float32 would spoil a deep fall of the residual, but neither the work nor a short one.
			l.apply(step{x: s.direction, plain: -1, partner: s.direction})
		} else {
			l.run(multiply)
		}
		s.step = projected / s.total().dot
		if !(s.step > 0) || math.IsInf(s.step, 0) {
			s.useStiffPart(s.settings.MaxIterations)
			return false, nil
		}
		l.run(advance)
		gain := s.step * projected * s.load.norm / s.unit() * s.load.norm
		report.Work += gain
		before := report.Residual
		report.Residual = math.Sqrt(s.total().square)
		if s.settings.Suffices(gain, report.Work) {
			return true, nil
		}
		if report.Residual <= target || s.useStiffPart(report.Iterations) {
			return false, nil
		}
		peak = max(peak, report.Residual)
		own := report.Residual
		nearlyDone := own*own/before <= target
		if own < refreshShare*peak && driftShare*peak > target && !nearlyDone {
			s.measure(report)
			if report.Residual > 2*own {
				return false, nil
			}
			peak = report.Residual
		}
	}
	return false, nil
}

// mayBeLoose reports whether voxels are absent. Pieces of the rest may then hang by an edge, or by nothing, and K is singular.
func (s *Solver) mayBeLoose() bool { return s.fine.elements < s.body.Voxels() }
