package optim

import (
	"cmp"
	"math"
	"slices"
)

// curvature models the Lagrangian's Hessian by limited-memory BFGS, in its compact form:
//
//	B = σI − W M⁻¹ Wᵀ,    W = [S Y],    M = ⎡ SᵀS/σ  L/σ ⎤
//	                                        ⎣ Lᵀ/σ   −E  ⎦
//
// The columns of S are the last k steps, and those of Y the changes of the gradient over them. E is the diagonal of
// SᵀY, and L the part below it. B is never formed: a product with it costs 4k passes over the variables.
//
// See Byrd, Nocedal and Schnabel, Representations of quasi-Newton matrices and their use in limited memory methods,
// Mathematical Programming 63 (1994).
type curvature struct {
	// steps and changes are the columns of S and Y, oldest first.
	steps, changes [][]float64
	// scale is σ, or 0 before there is an estimate.
	scale float64
	// middle is M: 2k × 2k, row by row.
	middle []float64
	// lastStep waits for the gradient at its end, and lastGradient is the Lagrangian's at its start.
	lastStep, lastGradient []float64
}

const (
	// shortestLesson is the least step to learn from. Over a shorter one, the gradient's change is mostly rounding.
	shortestLesson = 1e-13
	// leastCurvatureShare is the least s·y, as a share of s·Bs. Powell's damping mixes Bs into a y that falls short,
	// which keeps B positive definite. See Nocedal and Wright (2006), section 18.3.
	leastCurvatureShare = 0.2
	// leastSigma and largestSigma keep one odd pair from making B as good as singular.
	leastSigma   = 1e-10
	largestSigma = 1e10
	// retreat multiplies σ, and so shortens the step, when even σI gave no step that the line search would take.
	retreat = 10
)

func (c *curvature) sigma() float64 { return cmp.Or(c.scale, 1) }

// columns are those of W.
func (c *curvature) columns() [][]float64 { return slices.Concat(c.steps, c.changes) }

// times returns Bv.
func (c *curvature) times(v []float64) []float64 {
	product := make([]float64, len(v))
	addScaled(product, v, c.sigma())
	columns := c.columns()
	weights := make([]float64, len(columns))
	for i, column := range columns {
		weights[i] = dot(column, v)
	}
	if solveSmall(c.middle, weights) {
		for i, column := range columns {
			addScaled(product, column, -weights[i])
		}
	}
	return product
}

// forget leaves B = σI.
func (c *curvature) forget() { c.steps, c.changes, c.middle = nil, nil, nil }

// distrust follows a step that failed. It drops the pairs or, if there are none to blame, raises σ.
func (c *curvature) distrust() {
	if len(c.steps) == 0 {
		c.scale = retreat * c.sigma()
	}
	c.forget()
}

// learn takes the Lagrangian's gradient after the last step, and keeps at most so many pairs.
func (c *curvature) learn(gradient []float64, pairs int) {
	s := c.lastStep
	c.lastStep = nil
	if s == nil || largest(s) < shortestLesson {
		return
	}
	y := moved(gradient, c.lastGradient, -1)
	bs := c.times(s)
	measured := dot(s, y)
	expected := dot(s, bs)
	if !(expected > 0) {
		c.forget()
		return
	}
	if measured < leastCurvatureShare*expected {
		kept := (1 - leastCurvatureShare) * expected / (expected - measured)
		addScaled(y, moved(bs, y, -1), 1-kept)
	}
	// This is the geometric mean of the two usual estimates, y·y / s·y and s·y / s·s. The larger alone makes steps timid
	// after each damped pair.
	c.scale = min(max(math.Sqrt(dot(y, y)/dot(s, s)), leastSigma), largestSigma)
	// Many more pairs than variables would make M singular.
	oldest := max(0, len(c.steps)+1-min(pairs, len(s)+1))
	c.steps = append(c.steps[oldest:], s)
	c.changes = append(c.changes[oldest:], y)
	c.buildMiddle()
}

func (c *curvature) buildMiddle() {
	k := len(c.steps)
	c.middle = make([]float64, 2*k*2*k)
	set := func(i, j int, v float64) {
		c.middle[2*k*i+j] = v
		c.middle[2*k*j+i] = v
	}
	for i, s := range c.steps {
		for j := range i {
			set(i, j, dot(s, c.steps[j])/c.scale)
			set(i, k+j, dot(s, c.changes[j])/c.scale)
		}
		set(i, i, dot(s, s)/c.scale)
		set(k+i, k+i, -dot(s, c.changes[i]))
	}
}
