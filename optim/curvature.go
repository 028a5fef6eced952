package optim

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// curvature is L-BFGS in the compact form of Byrd, Nocedal and Schnabel: B = σI − W M⁻¹ Wᵀ, with W = [S Y].
type curvature struct {
	S, Y  [][]float64
	Sigma float64
	// Middle is M, row by row.
	Middle []float64
	// Step is the last one, and Gradient the Lagrangian's before it.
	Step, Gradient []float64
}

func (c *curvature) sigma() float64 { return cmp.Or(c.Sigma, 1) }

func (c *curvature) columns() [][]float64 { return slices.Concat(c.S, c.Y) }

// solveSmall solves a small dense system in place, after scaling it to a unit diagonal. It reports success.
func solveSmall(matrix, b []float64) bool {
	n := len(b)
	if n == 0 {
		return true
	}
	scales, scaled := make([]float64, n), mat.NewDense(n, n, nil)
	for i := range scales {
		scales[i] = 1 / math.Sqrt(cmp.Or(math.Abs(matrix[i*n+i]), 1))
		b[i] *= scales[i]
	}
	scaled.Apply(func(i, j int, _ float64) float64 { return scales[i] * matrix[i*n+j] * scales[j] }, scaled)
	var lu mat.LU
	var x mat.VecDense
	lu.Factorize(scaled)
	// A poor condition is an error too, but the solution is still of use.
	if err := lu.SolveVecTo(&x, false, mat.NewVecDense(n, b)); err != nil && (x.IsEmpty() || math.IsInf(lu.Cond(), 0)) {
		return false
	}
	for i := range b {
		b[i] = scales[i] * x.AtVec(i)
	}
	return true
}

func (c *curvature) times(v []float64) []float64 {
	product, columns := make([]float64, len(v)), c.columns()
	addScaled(product, v, c.sigma())
	weights := make([]float64, len(columns))
	for i, column := range columns {
		weights[i] = dot(column, v)
	}
	if solveSmall(c.Middle, weights) {
		for i, column := range columns {
			addScaled(product, column, -weights[i])
		}
	}
	return product
}

func (c *curvature) forget() { c.S, c.Y, c.Middle = nil, nil, nil }

// learn takes the Lagrangian's gradient after the last step. Powell's damping keeps B positive definite.
func (c *curvature) learn(gradient []float64, memory int) {
	s := c.Step
	c.Step = nil
	if s == nil || largest(s) < 1e-13 {
		return
	}
	y, bs := moved(gradient, c.Gradient, -1), c.times(s)
	measured, expected := dot(s, y), dot(s, bs)
	if !(expected > 0) {
		c.forget()
		return
	}
	if measured < 0.2*expected {
		addScaled(y, moved(bs, y, -1), 1-0.8*expected/(expected-measured))
	}
	// The geometric mean of the two usual estimates: the larger alone makes steps timid after each damped pair.
	c.Sigma = min(max(math.Sqrt(dot(y, y)/dot(s, s)), 1e-10), 1e10)
	// More pairs than variables would make M singular.
	first := max(0, len(c.S)+1-min(memory, len(s)+1))
	c.S, c.Y = append(c.S[first:], s), append(c.Y[first:], y)
	k := len(c.S)
	c.Middle = make([]float64, 4*k*k)
	set := func(i, j int, v float64) { c.Middle[2*k*i+j], c.Middle[2*k*j+i] = v, v }
	for i := range k {
		for j := range i {
			set(i, j, dot(c.S[i], c.S[j])/c.Sigma)
			set(i, k+j, dot(c.S[i], c.Y[j])/c.Sigma)
		}
		set(i, i, dot(c.S[i], c.S[i])/c.Sigma)
		set(k+i, k+i, -dot(c.S[i], c.Y[i]))
	}
}
