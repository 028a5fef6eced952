package optim

import (
	"errors"
	"math"
	"slices"
)

// Status says why a run stopped.
type Status string

const (
	// Running means that the run has not stopped.
	Running Status = "running"
	// Converged means that the point is feasible, and meets the tolerance.
	Converged Status = "converged"
	// Stalled means that no step makes progress, although the tolerance is not met.
	Stalled Status = "stalled"
	// IterationLimit means that Options.MaxIterations steps have been taken.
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

const (
	// A run has stalled after stuckSteps steps in a row of no more than leastMove, which is rounding. That leaves a method
	// time to drop its curvature model or shrink its box.
	stuckSteps = 20
	leastMove  = 1e-14
	// A problem is infeasible if, for infeasibleSteps, a multiplier has been above cappedShare of the penalty, and the
	// violation has kept lastingShare of its size. The run then pays full price, and still finds no way to lower it.
	infeasibleSteps = 15
	cappedShare     = 0.9
	lastingShare    = 0.999
)

// judge sets the result for a point, given the Lagrangian's gradient there.
func (r *Run) judge(p *point, gradient []float64) {
	m := r.model
	kkt, boundMultipliers := m.optimality(p, gradient, r.state.multipliers)
	r.result = Result{
		Evaluation:       *p.evaluation,
		Feasible:         kkt.Feasibility <= m.History.tolerance(),
		Multipliers:      m.externalMultipliers(r.state.multipliers),
		BoundMultipliers: boundMultipliers,
		KKT:              kkt,
		Iterations:       r.state.iterations,
	}
	r.result.X = m.external(p.x)
	r.result.Status = r.status()
}

// optimality measures the Karush–Kuhn–Tucker conditions. With the Lagrangian's gradient g and the projection P on the
// bounds, stationarity is x − P(x − g). The rest of g is what the bounds hold back, and so their multiplier.
func (m *model) optimality(p *point, gradient, multipliers []float64) (kkt KKT, boundMultipliers []float64) {
	kkt.Feasibility = p.evaluation.Violation
	boundMultipliers = make([]float64, m.Space.Len())
	scale := math.Abs(m.objectiveScale())
	for j, g := range gradient {
		projected := p.x[j] - min(max(p.x[j]-g, m.lower[j]), m.upper[j])
		kkt.Stationarity = max(kkt.Stationarity, math.Abs(projected))
		boundMultipliers[m.free[j]] = (g - projected) / (m.unit[j] * scale)
	}
	for i, multiplier := range multipliers {
		if !m.equality[i] {
			kkt.Complementarity = max(kkt.Complementarity, math.Abs(multiplier*p.c[i])/float64(max(1, len(p.x))))
		}
	}
	return kkt, boundMultipliers
}

// status is that of the result. If the run goes on, it records the violation.
func (r *Run) status() Status {
	s := &r.state
	kkt := r.result.KKT
	capped := func(multiplier float64) bool { return math.Abs(multiplier) > cappedShare*penalty }
	var violations []float64
	if !r.result.Feasible && slices.ContainsFunc(s.multipliers, capped) {
		violations = s.violations[max(0, len(s.violations)-infeasibleSteps):]
	}
	lasting := len(violations) == infeasibleSteps && kkt.Feasibility > lastingShare*violations[0]
	switch {
	case r.result.Feasible && max(kkt.Stationarity, kkt.Complementarity) <= r.options.Tolerance:
		return Converged
	case lasting || len(s.x) == 0:
		return Infeasible
	case s.stuck >= stuckSteps:
		return Stalled
	case s.iterations >= r.options.MaxIterations:
		return IterationLimit
	}
	s.violations = append(violations, kkt.Feasibility)
	return Running
}
