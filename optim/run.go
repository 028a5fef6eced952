package optim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"
)

// state is all that a run carries from step to step. A new field needs a place in storedState too.
type state struct {
	method Method
	// problem is the problem's digest.
	problem [sha256.Size]byte
	// x and multipliers are in the model's units, and scales are the model's.
	x, multipliers, scales []float64
	iterations             int
	// stuck counts steps that found no way on, and violations holds the recent ones while a multiplier is at its cap.
	stuck      int
	violations []float64

	curvature  curvature  // of InteriorPoint and TrustRegion
	barrier    barrier    // of InteriorPoint
	region     region     // of TrustRegion
	asymptotes asymptotes // of MMA and GCMMA
}

// Run is an optimization that is stepped by hand. Minimize does that for most uses.
type Run struct {
	options Options
	model   *model
	state   state
	result  Result
}

// NewRun prepares a run from the space's start. It treats integer variables as continuous.
func NewRun(p *Problem, options Options) (*Run, error) {
	options = options.withDefaults()
	if err := cmp.Or(p.validate(), options.validate(p)); err != nil {
		return nil, err
	}
	r := &Run{options: options, model: newModel(p), result: Result{Status: Running}}
	r.state = state{method: options.Method, problem: p.digest(), x: r.model.start()}
	if options.Method == InteriorPoint {
		pushInside(r.state.x, r.model.lower, r.model.upper, interiorMargin)
	}
	return r, nil
}

// X is the point that the next step starts from.
func (r *Run) X() []float64 { return r.model.external(r.state.x) }

// Multipliers are those that the last step found, in the order and units of Result's. They are nil before the first.
func (r *Run) Multipliers() []float64 {
	if r.state.scales == nil {
		return nil
	}
	// A run that has just resumed has not yet handed its scales to the model.
	r.model.scales = r.state.scales
	return r.model.externalMultipliers(r.state.multipliers)
}

// Result describes the point that the last step started from.
func (r *Run) Result() *Result {
	result := r.result
	return &result
}

// Refresh says that the functions have changed, as in a continuation, so that no value of theirs is reused.
func (r *Run) Refresh() {
	r.model.History.cache, r.model.History.best = nil, nil
	r.state.curvature.lastStep = nil
	r.state.stuck = 0
	r.state.violations = nil
}

// SetMove changes Options.Move.
func (r *Run) SetMove(move float64) { r.options.Move = move }

// current evaluates and differentiates the state's point. The first one sets the scales.
func (r *Run) current() (*point, error) {
	m := r.model
	m.scales = r.state.scales
	p, err := m.evaluate(r.state.x)
	if err != nil {
		return nil, err
	}
	if !p.finite() {
		return nil, errors.New("the objective or a constraint is not finite")
	}
	if err := m.differentiate(p); err != nil {
		return nil, err
	}
	if r.state.scales == nil {
		m.calibrate(p)
		r.state.scales = m.scales
		r.state.multipliers = make([]float64, len(p.c))
	}
	return p, nil
}

// Step evaluates and judges the current point and, if the status is Running, moves on.
func (r *Run) Step() (Status, error) {
	p, err := r.current()
	if err != nil {
		return Running, err
	}
	s := &r.state
	gradient := r.model.lagrangian(p, r.state.multipliers)
	r.judge(p, gradient)
	if r.result.Status != Running {
		return r.result.Status, nil
	}
	s.curvature.learn(gradient, r.options.Pairs)
	var next []float64
	switch r.options.Method {
	case InteriorPoint:
		next, err = r.interiorStep(p)
	case TrustRegion:
		next, err = r.regionStep(p)
	default:
		next, err = r.movingStep(p)
	}
	if err != nil {
		return Running, err
	}
	step := moved(next, p.x, -1)
	s.stuck++
	if largest(step) > leastMove {
		s.stuck = 0
	}
	s.x = next
	s.iterations++
	if s.method == InteriorPoint || s.method == TrustRegion {
		// Both ends of a pair must be gradients of one Lagrangian, so this one is taken again with the new multipliers.
		s.curvature.lastStep = step
		s.curvature.lastGradient = r.model.lagrangian(p, s.multipliers)
	}
	return Running, nil
}

// Minimize optimizes a problem. Integer variables are first relaxed, then rounded and held while the others adjust,
// which need not find the best integers. For an infeasible problem it returns both the result and an error.
func Minimize(ctx context.Context, p *Problem, options Options) (*Result, error) {
	result, err := minimize(ctx, p, options)
	if err != nil || !slices.Contains(p.Space.integer, true) {
		return result, err
	}
	return roundIntegers(ctx, p, options, result)
}

func minimize(ctx context.Context, p *Problem, options Options) (*Result, error) {
	r, err := NewRun(p, options)
	if err == nil {
		err = r.resume()
	}
	if err != nil {
		return nil, err
	}
	saved := time.Now()
	for status := Running; status == Running && ctx.Err() == nil; {
		status, err = r.Step()
		if err == nil && time.Since(saved) >= r.options.CheckpointEvery {
			saved = time.Now()
			err = r.save()
		}
		if err != nil {
			return nil, err
		}
	}
	if err := cmp.Or(r.save(), ctx.Err()); err != nil {
		return nil, err
	}
	if r.result.Status == Infeasible {
		return r.Result(), fmt.Errorf("%w: the least violation found is %.3g", ErrInfeasible, r.result.KKT.Feasibility)
	}
	return r.Result(), nil
}
