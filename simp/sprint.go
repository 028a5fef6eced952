package simp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/run/binarise"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// A ramp goes geometrically from its first value to its last.
type ramp struct{ first, last float64 }

func (r ramp) at(step, steps int) float64 {
	return r.first * math.Pow(r.last/r.first, float64(step)/float64(max(1, steps-1)))
}

// A sprint is the schedule of a run of a few solves.
type sprint struct {
	// from is the fewest solves that it is for.
	from                     int
	sharpness, move, penalty ramp
	// boldness is the power to which each step's factors are raised; at 1 it is the usual step.
	boldness ramp
	// floor lies under the start, so that material can grow where it has none.
	floor float64
	// radius is the filter's, or 0 for the default.
	radius float64
}

// These were found by a random search on seeded plane problems, from displaced and blurred optima and from a uniform start. A soft
// first solve lets a broken member feel its load, and a hard last one with a short move trims without cutting.
var (
	warmSprints = []sprint{
		{from: 1, sharpness: ramp{0.2, 6}, move: ramp{0.25, 0.12}, penalty: ramp{2.5, 3.4}, boldness: ramp{1.4, 1.7}, floor: 0.03},
		{from: 3, sharpness: ramp{0.5, 10}, move: ramp{0.3, 0.09}, penalty: ramp{2, 3.8}, boldness: ramp{1.3, 1.3}, floor: 0.05},
		{from: 4, sharpness: ramp{0.8, 16}, move: ramp{0.34, 0.06}, penalty: ramp{1.7, 4.4}, boldness: ramp{1.2, 1.1}, floor: 0.08},
		{from: 8, sharpness: ramp{1.3, 20}, move: ramp{0.5, 0.025}, penalty: ramp{1, 3.5}, boldness: ramp{1.3, 0.75}, floor: 0.025},
	}
	coldSprints = []sprint{
		{from: 1, sharpness: ramp{1.2, 9}, move: ramp{0.25, 0.6}, penalty: ramp{1, 2.6}, boldness: ramp{0.8, 0.25}, radius: 2.5},
		{from: 3, sharpness: ramp{0.1, 2}, move: ramp{0.32, 0.32}, penalty: ramp{2.3, 4.7}, boldness: ramp{1.3, 0.6}, radius: 1.8},
		{from: 4, sharpness: ramp{0.75, 20}, move: ramp{0.25, 0.04}, penalty: ramp{2.5, 3.5}, boldness: ramp{1, 0.85}},
		{from: 8, sharpness: ramp{1.5, 19}, move: ramp{0.11, 0.076}, penalty: ramp{1.6, 3.4}, boldness: ramp{1.5, 0.4}},
		{from: 15, sharpness: ramp{0.65, 19}, move: ramp{0.08, 0.09}, penalty: ramp{1.4, 4.5}, boldness: ramp{1.7, 0.4}},
	}
)

func sprintFor(start voxel.Design, solves int) (plan sprint) {
	plans := warmSprints
	if start.Density == nil {
		plans = coldSprints
	}
	for _, candidate := range plans {
		if solves >= candidate.from {
			plan = candidate
		}
	}
	return plan
}

// leastGuarded is the fewest solves of which two can go to comparing a start with its refinement.
const leastGuarded = 3

// run follows each solve by a step, since the last design need not be solved. But steps this long can spoil a good start. So
// one that carries its loads gets the first solve as it is, the result gets the last, and the stiffer of the two is returned.
func (plan sprint) run(ctx context.Context, start voxel.Design, options Options) (refined voxel.Design, solves int, err error) {
	r := &run{Options: options.withDefaults(), ctx: ctx}
	defer r.close()
	if err := r.prepare([]voxel.Design{start}); err != nil {
		return start, 0, err
	}
	s, budget := r.stiffest, r.budgets[0]
	variable := firstVariable(fitted(start, budget), budget)
	s.build(s.space(), Filter{Radius: plan.radius}, func(voxel int) float64 { return max(plan.floor, leastVariable, variable(voxel)) })
	steps, guarded := r.Iterations, isGuarded(start, budget, r.Iterations)
	var kept voxel.Design
	var keptCompliance float64
	if guarded {
		steps--
		kept = binarise.Within(start, budget)
		if keptCompliance, err = s.binaryCompliance(kept); err != nil {
			return start, 0, err
		}
		// A solve that has failed has nothing to steer by, and leaves nothing to compare with.
		guarded = !math.IsInf(keptCompliance, 1)
	}
	s.design.Engine.SetRough(roughest)
	for step := range steps {
		if err := plan.step(s, step, steps, guarded && step == 0); err != nil {
			return start, step, err
		}
	}
	s.design.Filter()
	s.design.Project(0, 0)
	refined = binarise.Within(voxel.Design{Problem: start.Problem, Density: s.density()}, budget)
	if !guarded {
		return refined, r.Iterations, nil
	}
	compliance, err := s.binaryCompliance(refined)
	if keptCompliance < compliance || !host.Carried(setup.Anchors(start.Problem), refined.Density) {
		refined = kept
	}
	return refined, r.Iterations, err
}

