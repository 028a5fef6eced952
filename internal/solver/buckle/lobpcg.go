package buckle

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/multigrid"
)

// Mode is an eigenpair, with φᵀKφ = 1.
type Mode struct {
	Value float64
	Shape []float64
	// Residual is the norm of −Gφ − μKφ in about K⁻¹, over μ.
	Residual float64
}

// Problem is one load case of one design.
type Problem struct {
	*multigrid.Operator
	Body     backend.Body
	Fixed    []uint8
	Stress   []float64
	Settings backend.Settings
}

// Guards is how many more modes are iterated than asked for. They speed up the last ones and show repeated values.
const Guards = 2

// negligible is the share of the largest |μ| below which a value stands for no buckling at all.
const negligible = 1e-3

// vector holds x, Kx and −Gx end to end, so that one combination updates all three.
type vector []float64

func (v vector) part(i int) []float64 { return v[i*len(v)/3:][:len(v)/3] }

func (p *Problem) complete(v vector) {
	p.Multiply(v.part(1), v.part(0))
	softened := v.part(2)
	soften(softened, v.part(0), p.Stress, p.Body)
	for node, axes := range p.Fixed {
		for axis := 0; axes>>axis != 0; axis++ {
			if axes>>axis&1 == 1 {
				softened[3*node+axis] = 0
			}
		}
	}
}

func (p *Problem) vectors(n int) []vector {
	list := make([]vector, n)
	for i := range list {
		list[i] = make(vector, 9*len(p.Fixed))
	}
	return list
}

// start adds a little noise to earlier shapes, lest a mode that is orthogonal to them all is never found.
func (p *Problem) start(x []vector, earlier []float64) {
	random := rand.New(rand.NewPCG(1, 2))
	noise := make([]float64, 3*len(p.Fixed))
	for i, v := range x {
		for j := range noise {
			noise[j] = random.NormFloat64()
		}
		p.Precondition(v.part(0), noise, 0)
		if len(earlier) == len(x)*len(noise) {
			simd.AddScaled(v.part(0), earlier[i*len(noise):][:len(noise)], v.part(0), 1e-3/math.Sqrt(simd.Dot(noise, v.part(0))))
		}
		p.complete(v)
	}
}

// Solve returns count + Guards modes by falling value, of which the first count meet the tolerance. It is LOBPCG with
// soft locking, and starts from the joined shapes of an earlier call, if there are any.
func (p *Problem) Solve(ctx context.Context, count int, earlier []float64) ([]Mode, error) {
	n := count + Guards
	x := p.vectors(n)
	search := p.vectors(n)
	steps := p.vectors(n)
	nextX := p.vectors(n)
	nextSteps := p.vectors(n)
	p.start(x, earlier)
	modes := make([]Mode, n)
	basis := x
	residual := make([]float64, 3*len(p.Fixed))
	spread := 0.0
	for iteration := 0; ; iteration++ {
		values, mix, err := rayleighRitz(basis, n)
		if err != nil {
			return nil, err
		}
		spread = max(spread, values[0], -values[len(values)-1], 1e-300)
		combine(nextX, nextSteps, basis, mix)
		x, nextX, steps, nextSteps = nextX, x, nextSteps, steps
		basis = slices.Clone(x)
		worst := 0.0
		for i, v := range x {
			simd.AddScaled(residual, v.part(2), v.part(1), -values[i])
			p.Precondition(search[i].part(0), residual, 2*iteration)
			size := math.Sqrt(math.Abs(simd.Dot(residual, search[i].part(0))))
			modes[i] = Mode{values[i], v.part(0), size / max(values[i], negligible*spread)}
			if iteration >= 20 && values[i]+size < negligible*spread || size == 0 && values[i] == 0 {
				modes[i].Value, modes[i].Residual = 0, 0
			}
			if i < count {
				worst = max(worst, modes[i].Residual)
			}
			if modes[i].Residual > p.Settings.Tolerance {
				p.complete(search[i])
				basis = append(basis, search[i])
				if iteration > 0 {
					basis = append(basis, steps[i])
				}
			}
		}
		switch {
		case worst <= p.Settings.Tolerance:
			return modes, nil
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case iteration >= p.Settings.MaxIterations || math.IsNaN(worst):
			return nil, fmt.Errorf("buckling: %w", backend.NotConverged(backend.Report{Iterations: iteration, Residual: worst}, p.Settings.Tolerance))
		case iteration%16 == 15:
			// The products drift from their vectors as they are combined.
			for _, v := range basis {
				p.complete(v)
			}
		}
	}
}

