package optim

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// barrier is the primal-dual iterate that the interior point method and the trust region's subproblems share.
//
// Each constraint gets a slack s and an excess e. An excess costs the penalty, and so does an equality's slack. Every
// x within the bounds is thus feasible for the barrier problem,
//
//	minimise    f(x) + Σ price·gap − μ Σ log(gap)
//	subject to  c(x) + s − e = 0,
//
// whose gaps are x − lower, upper − x, s and e. With a dual z for each gap, and multipliers y, its solution has
//
//	∇f + Aᵀy − z_lower + z_upper = 0
//	         price + y − z_slack = 0
//	      penalty − y − z_excess = 0
//	                       gap·z = μ,
//
// where A is the Jacobian of c. As μ falls to zero, these become the problem's own optimality conditions.
//
// See Nocedal and Wright, Numerical Optimization, 2nd edition (2006), chapter 19.
type barrier struct {
	mu            float64
	duals         perGap
	slack, excess []float64
	// weight is that of the constraints' residual in the line search's merit.
	weight float64
	// age adds up the steps at this μ by their length: lowering it while bounds cut them short would jam the iterate.
	age float64
}

const (
	// boundaryShare is the least share of its way to zero that a step may take a gap or a dual. The share grows to
	// 1 − μ, so that the last steps are whole. This is the rule of Wächter and Biegler (2006).
	boundaryShare = 0.99
	// leastDualShare keeps a dual above this share of μ / gap, since rounding must not take it to zero.
	leastDualShare = 1e-8
)

// perGap has a number for each gap: the gap itself, its dual, or its change.
type perGap struct {
	lower, upper  []float64 // per variable
	slack, excess []float64 // per constraint
}

// kinds is for loops that treat every kind of gap alike.
func (g perGap) kinds() [4][]float64 { return [...][]float64{g.lower, g.upper, g.slack, g.excess} }

// A setting is where a barrier iterate stands.
type setting struct {
	*model
	*point
	lower, upper []float64
	multipliers  []float64
}

// pushInside moves x off its bounds, by a share of their range or of 1.
func pushInside(x, lower, upper []float64, share float64) {
	for j := range x {
		margin := share * min(1, upper[j]-lower[j])
		x[j] = min(max(x[j], lower[j]+margin), upper[j]-margin)
	}
}

// gaps returns what the duals belong to. A missing bound has an infinite gap and a dual of zero.
func (b *barrier) gaps(s setting) perGap {
	return perGap{lower: moved(s.x, s.lower, -1), upper: moved(s.upper, s.x, -1), slack: b.slack, excess: b.excess}
}

func slackPrice(equality bool) float64 {
	if equality {
		return penalty
	}
	return 0
}

// start takes slacks and excesses that nearly meet the constraints, and duals near μ / gap. It sets the multipliers.
func (b *barrier) start(s setting, mu float64) {
	*b = barrier{mu: mu}
	for i, c := range s.c {
		price := slackPrice(s.equality[i])
		// An active inequality starts with its slack and its dual alike.
		room := math.Sqrt(mu)
		if s.equality[i] {
			room = mu / penalty
		}
		b.slack = append(b.slack, max(-c, 0)+room)
		b.excess = append(b.excess, max(c, 0)+mu/penalty)
		b.duals.slack = append(b.duals.slack, max(price, mu/b.slack[i]))
		b.duals.excess = append(b.duals.excess, penalty)
		s.multipliers[i] = b.duals.slack[i] - price
	}
	gaps := b.gaps(s)
	b.duals.lower = centralDuals(gaps.lower, mu)
	b.duals.upper = centralDuals(gaps.upper, mu)
}

// centralDuals meet gap·z = μ.
func centralDuals(gaps []float64, mu float64) []float64 {
	duals := make([]float64, len(gaps))
	for j, gap := range gaps {
		duals[j] = mu / gap
	}
	return duals
}

// residual is c + s − e.
func (b *barrier) residual(c []float64) []float64 { return moved(moved(c, b.slack, 1), b.excess, -1) }

// errors returns the largest residual of the barrier problem's conditions, and the mean of gap·z.
func (b *barrier) errors(s setting) (worst, complementarity float64) {
	stationarity := s.lagrangian(s.point, s.multipliers)
	addScaled(stationarity, b.duals.lower, -1)
	addScaled(stationarity, b.duals.upper, 1)
	worst = max(largest(stationarity), largest(b.residual(s.c)))
	for i, y := range s.multipliers {
		// These two count relative to their prices, which are large.
		price := slackPrice(s.equality[i])
		worst = max(worst, math.Abs(price+y-b.duals.slack[i])/(1+price))
		worst = max(worst, math.Abs(penalty-y-b.duals.excess[i])/penalty)
	}
	count := 0.0
	for kind, gaps := range b.gaps(s).kinds() {
		duals := b.duals.kinds()[kind]
		for j, gap := range gaps {
			if gap < math.MaxFloat64 {
				product := gap * duals[j]
				worst = max(worst, math.Abs(product-b.mu))
				complementarity += product
				count++
			}
		}
	}
	return worst, complementarity / max(count, 1)
}

