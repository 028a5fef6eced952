package simp

import (
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/host"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// stiffest takes the place of the graph and its optimizer in the commonest run; see package packed.
type stiffest struct {
	*run
	start voxel.Design
	// design is nil until it is needed, since a checkpoint may say which grid it is on.
	design *packed.Design
	// lacksVoid says that its solver leaves the void out.
	lacksVoid bool
}

// isPackable reports whether package packed can take the steps of options that have their defaults.
func (o Options) isPackable(start voxel.Design) bool {
	isLinear := o.Filter.Kind != MaxPoolFilter && o.Filter.Kind != SensitivityFilter && o.Filter.Symmetry|o.Filter.Extrusion == 0
	hasFixedLoads := setup.HasFixedLoads(start.Problem) && !start.Problem.Coupled
	return o.isPlainOC() && !o.WorstCase && isLinear && hasFixedLoads && o.Device.IsCPU() && !o.keepsToGraph
}

func (s *stiffest) space() *packed.Space {
	p := s.start.Problem
	element, _ := s.batch.Options().ElementFor(p)
	space := packed.SpaceOf(p, element == fem.Hex8i)
	if s.skipsVoidNext() {
		space.Absent = setup.Dispensable(p)
	}
	s.lacksVoid = space.Absent != nil
	for axis, shares := range s.mirrors {
		space.Mirrors[axis] = shares != nil
	}
	return space
}

func (s *stiffest) build(space *packed.Space, filter Filter, variable func(voxel int) float64) {
	taps := []packed.Tap{{Weight: 1}}
	if filter.Kind != NoFilter {
		taps = nil
		for _, tap := range filter.taps(space.Shape) {
			taps = append(taps, packed.Tap(tap))
		}
	}
	options := s.batch.Options()
	settings := solver.Settings{Tolerance: options.Tolerance, MaxIterations: options.MaxIterations}
	reclaim(s.start.Problem)
	s.design = packed.New(space, taps, packed.Law{Penalty: options.Penalty, Floor: options.Floor}, settings)
	s.design.Start(variable)
	// Most of the solver's memory is still untouched, so the space need not add to it.
	reclaim(s.start.Problem)
}

func (s *stiffest) firstVariable() func(voxel int) float64 {
	return firstVariable(s.start, s.budgets[0])
}

// begin builds the first design. Only here does a run find out whether it gets a sketch.
func (s *stiffest) begin() {
	space := s.space()
	if s.pace != nil {
		if coarse := s.sketchSpace(space); coarse != nil {
			s.pace.enter(sketching)
			s.build(coarse, s.sketchFilter(), s.firstVariable())
			return
		}
		if s.spreads() {
			s.pace.enter(spreading)
		}
	}
	s.build(space, s.Filter, s.firstVariable())
}

func (s *stiffest) isAt(stages ...stage) bool {
	return s.pace != nil && slices.Contains(stages, s.pace.Stage)
}

// rebuild goes on with a new solver, for another tolerance or with the void.
func (s *stiffest) rebuild() {
	variables := s.design.Variables()
	s.close()
	s.build(s.space(), s.Filter, func(voxel int) float64 { return variables[voxel] })
}

func (s *stiffest) iterate() error {
	if s.design == nil {
		s.begin()
	}
	step, err := s.solve()
	if s.isAt(sketching, arriving) && errors.Is(err, fem.ErrNotConverged) || err == nil && s.isAt(arriving) && !s.sketchHolds(step.Compliance) {
		s.startOver()
		step, err = s.solve()
	}
	if err != nil {
		return err
	}
	if err := s.reportStep(0, step); err != nil {
		return err
	}
	if s.isLast() {
		s.finish()
		return nil
	}
	staysGrey := s.staysGrey()
	if staysGrey || !s.comesToRest() {
		if s.hasSettled(s.design.Step(s.budgets[0]-step.VolumeFraction, s.move(s.iteration))) {
			s.design.Undo()
			s.project()
			s.finish()
			return nil
		}
		s.advancePace()
	}
	if staysGrey {
		s.pace.Sharpness = min(s.sharpest, math.Sqrt2*s.pace.Sharpness)
		s.pace.enter(settling)
	}
	if s.isAt(arriving) {
		s.arrive()
	} else if s.lacksVoid && !s.skipsVoidNext() && !s.isAt(sketching) {
		s.rebuild()
	}
	return nil
}

// mostOverweight is the share by which a design's binarised volume may exceed its grey one before it counts as still grey.
const mostOverweight = 0.005

// staysGrey reports whether the design is to be sharpened further. Members that are thinner than the filter never get fully
// dense, so the part that people build would be over its budget.
func (s *stiffest) staysGrey() bool {
	return s.isAt(settling) && s.pace.Sharpness < s.sharpest && s.design.BinarisedVolume() > (1+mostOverweight)*s.budgets[0]
}

// project returns the volume. Steps meet a linearised budget; moving the last design's threshold a little meets the true one.
func (s *stiffest) project() (volume float64) {
	sharpness := s.sharpness(s.iteration)
	s.design.Filter()
	if sharpness == 0 || !s.isLast() {
		return s.design.Project(sharpness, 0)
	}
	volume, _ = s.projectToBudget(sharpness, thresholdStep)
	return volume
}

// projectToBudget projects with the threshold that meets the budget. The search for its shift starts with the given stride.
func (s *stiffest) projectToBudget(sharpness, stride float64) (volume, shift float64) {
	shifts := []float64{0}
	meetVolumes(shifts, s.budgets, stride, func() []float64 {
		volume = s.design.Project(sharpness, shifts[0])
		return []float64{volume}
	})
	return volume, shifts[0]
}

func (s *stiffest) solve() (step solvedStep, err error) {
	step.VolumeFraction = s.project()
	s.design.Penalty = s.Solver.Penalty
	if s.isAt(sketching, arriving) || s.isAt(spreading) && s.pace.Steps > 0 {
		s.design.Penalty = min(s.Solver.Penalty, sketchPenalty)
	}
	s.design.Engine.SetRough(s.roughness())
	step.Compliance, step.solverIterations, err = s.design.Solve(s.ctx)
	step.Objective = step.Compliance
	step.Density = s.density
	return step, err
}

// density is on the problem's own grid.
func (s *stiffest) density() []float64 {
	design := voxel.Design{Problem: s.start.Problem, Density: s.design.Density(s.start.Problem.Grid.Shape)}
	design.Enforce()
	return design.Density
}

func (s *stiffest) finish() {
	s.design.Release()
	reclaim(s.start.Problem)
	result := s.results[0]
	result.Density = s.density()
	result.Underpinned = host.Carried(setup.Anchors(result.Problem), result.Density)
	result.Values = map[string]float64{}
}

func (s *stiffest) close() { s.design = nil }