// isGuarded is false for a start that is no candidate itself, being far from its budget or cut off from a load.
func isGuarded(start voxel.Design, budget float64, solves int) bool {
	const mostExcess = 0.1
	return start.Density != nil && solves >= leastGuarded && math.Abs(start.Binary().VolumeFraction()/budget-1) <= mostExcess &&
		host.Carried(setup.Anchors(start.Problem), start.Density)
}

// binaryCompliance is infinite for a design that hinges so badly that it cannot be solved.
func (s *stiffest) binaryCompliance(d voxel.Design) (float64, error) {
	s.design.Impose(d.Density)
	s.design.Engine.SetRough(finest)
	compliance, _, err := s.design.Solve(s.ctx)
	if errors.Is(err, fem.ErrNotConverged) {
		return math.Inf(1), nil
	}
	return compliance, err
}

// step solves the design, unless the last solve is to stand for it, and moves it.
func (plan sprint) step(s *stiffest, step, steps int, isSolved bool) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	sharpness := plan.sharpness.at(step, steps)
	s.design.Filter()
	// Long steps miss the budget, so each design is shifted back to it.
	volume, shift := s.projectToBudget(sharpness, 4*thresholdStep)
	room := s.budgets[0] - volume
	s.design.Penalty = plan.penalty.at(step, steps)
	if !isSolved {
		if _, _, err := s.design.Solve(s.ctx); err != nil {
			return fmt.Errorf("solve %d: %w", step+1, err)
		}
	}
	var unlimited []float64
	if step == steps-1 {
		unlimited = s.tryStep(room)
		s.design.Filter()
		s.design.Project(sharpness, shift)
	}
	s.stepBoldly(room, plan.move.at(step, steps), plan.boldness.at(step, steps), unlimited)
	return nil
}

// fitted scales a start's material, or its void, on the free voxels so that it has the budget's volume.
func fitted(start voxel.Design, budget float64) voxel.Design {
	if start.Density == nil {
		return start
	}
	p := start.Problem
	has, wants := start.VolumeFraction()-p.Share(voxel.Solid), budget-p.Share(voxel.Solid)
	free := p.Share(voxel.Free)
	scaled := voxel.Design{Problem: p, Density: slices.Clone(start.Density)}
	for v, density := range start.Density {
		if has > wants && has > 0 {
			scaled.Density[v] = density * wants / has
		} else if has < wants && has < free {
			scaled.Density[v] = 1 - (1-density)*(free-wants)/(free-has)
		}
	}
	scaled.Enforce()
	return scaled
}

// tryStep returns where a step without a move limit would lead. The design must then be filtered and projected again.
func (s *stiffest) tryStep(room float64) []float64 {
	s.design.Step(room, 1)
	defer s.design.Undo()
	return s.design.Variables()
}

// stepBoldly takes a step, and raises the factor by which it changed each variable to a power. Many variables end level at the
// move limit; the unlimited step, unless nil, ranks those for binarising.
func (s *stiffest) stepBoldly(room, move, boldness float64, unlimited []float64) {
	before := s.design.Variables()
	s.design.Step(room, move)
	after := s.design.Variables()
	s.design.Start(func(voxel int) float64 {
		variable := min(max(before[voxel]*math.Pow(after[voxel]/before[voxel], boldness), leastVariable), 1)
		if unlimited != nil {
			const tieBreak = 1e-3
			variable += tieBreak * (unlimited[voxel] - variable)
		}
		return variable
	})
}

// leastVariable keeps a variable from zero, which no factor could leave.
const leastVariable = 1e-3