// block is a length at which the pieces of all vectors stay in the cache.
const block = 1024

// combine sets each step to its mix of all but the first len(x) basis vectors, and each x to its mix of all.
func combine(x, steps, basis []vector, mix *mat.Dense) {
	parallel.Ranges(len(x[0]), 8*block, func(from, to int) {
		for lo := from; lo < to; lo += block {
			hi := min(lo+block, to)
			for i := range x {
				step, sum := steps[i][lo:hi], x[i][lo:hi]
				clear(step)
				for j := len(x); j < len(basis); j++ {
					simd.AddScaled(step, step, basis[j][lo:hi], mix.At(j, i))
				}
				copy(sum, step)
				for j := range x {
					simd.AddScaled(sum, sum, basis[j][lo:hi], mix.At(j, i))
				}
			}
		}
	})
}

var errTooFew = errors.New("buckling: the structure has too few degrees of freedom for so many modes")

// rayleighRitz returns all Ritz values, falling, and their combinations as columns. It drops dependent directions.
func rayleighRitz(basis []vector, least int) ([]float64, *mat.Dense, error) {
	n := len(basis)
	stiff := mat.NewSymDense(n, nil)
	soft := mat.NewSymDense(n, nil)
	scale := make([]float64, n)
	for i, v := range basis {
		scale[i] = 1 / math.Sqrt(max(simd.Dot(v.part(0), v.part(1)), 1e-300))
	}
	parallel.Tasks(n, func(i int) {
		for j := 0; j <= i; j += 2 {
			k := min(j+1, i)
			a, b, c, d := simd.Dot4(basis[i].part(0), basis[j].part(1), basis[j].part(2), basis[k].part(1), basis[k].part(2))
			stiff.SetSym(i, j, a*scale[i]*scale[j])
			soft.SetSym(i, j, b*scale[i]*scale[j])
			stiff.SetSym(i, k, c*scale[i]*scale[k])
			soft.SetSym(i, k, d*scale[i]*scale[k])
		}
	})
	lengths, axes := eigen(stiff)
	rank := len(slices.DeleteFunc(slices.Clone(lengths), func(length float64) bool { return !(length > 1e-10) }))
	if rank < least {
		return nil, nil, errTooFew
	}
	unit := mat.NewDense(n, rank, nil)
	unit.Apply(func(i, j int, _ float64) float64 { return axes.At(i, j) / math.Sqrt(lengths[j]) }, unit)
	var reduced, mix mat.Dense
	reduced.Product(unit.T(), soft, unit)
	values, turn := eigen(mat.NewSymDense(rank, reduced.RawMatrix().Data))
	if values == nil {
		return nil, nil, backend.ErrNotFinite
	}
	mix.Product(mat.NewDiagDense(n, scale), unit, turn)
	return values, &mix, nil
}

// eigen orders by falling value. It returns nothing for a matrix that is not finite.
func eigen(m *mat.SymDense) ([]float64, *mat.Dense) {
	var decomposition mat.EigenSym
	var vectors mat.Dense
	if math.IsNaN(mat.Sum(m)) || !decomposition.Factorize(m, true) {
		return nil, nil
	}
	decomposition.VectorsTo(&vectors)
	values := decomposition.Values(nil)
	slices.Reverse(values)
	for row := range values {
		slices.Reverse(vectors.RawRowView(row))
	}
	return values, &vectors
}
