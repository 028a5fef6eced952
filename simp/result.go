package simp

import (
	"slices"

	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

// Result is the last design that was solved.
type Result struct {
	voxel.Design
	// History is the compliance, at the run's penalty, of each iteration.
	History []float64
	// HistoryOf is empty where that is compliance_joule. Under prescribed displacements it is "general_compliance", and
	// Values has both.
	HistoryOf string
	// Values has the Objective's, if one was given, and each constraint's true extreme, by name. One that is not finite
	// is left out.
	Values map[string]float64
	// SolverIterations counts the iterations of conjugate gradients in the forward solves.
	SolverIterations int
	// Underpinned says whether the design holds together when it is binarised.
	Underpinned bool
	// Part is the verdict on the design's part, if Options.Verify asked for it and it could be made.
	Part *part.Verdict

	// expected is the volume fraction that a design of least compliance should have, or 0.
	expected float64
	trace    *trace.Trace
	// notes are the warnings about the options.
	notes []string
	// padding is nil without a minimum size.
	padding *padding
}

// Compliance is the last of History.
func (r *Result) Compliance() float64 { return r.History[len(r.History)-1] }

// Warnings lists what a user should know before using the design.
func (r *Result) Warnings() []string {
	warnings := slices.Clone(r.notes)
	if !r.Underpinned {
		warnings = append(warnings, "the design falls apart when binarised: a load is not joined to the supports")
	}
	if r.VolumeFraction() < r.expected/2 || slices.Max(r.Density) <= 0.5 {
		warnings = append(warnings, "the design is nearly empty, as happens where less material means less load; add a load that does not depend on it")
	}
	if r.Part != nil {
		warnings = append(warnings, r.Part.Warnings()...)
	}
	if r.padding != nil {
		warnings = append(warnings, r.padding.thinWarnings(r.Density)...)
	}
	return warnings
}

// Step describes one iteration of one design.
type Step struct {
	Problem *voxel.Problem
	// Iteration counts from 1 to at most Iterations.
	Iteration, Iterations                            int
	Compliance, Objective, VolumeFraction, Sharpness float64
	// Density fetches the design. It works only during the call.
	Density func() []float64
}
