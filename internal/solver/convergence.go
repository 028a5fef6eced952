package solver

import (
	"errors"
	"fmt"
	"math"
)

// Settings says when a solve ends. The rules in this file are those of every device.
type Settings struct {
	// Tolerance bounds ‖f − Ku‖ / ‖f‖.
	Tolerance float64
	// Fallback, unless zero, takes the place of Tolerance once rounding has kept the residual above that. A slender body
	// moves so far for its load that even the nearest float64 to each displacement can leave more than 1e-7.
	Fallback      float64
	MaxIterations int
	// Rough, unless zero, lets a solve end short of Tolerance: once an iteration has added less than this share to fᵀu. What is
	// missing from fᵀu is the error's energy, so that is what a step of an optimizer feels, whatever the load and the grid.
	Rough float64
}

// Report describes one solve of one load case.
type Report struct {
	Iterations int
	// Residual is the true residual over the load, in the 2-norm. After a rough solve it is an estimate.
	Residual float64
	// Work is fᵀu.
	Work float64
}

// maxStalls is how many restarts may fail to halve the true residual. One can be bad luck; several mean that rounding
// has set a floor above the tolerance.
const maxStalls = 4

// Stalled reports whether a run of conjugate gradients gained too little, from the true residuals around it.
func Stalled(before, after Report) bool { return after.Residual > before.Residual/2 }

// Met reports whether a solve is done, after so many stalls.
func (s Settings) Met(r Report, stalls int) bool {
	return r.Residual <= s.Tolerance || stalls >= maxStalls && r.Residual <= s.Fallback
}

// Suffices reports whether a rough solve is done, from what its last iteration has added to the work.
func (s Settings) Suffices(gain, work float64) bool { return gain < s.Rough*work }

// ByResidual puts a looser tolerance in the place of Rough, for a device that watches the residual alone. The error's energy
// goes with the residual's square.
func (s Settings) ByResidual() Settings {
	s.Tolerance = max(s.Tolerance, math.Sqrt(s.Rough)/2)
	return s
}

// Exhausted reports whether a solve that misses the tolerance must give up.
func (s Settings) Exhausted(r Report, stalls int) bool {
	return stalls >= maxStalls || r.Iterations >= s.MaxIterations || math.IsNaN(r.Residual)
}

// Conjugate gradients update their own residual in float32, and it drifts from the true one.
const (
	// targetMargin aims a little below the tolerance, so that the drift seldom costs a restart.
	targetMargin = 0.95
	// deepestReduction is the most that one run tries to gain. Beyond it, the drift is all that is left.
	deepestReduction = 1e-9
)

// Target is the residual at which conjugate gradients stop to have their true one measured.
func (s Settings) Target(start Report) float64 {
	return max(targetMargin*s.Tolerance, deepestReduction*start.Residual)
}

// leastRescaling is the change of scale that is worth another residual, which costs about a quarter of an iteration.
const leastRescaling = 0.02

// StartScale is the multiple α of a starting guess that has the least energy, α = fᵀu / uᵀKu, so that the guess is
// never worse than zero. It takes fᵀu and uᵀr, and is 1 where scaling does not pay.
func StartScale(work, excess float64) float64 {
	energy := work - excess
	if energy > 0 && math.Abs(work/energy-1) > leastRescaling {
		return work / energy
	}
	return 1
}

// ErrNotConverged is wrapped by the error of a solve that missed its tolerance.
var ErrNotConverged = errors.New("the solve did not converge")

// ErrNotFinite says that a modulus, and so the density behind it, or a load is NaN or infinite.
var ErrNotFinite = errors.New("a density or a load is NaN or infinite")

// NotConverged describes a solve that missed its tolerance.
func NotConverged(r Report, tolerance float64) error {
	return fmt.Errorf("%w: the residual is %.2g after %d iterations and the tolerance is %.2g",
		ErrNotConverged, r.Residual, r.Iterations, tolerance)
}

// DesignError says which design of a batch an error belongs to.
type DesignError struct {
	Design int
	Err    error
}

func (e *DesignError) Error() string { return e.Err.Error() }
func (e *DesignError) Unwrap() error { return e.Err }
