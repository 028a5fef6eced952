package optim

import "crypto/sha256"

// storedState is the body of a version 1 checkpoint.
//
// The stored structs are frozen. gob finds a value by its field's name and skips a name that it does not know, so
// renaming a field here would lose that value of every existing file, without an error. A field may be added if its
// zero value means what earlier files meant. Any other change takes a new version; see package store.
type storedState struct {
	Method      string
	Problem     [sha256.Size]byte
	X           []float64
	Multipliers []float64
	Scales      []float64
	Iterations  int
	Stuck       int
	Violations  []float64

	Curvature storedCurvature
	Barrier   storedBarrier
	Region    storedRegion
	Moving    storedAsymptotes
}

type storedCurvature struct {
	S, Y           [][]float64
	Sigma          float64
	Middle         []float64
	Step, Gradient []float64
}

type storedBarrier struct {
	Mu            float64
	Duals         [4][]float64
	Slack, Excess []float64
	Weight, Age   float64
}

// The places in storedBarrier.Duals, which are frozen too.
const (
	storedLowerDuals  = 0
	storedUpperDuals  = 1
	storedSlackDuals  = 2
	storedExcessDuals = 3
)

type storedRegion struct {
	Radius float64
	Prices []float64
}

type storedAsymptotes struct {
	Reach, Last []float64
}

// stored shares the state's vectors.
func (s *state) stored() storedState {
	return storedState{
		Method:      string(s.method),
		Problem:     s.problem,
		X:           s.x,
		Multipliers: s.multipliers,
		Scales:      s.scales,
		Iterations:  s.iterations,
		Stuck:       s.stuck,
		Violations:  s.violations,
		Curvature: storedCurvature{
			S:        s.curvature.steps,
			Y:        s.curvature.changes,
			Sigma:    s.curvature.scale,
			Middle:   s.curvature.middle,
			Step:     s.curvature.lastStep,
			Gradient: s.curvature.lastGradient,
		},
		Barrier: storedBarrier{
			Mu: s.barrier.mu,
			Duals: [4][]float64{
				storedLowerDuals:  s.barrier.duals.lower,
				storedUpperDuals:  s.barrier.duals.upper,
				storedSlackDuals:  s.barrier.duals.slack,
				storedExcessDuals: s.barrier.duals.excess,
			},
			Slack:  s.barrier.slack,
			Excess: s.barrier.excess,
			Weight: s.barrier.weight,
			Age:    s.barrier.age,
		},
		Region: storedRegion{Radius: s.region.radius, Prices: s.region.prices},
		Moving: storedAsymptotes{Reach: s.asymptotes.reach, Last: s.asymptotes.last},
	}
}

// live undoes state.stored.
func (s *storedState) live() state {
	return state{
		method:      Method(s.Method),
		problem:     s.Problem,
		x:           s.X,
		multipliers: s.Multipliers,
		scales:      s.Scales,
		iterations:  s.Iterations,
		stuck:       s.Stuck,
		violations:  s.Violations,
		curvature: curvature{
			steps:        s.Curvature.S,
			changes:      s.Curvature.Y,
			scale:        s.Curvature.Sigma,
			middle:       s.Curvature.Middle,
			lastStep:     s.Curvature.Step,
			lastGradient: s.Curvature.Gradient,
		},
		barrier: barrier{
			mu: s.Barrier.Mu,
			duals: perGap{
				lower:  s.Barrier.Duals[storedLowerDuals],
				upper:  s.Barrier.Duals[storedUpperDuals],
				slack:  s.Barrier.Duals[storedSlackDuals],
				excess: s.Barrier.Duals[storedExcessDuals],
			},
			slack:  s.Barrier.Slack,
			excess: s.Barrier.Excess,
			weight: s.Barrier.Weight,
			age:    s.Barrier.Age,
		},
		region:     region{radius: s.Region.Radius, prices: s.Region.Prices},
		asymptotes: asymptotes{reach: s.Moving.Reach, last: s.Moving.Last},
	}
}
