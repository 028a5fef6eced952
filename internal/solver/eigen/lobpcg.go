// Package eigen solves Bφ = μKφ for the largest μ, without a matrix. K is a stiffness, and B any symmetric operator.
// With minus a geometric stiffness, 1/μ is a buckling factor; with a mass, it is the square of an angular frequency.
//
// The method is LOBPCG (Knyazev 2001, SIAM J. Sci. Comput. 23, 517). It keeps a block of vectors X, and repeats:
//
//	W = about K⁻¹(BX − KX·μ)     the preconditioned residuals
//	X = the best combinations of X, W and P, by Rayleigh–Ritz
//	P = the part of the new X that came from W and P
//
// A vector that has converged stays in X but adds no W or P, which is known as soft locking.
package eigen

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
)

// Stiffness is K. It is positive definite on the free unknowns, and leaves the held ones at zero.
type Stiffness interface {
	Multiply(y, x []float64)
	// Precondition sets y to about K⁻¹x. calls is the work so far, in iterations of conjugate gradients.
	Precondition(y, x []float64, calls int)
}

// Problem is one eigenproblem.
type Problem struct {
	// Size is the length of a vector.
	Size      int
	Stiffness Stiffness
	// Second sets y to Bx, with zeros on the held unknowns.
	Second func(y, x []float64)
	// Negligible is the share of the largest |μ| below which a value is returned as zero, converged or not.
	Negligible float64
	Settings   solver.Settings
}

// Mode is an eigenpair, with φᵀKφ = 1.
type Mode struct {
	Value float64
	Shape []float64
	// Residual is the norm of Bφ − μKφ in about K⁻¹, over μ.
	Residual float64
}

// Guards is how many more modes are iterated than asked for. They speed up the last ones and show repeated values.
const Guards = 2

const (
	// startNoise is the noise in a warm start, in the energy norm. It lets a mode grow that is orthogonal to all the
	// earlier ones, and costs only a few iterations.
	startNoise = 1e-3
	// leastIterations gives a mode that is hidden in the start the time to show, before a value counts as negligible.
	leastIterations = 20
	// refreshEvery is how often the products are computed anew. They drift from their vectors as those are combined.
	refreshEvery = 16
	// tiny keeps a quotient finite where both of its parts are zero.
	tiny = 1e-300
)

// vector holds x, Kx and Bx end to end, so that one combination updates all three.
type vector []float64

func (v vector) x() []float64  { return v[:len(v)/3] }
func (v vector) kx() []float64 { return v[len(v)/3:][:len(v)/3] }
func (v vector) bx() []float64 { return v[2*len(v)/3:] }

// complete computes the products.
func (p *Problem) complete(v vector) {
	p.Stiffness.Multiply(v.kx(), v.x())
	p.Second(v.bx(), v.x())
}

func (p *Problem) vectors(n int) []vector {
	list := make([]vector, n)
	for i := range list {
		list[i] = make(vector, 3*p.Size)
	}
	return list
}

// start draws smooth random vectors, and adds a little of them to the earlier shapes if those fit.
func (p *Problem) start(x []vector, earlier []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := make([]float64, p.Size)
	for i, v := range x {
		for j := range noise {
			noise[j] = random.NormFloat64()
		}
		p.Stiffness.Precondition(v.x(), noise, 0)
		if len(earlier) == len(x)*p.Size {
			simd.AddScaled(v.x(), earlier[i*p.Size:][:p.Size], v.x(), startNoise/math.Sqrt(simd.Dot(noise, v.x())))
		}
		p.complete(v)
	}
}

// search is the state of one Solve.
type search struct {
	*Problem
	// x, w and steps are X, W and P.
	x, w, steps []vector
	residual    []float64
	iteration   int
	// spread is the largest |μ| so far.
	spread float64
}

// Solve returns count + Guards modes by falling value, of which the first count meet the tolerance. It starts from the
// joined shapes of an earlier call, if there are any.
func (p *Problem) Solve(ctx context.Context, count int, earlier []float64) ([]Mode, error) {
	n := count + Guards
	s := &search{Problem: p, x: p.vectors(n), w: p.vectors(n), steps: p.vectors(n), residual: make([]float64, p.Size)}
	nextX, nextSteps := p.vectors(n), p.vectors(n)
	p.start(s.x, earlier)
	basis := s.x
	for ; ; s.iteration++ {
		values, mix, err := rayleighRitz(basis, n)
		if err != nil {
			return nil, err
		}
		s.spread = max(s.spread, values[0], -values[len(values)-1], tiny)
		combine(nextX, nextSteps, basis, mix)
		s.x, nextX = nextX, s.x
		s.steps, nextSteps = nextSteps, s.steps
		modes := make([]Mode, n)
		worst := 0.0
		for i := range modes {
			modes[i] = s.measure(i, values[i])
			if i < count {
				worst = max(worst, modes[i].Residual)
			}
		}
		switch {
		case worst <= p.Settings.Tolerance:
			return modes, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case s.iteration >= p.Settings.MaxIterations || math.IsNaN(worst):
			return nil, solver.NotConverged(solver.Report{Iterations: s.iteration, Residual: worst}, p.Settings.Tolerance)
		}
		basis = s.nextBasis(modes)
	}
}

// measure finds the residual of vector i, and leaves it, preconditioned, in W.
func (s *search) measure(i int, value float64) Mode {
	v := s.x[i]
	simd.AddScaled(s.residual, v.bx(), v.kx(), -value)
	// An iteration here costs about two of conjugate gradients for each vector.
	s.Stiffness.Precondition(s.w[i].x(), s.residual, 2*s.iteration)
	size := math.Sqrt(math.Abs(simd.Dot(s.residual, s.w[i].x())))
	negligible := s.Negligible * s.spread
	if s.iteration >= leastIterations && value+size < negligible || size == 0 && value == 0 {
		return Mode{Shape: v.x()}
	}
	return Mode{Value: value, Shape: v.x(), Residual: size / max(value, negligible)}
}

// nextBasis lists X, and then W and P of each mode that has not converged.
func (s *search) nextBasis(modes []Mode) []vector {
	basis := slices.Clone(s.x)
	for i, mode := range modes {
		if mode.Residual > s.Settings.Tolerance {
			s.complete(s.w[i])
			basis = append(basis, s.w[i])
			if s.iteration > 0 {
				basis = append(basis, s.steps[i])
			}
		}
	}
	if (s.iteration+1)%refreshEvery == 0 {
		for _, v := range basis {
			s.complete(v)
		}
	}
	return basis
}
