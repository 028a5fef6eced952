package simp

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/voxel"
)

// A pace takes the place of the fixed schedule in a run whose length is left open. The projection sharpens no slower than
// on that schedule, and the faster the less the compliance still changes. The run ends when it has settled.
type pace struct {
	Stage stage `json:"stage"`
	// Steps counts those of the stage, and Sharpness is β for the next.
	Steps     int     `json:"steps"`
	Sharpness float64 `json:"sharpness"`
	// Swings counts the steps that have made the design clearly worse.
	Swings int `json:"swings,omitempty"`
}

type stage string

const (
	// sketching finds the layout on a grid of half the resolution.
	sketching stage = "sketching"
	// arriving is the first step on the problem's own grid, and shows whether the sketch holds there.
	arriving stage = "arriving"
	// spreading opens a solid's layout at the sketch's penalty, where it has too little material for a sketch.
	spreading stage = "spreading"
	// forming finds the layout without a sketch.
	forming stage = "forming"
	// refining raises β after a sketch, and sharpening without one. settling keeps it at its end, and ending is the last solve.
	refining   stage = "refining"
	sharpening stage = "sharpening"
	settling   stage = "settling"
	ending     stage = "ending"
)

func (s stage) isKnown() bool {
	return slices.Contains([]stage{sketching, arriving, spreading, forming, refining, sharpening, settling, ending}, s)
}

// These were chosen on seeded random problems, to end within 1% of the fixed schedule's compliance.
const (
	// calm is the change of the compliance in a step, as a share, below which the design has caught up with its β.
	calm = 0.004
	// settled is the one at which a sharp design is done.
	settled = 0.0005
	// leastForming keeps a slow start from passing for calm, and leastSettling a sharper β from passing for a swing.
	leastForming  = 5
	leastSettling = 2
	// spreadingSteps follow the first, which has the full penalty, since people compare its figure.
	spreadingSteps = 10
	// refiningSteps is the most that a sketch needs to get sharp.
	refiningSteps = 16
	// briskest is the most that the logarithm of β grows in a step.
	briskest = 0.3
	// boldestMove over β bounds a step. It is twice the fixed schedule's, so that fewer steps can still clear the grey. Members
	// of a voxel or two break under such steps, so each rise of the compliance by the share swing multiplies it by damping.
	boldestMove = 2.0
	swing       = 0.01
	damping     = 0.6
	timidest    = 0.25
)

func (p *pace) move() float64 {
	return max(boldestMove*math.Pow(damping, float64(p.Swings)), timidest) / p.Sharpness
}

// isOpenEnded reports whether options without their defaults leave the length of a run to it.
func (o Options) isOpenEnded(start voxel.Design) bool {
	if hasDisplacement(start.Problem) {
		// The general compliance can pass through zero, so a share of it says nothing of progress.
		return false
	}
	full := o.withDefaults()
	sharpens := !full.NoProjection && full.StartSharpness < full.Sharpness
	// A card steps many designs with one β, and none may depend on the others.
	return full.isPlainOC() && sharpens && o.Iterations == 0 && o.Change == nil && o.Device.IsCPU()
}

// progress is the share by which the last step has changed the compliance, or 1 where that is not known.
func progress(history []float64) float64 {
	if len(history) < 2 {
		return 1
	}
	change := math.Abs(history[len(history)-2]/history[len(history)-1] - 1)
	if !(change < 1) {
		return 1
	}
	return change
}

func (p *pace) enter(next stage) { p.Stage, p.Steps = next, 0 }

// comesToRest ends a pace on the design that was just solved, if that has settled. Another step could break a thin member, and
// nothing would mend it.
func (r *run) comesToRest() bool {
	if r.pace == nil || r.pace.Stage != settling || r.isLast() || r.pace.Steps < leastSettling {
		return false
	}
	history := r.results[0].History
	// A compliance that rises a little has begun to hover about its least.
	if change := progress(history); change < settled || rose(history) && change < calm {
		r.pace.enter(ending)
	}
	return r.pace.Stage == ending
}

func rose(history []float64) bool {
	return len(history) > 1 && history[len(history)-1] > history[len(history)-2]
}

// advancePace follows a step.
func (r *run) advancePace() {
	p := r.pace
	if p == nil {
		return
	}
	p.Steps++
	history := r.results[0].History
	change := progress(history)
	// The first steps after a sketch change the grid and the penalty.
	if rose(history) && change > swing && (p.Stage == sharpening || p.Stage == settling || p.Stage == refining && p.Steps > 1) {
		p.Swings++
	}
	switch p.Stage {
	case sketching:
		p.Sharpness = math.Pow(sketchSharpness, min(1, float64(p.Steps)/(sketchSteps-1)))
		if p.Steps >= sketchSteps {
			p.enter(arriving)
		}
	case arriving:
		p.enter(refining)
	case spreading:
		if p.Steps > spreadingSteps {
			// Its steps count as those of forming.
			p.Stage = forming
		}
	case forming:
		if float64(p.Steps) >= sharpenFrom*float64(r.Iterations) || p.Steps >= leastForming && change < calm {
			p.enter(sharpening)
		}
	case refining:
		p.sharpen(r.Sharpness, math.Log(r.Sharpness/sketchSharpness)/refiningSteps, change)
	case sharpening:
		p.sharpen(r.Sharpness, math.Log(r.Sharpness/r.StartSharpness)/((sharpenUntil-sharpenFrom)*float64(r.Iterations)), change)
	}
}

// sharpen lets the logarithm of β grow by at least slowest, and by up to briskest in a calm.
func (p *pace) sharpen(final, slowest, change float64) {
	growth := slowest + max(0, briskest-slowest)/(1+change*change/(calm*calm))
	p.Sharpness = min(final, p.Sharpness*math.Exp(growth))
	if p.Sharpness == final {
		p.enter(settling)
	}
}

// sharpness is β at the current iteration. Without a pace, it is that at any other too.
func (r *run) sharpness(iteration int) float64 {
	if r.pace != nil {
		return r.pace.Sharpness
	}
	return r.Options.sharpness(iteration)
}

// isLast reports whether the current iteration only solves the design that the run returns.
func (r *run) isLast() bool { return r.endsAt(r.iteration) }

// endsAt is isLast for the current iteration or, once the pace has advanced, for the next.
func (r *run) endsAt(iteration int) bool {
	return iteration >= r.last() || r.pace != nil && r.pace.Stage == ending
}

// hasSettled reports whether a run without a pace ends on the design from which a step has moved so far.
func (r *run) hasSettled(change float64) bool {
	return r.pace == nil && r.isSharpAt(r.iteration) && change < *r.Change
}

func (r *run) isSharpAt(iteration int) bool {
	return r.NoProjection || r.sharpness(iteration) == r.Sharpness
}
