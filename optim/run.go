package optim

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

// Method names an optimizer.
type Method string

// The methods.
const (
	// InteriorPoint is a primal-dual method with a line search and compact L-BFGS. It is the default.
	InteriorPoint Method = "ip"
	// TrustRegion minimises an l1 penalty with the same curvature model.
	TrustRegion Method = "tr"
	// MMA is the method of moving asymptotes, with one evaluation per iteration. It takes no blocks, and treats an
	// equality as two inequalities, which converges slowly.
	MMA Method = "mma"
	// GCMMA is MMA with inner iterations that make it globally convergent.
	GCMMA Method = "gcmma"
)

// Options configures a run.
type Options struct {
	Method Method
	// MaxIterations defaults to 1000.
	MaxIterations int
	// Tolerance bounds the stationarity and the complementarity. The default is 1e-7. Feasibility is judged by the
	// problem's History.Tolerance.
	Tolerance float64
	// Move bounds a step, as a share of each variable's range. The default is no bound for the interior point method,
	// and 0.5 for the others.
	Move float64
	// Pairs is how many steps L-BFGS remembers. The default is 10.
	Pairs int
	// Checkpoint, unless empty, is a file that Minimize resumes from, and writes every CheckpointEvery (default a
	// minute) and at its end. One of other bounds, start or constraints is refused with ErrOtherRun, but a change
	// inside a function cannot be seen.
	Checkpoint      string
	CheckpointEvery time.Duration
}

// Status says why a run stopped.
type Status string

// The statuses.
const (
	Running   Status = "running"
	Converged Status = "converged"
	// Stalled means that no step makes progress, although the tolerance is not met.
	Stalled        Status = "stalled"
	IterationLimit Status = "iteration limit"
	// Infeasible means that the violation is at a local minimum above zero.
	Infeasible Status = "infeasible"
)

// ErrInfeasible is wrapped by Minimize's error for an infeasible problem.
var ErrInfeasible = errors.New("the problem is infeasible")

// KKT holds the largest residuals of the optimality conditions.
type KKT struct {
	// Stationarity is the Lagrangian's gradient, projected on the bounds, and Complementarity each multiplier times its
	// inequality. Both count variables in their ranges, and the objective in its slope at the start.
	Stationarity, Complementarity float64
	// Feasibility is the violation, in the constraints' own units.
	Feasibility float64
}

// Result is a point and what is known about it.
type Result struct {
	Evaluation
	Status   Status
	Feasible bool
	// Multipliers has one entry per constraint value, then per block. For the minimised objective f, they make
	// ∇f + Σ multiplier·∇c equal to BoundMultipliers, which is positive at a lower bound and negative at an upper.
	Multipliers, BoundMultipliers []float64
	KKT                           KKT
	Iterations                    int
}

// penalty is the price of a unit of scaled violation, and so the largest multiplier. Paying it keeps every
// subproblem feasible.
const penalty = 1e5

// state is all that a run carries from step to step.
type state struct {
	Method      Method
	Problem     [sha256.Size]byte
	X           []float64
	Multipliers []float64
	Scales      []float64
	Iterations  int
	// Stuck counts steps that found no way on, and Violations holds the recent ones while a multiplier is at its cap.
	Stuck      int
	Violations []float64

	Curvature curvature
	Barrier   barrier
	Region    region
	Moving    asymptotes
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
	options.Method = cmp.Or(options.Method, InteriorPoint)
	options.MaxIterations = cmp.Or(options.MaxIterations, 1000)
	options.Tolerance = cmp.Or(options.Tolerance, 1e-7)
	options.Pairs = cmp.Or(options.Pairs, 10)
	switch err := p.validate(); {
	case err != nil:
		return nil, err
	case !slices.Contains([]Method{InteriorPoint, TrustRegion, MMA, GCMMA}, options.Method):
		return nil, fmt.Errorf("the method is %q; it must be ip, tr, mma or gcmma", options.Method)
	case !(options.Tolerance > 0 && options.Move >= 0) || min(options.MaxIterations, options.Pairs) < 0:
		return nil, errors.New("the options must not be negative")
	case len(p.Blocks) > 0 && (options.Method == MMA || options.Method == GCMMA):
		return nil, errors.New("MMA takes no blocks; use ip or tr")
	}
	r := &Run{options: options, model: newModel(p), result: Result{Status: Running}}
	r.state = (state{Method: options.Method, Problem: p.digest(), X: r.model.start()})
	if options.Method == InteriorPoint {
		pushInside(r.state.X, r.model.lower, r.model.upper, 0.01)
	}
	return r, nil
}

