package optim

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// barrier is the primal-dual iterate that the interior point method and the trust region's subproblems share.
//
// Each constraint is c + slack − excess = 0. An excess costs the penalty, and so does an equality's slack.
type barrier struct {
	Mu float64
	// Duals are those of the lower bounds, the upper bounds, the slacks and the excesses.
	Duals         [4][]float64
	Slack, Excess []float64
	// Weight is that of the constraints' residual in the merit, and Age adds up the steps at this Mu, by their
	// length: lowering it while bounds cut them short would jam the iterate.
	Weight float64
	Age    float64
}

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
func (b *barrier) gaps(s setting) [4][]float64 {
	return [4][]float64{moved(s.x, s.lower, -1), moved(s.upper, s.x, -1), b.Slack, b.Excess}
}

func slackCost(equality bool) float64 {
	if equality {
		return penalty
	}
	return 0
}

func (b *barrier) start(s setting, mu float64) {
	*b = barrier{Mu: mu}
	for i, c := range s.c {
		room := math.Sqrt(mu)
		if s.equality[i] {
			room = mu / penalty
		}
		b.Slack = append(b.Slack, max(-c, 0)+room)
		b.Excess = append(b.Excess, max(c, 0)+mu/penalty)
		b.Duals[2], b.Duals[3] = append(b.Duals[2], max(slackCost(s.equality[i]), mu/b.Slack[i])), append(b.Duals[3], penalty)
		s.multipliers[i] = b.Duals[2][i] - slackCost(s.equality[i])
	}
	gaps := b.gaps(s)
	for side, list := range gaps[:2] {
		b.Duals[side] = make([]float64, len(list))
		for j, gap := range list {
			b.Duals[side][j] = mu / gap
		}
	}
}

func (b *barrier) residual(c []float64) []float64 { return moved(moved(c, b.Slack, 1), b.Excess, -1) }

// errors returns the largest residual of the barrier problem's conditions, and the mean complementarity.
func (b *barrier) errors(s setting) (worst, complementarity float64) {
	worst = max(largest(moved(moved(s.lagrangian(s.point, s.multipliers), b.Duals[0], -1), b.Duals[1], 1)), largest(b.residual(s.c)))
	for i, y := range s.multipliers {
		worst = max(worst, math.Abs(slackCost(s.equality[i])+y-b.Duals[2][i])/(1+slackCost(s.equality[i])), math.Abs(penalty-y-b.Duals[3][i])/penalty)
	}
	count := 0.0
	for kind, gaps := range b.gaps(s) {
		for j, gap := range gaps {
			if product := gap * b.Duals[kind][j]; gap < math.MaxFloat64 {
				worst = max(worst, math.Abs(product-b.Mu))
				complementarity += product
				count += 1
			}
		}
	}
	return worst, complementarity / max(count, 1)
}

// A direction changes the gaps, of which the first is also the change of x, and the multipliers.
type direction struct {
	gaps        [4][]float64
	multipliers []float64
}

// A linearisation is Newton's system for one iterate.
type linearisation struct {
	*barrier
	setting
	gaps   [4][]float64
	system *newtonSystem
}

func (b *barrier) linearise(s setting, curvature *curvature) *linearisation {
	l := &linearisation{barrier: b, setting: s, gaps: b.gaps(s)}
	d, c := make([]float64, len(s.x)), make([]float64, len(s.c))
	for j := range d {
		d[j] = b.Duals[0][j]/l.gaps[0][j] + b.Duals[1][j]/l.gaps[1][j]
	}
	for i := range c {
		c[i] = b.Slack[i]/b.Duals[2][i] + b.Excess[i]/b.Duals[3][i]
	}
	l.system = newNewtonSystem(s.model, s.point, curvature, d, c)
	return l
}

// direction takes Newton's step for a residual of the constraints. refine, unless nil, may improve its solution.
func (l *linearisation) direction(residual []float64, refine func(p, y []float64)) (d direction, ok bool) {
	u := l.lagrangian(l.point, l.multipliers)
	v := make([]float64, len(residual))
	for j, g := range u {
		u[j] = l.Mu/l.gaps[0][j] - l.Mu/l.gaps[1][j] - g
	}
	changes := func(i int, dy float64) (slack, excess float64) {
		y := l.multipliers[i] + dy
		return (l.Mu - l.Slack[i]*(slackCost(l.equality[i])+y)) / l.Duals[2][i], (l.Mu - l.Excess[i]*(penalty-y)) / l.Duals[3][i]
	}
	for i, r := range residual {
		slack, excess := changes(i, 0)
		v[i] = excess - slack - r
	}
	d.gaps[0], d.multipliers, ok = l.system.solve(u, v)
	if ok && refine != nil {
		refine(d.gaps[0], d.multipliers)
	}
	d.gaps[1] = moved(make([]float64, len(u)), d.gaps[0], -1)
	for i, dy := range d.multipliers {
		slack, excess := changes(i, dy)
		d.gaps[2], d.gaps[3] = append(d.gaps[2], slack), append(d.gaps[3], excess)
	}
	return d, ok && vec.Finite(d.gaps[0]...) && vec.Finite(d.multipliers...)
}

func (l *linearisation) dualChange(d direction, kind, j int) float64 {
	dual := l.Duals[kind][j]
	return (l.Mu-dual*d.gaps[kind][j])/l.gaps[kind][j] - dual
}

// longest returns the steps, at most 1, that keep the gaps and the duals positive.
func (l *linearisation) longest(d direction) (primal, dual float64) {
	share := max(0.99, 1-l.Mu)
	primal, dual = 1, 1
	for kind, gaps := range l.gaps {
		for j, gap := range gaps {
			if change := d.gaps[kind][j]; primal*change < -share*gap {
				primal = -share * gap / change
			}
			if change := l.dualChange(d, kind, j); dual*change < -share*l.Duals[kind][j] {
				dual = -share * l.Duals[kind][j] / change
			}
		}
	}
	return primal, dual
}

// advance takes the step, and returns the new x.
func (l *linearisation) advance(d direction, primal, dual float64) []float64 {
	for kind, duals := range l.Duals {
		for j := range duals {
			// Rounding must not take a dual to zero while its gap is finite.
			duals[j] = max(duals[j]+dual*l.dualChange(d, kind, j), 1e-8*l.Mu/l.gaps[kind][j])
		}
	}
	addScaled(l.multipliers, d.multipliers, dual)
	l.Age += primal
	l.Slack = moved(l.Slack, d.gaps[2], primal)
	l.Excess = moved(l.Excess, d.gaps[3], primal)
	return l.stepped(d, primal)
}

// stepped stays strictly inside the bounds, which rounding alone would not.
func (l *linearisation) stepped(d direction, primal float64) []float64 {
	x := slices.Clone(l.x)
	for j, change := range d.gaps[0] {
		if next := x[j] + primal*change; l.lower[j] < next && next < l.upper[j] {
			x[j] = next
		}
	}
	return x
}
