package simp

import (
	"cmp"
	"math"

	"github.com/voxtop/voxtop/fem"
)

// withDefaults fills in the defaults that Options describes.
func (o Options) withDefaults() Options {
	o.Method = cmp.Or(o.Method, o.defaultMethod())
	o.Iterations = cmp.Or(o.Iterations, o.defaultIterations())
	o.Move = cmp.Or(o.Move, o.defaultMove())
	o.Change = cmp.Or(o.Change, new(0.01))
	if o.MinSize > 0 {
		o.Filter.Radius = o.MinSize
		// Only the last iteration solves the design itself, and not its eroded form, so the run must get there.
		o.Change = new(0.0)
	}
	o.NoProjection = o.NoProjection || o.Filter.Kind == SensitivityFilter
	o.Sharpness = cmp.Or(o.Sharpness, 32)
	o.StartSharpness = cmp.Or(o.StartSharpness, 1)
	o.Solver.Penalty = cmp.Or(o.Solver.Penalty, 3)
	if o.Solver.Element == fem.AutoElement {
		// Naming the default makes no other run.
		o.Solver.Element = ""
	}
	return o
}

func (o Options) defaultMethod() Method {
	switch {
	case len(o.Constraints) > 0:
		return MMA
	case o.WorstCase:
		// OC swings from one case to the other.
		return MMA
	case o.Objective != nil:
		return Adam
	case o.Transform != nil && o.Filter.Kind != SensitivityFilter:
		// OC needs a transform that is increasing.
		return MMA
	}
	return OC
}

// isPlainOC reports whether options that have their defaults seek the least compliance by OC, with no transform or minimum size.
func (o Options) isPlainOC() bool {
	return o.Method == OC && o.Objective == nil && o.Transform == nil && o.MinSize == 0
}

func (o Options) defaultIterations() int {
	switch {
	case len(o.Constraints) > 0:
		return 240
	case o.Method == OC && o.MinSize == 0:
		return 60
	}
	return 120
}

func (o Options) defaultMove() float64 {
	switch {
	case len(o.Constraints) > 0 || o.Method == Adam:
		return 0.1
	case o.Method == Network:
		return 0.01
	}
	return 0.2
}

// The solver's default tolerances; Options.Solver gives the reason for two.
const (
	usualTolerance = 1e-5
	tightTolerance = 1e-9
)

// solver returns the solver's options, with the tight default tolerance or the usual one.
func (o Options) solver(tight bool) fem.Options {
	options := o.Solver
	if options.Tolerance == 0 {
		options.Tolerance = usualTolerance
		if tight {
			options.Tolerance = tightTolerance
		}
	}
	return options
}

// The shares of a run between which the projection sharpens. Before, the layout forms; after, the volume settles.
const (
	sharpenFrom  = 0.25
	sharpenUntil = 0.9
)

// sharpness is β at an iteration, counted from 1, or 0 without projection. It grows geometrically, since a sharp
// projection from the start would freeze the first layout: Guest, Prévost and Belytschko (2004), Int. J. Numer. Methods
// Eng. 61, 238.
func (o Options) sharpness(iteration int) float64 {
	if o.NoProjection {
		return 0
	}
	progress := (float64(iteration)/float64(o.Iterations) - sharpenFrom) / (sharpenUntil - sharpenFrom)
	if o.Method.takesConstraints() {
		// These methods learn from step to step, and need longer at the end to settle on their limits.
		const stages = 5
		progress = math.Ceil(progress*(stages+1)) / stages
	}
	if progress >= 1 {
		return o.Sharpness
	}
	return o.StartSharpness * math.Pow(o.Sharpness/o.StartSharpness, max(0, progress))
}

// move bounds a step. Volumes and constraints are linearised, which holds only within the width of the projection's
// slope, 1/β. A stress or a buckling factor bends sooner than the volume does, and gets a quarter of that.
func (o Options) move(iteration int) float64 {
	switch {
	case o.Method == InteriorPoint || o.Method == TrustRegion:
		// These try their steps out.
		return o.Move
	case o.Verify && isAmount(o.Objective) && len(o.Constraints) > 0:
		// The design must be able to follow the checks of its part, which also catch a step that was too long.
		return min(o.Move, 0.5/o.sharpness(iteration))
	case len(o.Constraints) > 0:
		return min(o.Move, 0.25/o.sharpness(iteration))
	}
	return min(o.Move, 1/o.sharpness(iteration))
}