// X is the point that the next step starts from.
func (r *Run) X() []float64 { return r.model.external(r.state.X) }

// Result describes the point that the last step started from.
func (r *Run) Result() *Result {
	result := r.result
	return &result
}

// Refresh says that the functions have changed, as in a continuation, so that no value of theirs is reused.
func (r *Run) Refresh() {
	r.model.History.cache, r.model.History.best = nil, nil
	r.state.Curvature.Step = nil
	r.state.Stuck = 0
	r.state.Violations = nil
}

// SetMove changes Options.Move.
func (r *Run) SetMove(move float64) { r.options.Move = move }

func (r *Run) current() (*point, error) {
	m, first := r.model, r.state.Scales == nil
	m.scales = r.state.Scales
	p, err := m.evaluate(r.state.X)
	if err == nil && !p.finite() {
		err = errors.New("the objective or a constraint is not finite")
	}
	if err == nil {
		err = m.differentiate(p)
	}
	if err == nil && first {
		m.calibrate(p)
		r.state.Scales = m.scales
		r.state.Multipliers = make([]float64, len(p.c))
	}
	return p, err
}

// Step evaluates and judges the current point and, if the status is Running, moves on.
func (r *Run) Step() (Status, error) {
	p, err := r.current()
	if err != nil {
		return Running, err
	}
	s := &r.state
	gradient := r.model.lagrangian(p, r.state.Multipliers)
	r.judge(p, gradient)
	if r.result.Status != Running {
		return r.result.Status, nil
	}
	s.Curvature.learn(gradient, r.options.Pairs)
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
	s.Stuck++
	if largest(step) > 1e-14 {
		s.Stuck = 0
	}
	s.X, s.Iterations = next, s.Iterations+1
	if s.Method == InteriorPoint || s.Method == TrustRegion {
		s.Curvature.Step = step
		s.Curvature.Gradient = r.model.lagrangian(p, s.Multipliers)
	}
	return Running, nil
}

// A run gives up after this many steps without a move, or without a fall in a violation that it pays full price for.
const (
	stuckSteps      = 20
	infeasibleSteps = 15
)

func (r *Run) judge(p *point, gradient []float64) {
	m, s := r.model, &r.state
	kkt := KKT{Feasibility: p.evaluation.Violation}
	bounds := make([]float64, m.Space.Len())
	capped := false
	for j, g := range gradient {
		projected := p.x[j] - min(max(p.x[j]-g, m.lower[j]), m.upper[j])
		kkt.Stationarity = max(kkt.Stationarity, math.Abs(projected))
		bounds[m.free[j]] = (g - projected) / (m.unit[j] * math.Abs(m.scales[0]))
	}
	for i, multiplier := range s.Multipliers {
		capped = capped || math.Abs(multiplier) > 0.9*penalty
		if !m.equality[i] {
			kkt.Complementarity = max(kkt.Complementarity, math.Abs(multiplier*p.c[i])/float64(max(1, len(p.x))))
		}
	}
	r.result = Result{
		Evaluation: *p.evaluation, Status: Running, Feasible: kkt.Feasibility <= m.History.tolerance(),
		Multipliers: m.externalMultipliers(s.Multipliers), BoundMultipliers: bounds, KKT: kkt, Iterations: s.Iterations,
	}
	r.result.X = m.external(p.x)
	violations := s.Violations[max(0, len(s.Violations)-infeasibleSteps):]
	if !capped || r.result.Feasible {
		violations = nil
	}
	switch {
	case r.result.Feasible && max(kkt.Stationarity, kkt.Complementarity) <= r.options.Tolerance:
		r.result.Status = Converged
	case len(violations) == infeasibleSteps && kkt.Feasibility > 0.999*violations[0], len(p.x) == 0:
		r.result.Status = Infeasible
	case s.Stuck >= stuckSteps:
		r.result.Status = Stalled
	case s.Iterations >= r.options.MaxIterations:
		r.result.Status = IterationLimit
	default:
		s.Violations = append(violations, kkt.Feasibility)
	}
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
		if status, err = r.Step(); err == nil && time.Since(saved) >= cmp.Or(options.CheckpointEvery, time.Minute) {
			saved, err = time.Now(), r.save()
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