// A direction is a change of the iterate. The duals' change follows from it, by dualChange.
type direction struct {
	gaps        perGap
	multipliers []float64
}

// xChange is that of the gaps to the lower bounds.
func (d direction) xChange() []float64 { return d.gaps.lower }

// A linearisation is Newton's method on the barrier problem's conditions, at one iterate. Eliminating the duals, the
// slacks and the excesses leaves a newtonSystem for the changes of x and y, with
//
//	D = z_lower/(x − lower) + z_upper/(upper − x)    and    C = s/z_slack + e/z_excess.
type linearisation struct {
	*barrier
	setting
	gaps   perGap
	system *newtonSystem
}

func (b *barrier) linearise(s setting, curvature *curvature) *linearisation {
	gaps := b.gaps(s)
	d := make([]float64, len(s.x))
	for j := range d {
		d[j] = b.duals.lower[j]/gaps.lower[j] + b.duals.upper[j]/gaps.upper[j]
	}
	c := make([]float64, len(s.c))
	for i := range c {
		c[i] = b.slack[i]/b.duals.slack[i] + b.excess[i]/b.duals.excess[i]
	}
	return &linearisation{barrier: b, setting: s, gaps: gaps, system: newNewtonSystem(s.model, s.point, curvature, d, c)}
}

// direction takes Newton's step for a residual of the constraints. refine, unless nil, may improve its solution.
func (l *linearisation) direction(residual []float64, refine func(p, y []float64)) (d direction, ok bool) {
	u := l.lagrangian(l.point, l.multipliers)
	for j, g := range u {
		u[j] = l.mu/l.gaps.lower[j] - l.mu/l.gaps.upper[j] - g
	}
	v := make([]float64, len(residual))
	for i, r := range residual {
		slack, excess := l.slackChanges(i, 0)
		v[i] = excess - slack - r
	}
	p, y, ok := l.system.solve(u, v)
	if ok && refine != nil {
		refine(p, y)
	}
	d = direction{gaps: perGap{lower: p, upper: negated(p)}, multipliers: y}
	for i, change := range y {
		slack, excess := l.slackChanges(i, change)
		d.gaps.slack = append(d.gaps.slack, slack)
		d.gaps.excess = append(d.gaps.excess, excess)
	}
	return d, ok && vec.Finite(p...) && vec.Finite(y...)
}

// slackChanges returns those of a constraint's slack and excess that go with a change of its multiplier.
func (l *linearisation) slackChanges(i int, multiplierChange float64) (slack, excess float64) {
	y := l.multipliers[i] + multiplierChange
	slack = (l.mu - l.slack[i]*(slackPrice(l.equality[i])+y)) / l.duals.slack[i]
	excess = (l.mu - l.excess[i]*(penalty-y)) / l.duals.excess[i]
	return slack, excess
}

// dualChange is Newton's step on gap·z = μ.
func (b *barrier) dualChange(dual, gap, gapChange float64) float64 {
	return (b.mu-dual*gapChange)/gap - dual
}

// longest returns the steps, at most 1, that keep the gaps and the duals positive.
func (l *linearisation) longest(d direction) (primal, dual float64) {
	share := max(boundaryShare, 1-l.mu)
	primal, dual = 1, 1
	for kind, gaps := range l.gaps.kinds() {
		duals := l.duals.kinds()[kind]
		changes := d.gaps.kinds()[kind]
		for j, gap := range gaps {
			if primal*changes[j] < -share*gap {
				primal = -share * gap / changes[j]
			}
			if change := l.dualChange(duals[j], gap, changes[j]); dual*change < -share*duals[j] {
				dual = -share * duals[j] / change
			}
		}
	}
	return primal, dual
}

// advance takes the step, and returns the new x.
func (l *linearisation) advance(d direction, primal, dual float64) []float64 {
	for kind, gaps := range l.gaps.kinds() {
		duals := l.duals.kinds()[kind]
		changes := d.gaps.kinds()[kind]
		for j, gap := range gaps {
			duals[j] = max(duals[j]+dual*l.dualChange(duals[j], gap, changes[j]), leastDualShare*l.mu/gap)
		}
	}
	addScaled(l.multipliers, d.multipliers, dual)
	l.age += primal
	l.slack = moved(l.slack, d.gaps.slack, primal)
	l.excess = moved(l.excess, d.gaps.excess, primal)
	return l.stepped(d, primal)
}

// stepped stays strictly inside the bounds, which rounding alone would not.
func (l *linearisation) stepped(d direction, primal float64) []float64 {
	x := slices.Clone(l.x)
	for j, change := range d.xChange() {
		if next := x[j] + primal*change; l.lower[j] < next && next < l.upper[j] {
			x[j] = next
		}
	}
	return x
}
