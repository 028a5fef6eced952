package plane

import (
	"context"
	"math"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/solver"
)

// Solver solves for one structure. It is not safe for concurrent use.
type Solver struct {
	body     solver.Body
	settings solver.Settings
	// axes gives the body's axis, and so its unknown, behind each of ours.
	axes     [2]int
	absent   []bool
	supports []support
	// bottom is the level that is solved exactly, and stiff the finest level's stiff part. Either is nil until it is needed.
	fine, bottom *level
	stiff        *direct
	// moduli is the finest level's in float64, and finite says that all of it is positive and fits a float32.
	moduli    []float64
	finite    bool
	denseLoad Load
	// zeros stands in for the higher moments of the finest level.
	zeros   []float32
	scratch [parallel.MaxSlots]*scratch

	// The state of conjugate gradients. The residual is the finest level's b, over the load's norm.
	u         Field
	load      *Load
	direction []float32
	step      float64
	// spent is what the solve has cost so far; see strategy.go.
	spent float64
	// partials has the last pass's sums per row. Adding them in order gives the same bits at any thread count.
	partials []sums
}

// sums is what a pass adds up: the residual's square, a product of two fields, and the load times the solution.
type sums struct{ square, dot, work float64 }

func (s *sums) add(part sums) {
	s.square += part.square
	s.dot += part.dot
	s.work += part.work
}

// longRow is a row length at which starting a row costs little, so that rows run along y, as in the caller's arrays.
const longRow = 48

// New prepares a solver for a structure that Fits.
func New(structure *solver.Structure, settings solver.Settings) *Solver {
	body := structure.Body
	s := &Solver{body: body, settings: settings, axes: [2]int{1, 0}, absent: structure.Absent}
	if body.Shape[1] < min(longRow, body.Shape[0]) {
		s.axes = [2]int{0, 1}
	}
	grid := s.finestLayout()
	s.fine = s.newLevel(grid, newQuad(body.Material, body.Edges[s.axes[0]]/body.Edges[s.axes[1]]), 1)
	s.findSupports(structure.Fixed)
	s.moduli = make([]float64, grid.size(1))
	s.zeros = make([]float32, momentCount*grid.line)
	s.direction = make([]float32, grid.size(2))
	s.partials = make([]sums, grid.rows())
	return s
}

// SetRough changes solver.Settings.Rough.
func (s *Solver) SetRough(rough float64) { s.settings.Rough = rough }

func (s *Solver) total() (total sums) {
	for _, part := range s.partials {
		total.add(part)
	}
	return total
}

// Solve improves u until the true residual meets the tolerance. Conjugate gradients work in float32, but for u itself,
// and start again from the true residual if their own has drifted from it.
func (s *Solver) Solve(ctx context.Context, u Field, load *Load) (report solver.Report, err error) {
	switch {
	case !s.finite || math.IsNaN(load.norm) || math.IsInf(load.norm, 0):
		return report, solver.ErrNotFinite
	case load.norm == 0:
		clear(u)
		return report, nil
	}
	s.u, s.load, s.spent = u, load, 0
	s.fine.prepareSmoother()
	if scale := solver.StartScale(s.measure(&report)); scale != 1 {
		s.step = scale
		s.fine.run(rescale)
		s.measure(&report)
	}
	for stalls := 0; !s.settings.Met(report, stalls); {
		if s.settings.Exhausted(report, stalls) {
			// The next solve must not start from a field that may have diverged.
			clear(u)
			return report, solver.NotConverged(report, s.settings.Tolerance)
		}
		before := report
		end, err := s.iterate(ctx, &report)
		if end == sufficed || err != nil {
			return report, err
		}
		s.measure(&report)
		if end != strengthened && solver.Stalled(before, report) {
			stalls++
		}
	}
	return report, nil
}

// measure replaces the residual by the true one. It returns fᵀu and uᵀr of one layer.
func (s *Solver) measure(report *solver.Report) (work, excess float64) {
	s.fine.run(trueResidual)
	total := s.total()
	excess = total.dot * s.load.norm
	report.Residual = math.Sqrt(total.square)
	// With uᵀr added, the work's error is of second order in the residual.
	report.Work = layers * (total.work + excess) / s.unit()
	return total.work, excess
}

// An ending says why a run of conjugate gradients stopped.
type ending int

const (
	stopped      ending = iota // it met its target, or can do no more
	sufficed                   // a rough solve is done
	strengthened               // the preconditioner has changed
)

// iterate runs preconditioned conjugate gradients; package multigrid has the formulas.
func (s *Solver) iterate(ctx context.Context, report *solver.Report) (ending, error) {
	l := s.fine
	target := s.settings.Target(*report)
	s.prepare()
	for previous := 0.0; report.Iterations < s.settings.MaxIterations; {
		if err := ctx.Err(); err != nil {
			return stopped, err
		}
		report.Iterations++
		projected := s.precondition()
		if previous == 0 {
			l.run(firstDirection)
		} else {
			l.weight = float32(projected / previous)
			l.run(redirect)
		}
		previous = projected
		l.run(multiply)
		s.step = projected / s.total().dot
		if !(s.step > 0) || math.IsInf(s.step, 0) {
			// Rounding has made the step meaningless.
			s.strengthen(s.settings.MaxIterations)
			return stopped, nil
		}
		l.run(advance)
		gain := layers * s.step * projected * s.load.norm / s.unit() * s.load.norm
		report.Work += gain
		report.Residual = math.Sqrt(s.total().square)
		switch {
		case s.settings.Suffices(gain, report.Work):
			return sufficed, nil
		case report.Residual <= target:
			return stopped, nil
		case s.strengthen(report.Iterations):
			return strengthened, nil
		}
	}
	return stopped, nil
}
