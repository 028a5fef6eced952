package eigen

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
)

var errTooFew = errors.New("the structure has too few degrees of freedom for so many modes")

// dependent is the squared length below which a combination of unit vectors is dropped. Scaling it up to a unit would
// multiply its rounding by 1e5, which still leaves 11 digits.
const dependent = 1e-10

// rayleighRitz solves the problem within the span of a basis V: VᵀBV·y = μ·VᵀKV·y. It returns all values, falling, and
// their y as columns. Near convergence V is almost dependent, so VᵀKV is not factorised. Its eigenvectors give a basis
// U with UᵀVᵀKVU = I instead, without the dependent directions.
func rayleighRitz(basis []vector, least int) ([]float64, *mat.Dense, error) {
	stiffness, second, scale := project(basis)
	lengths, axes := decompose(stiffness)
	rank := 0
	for _, length := range lengths {
		if length > dependent {
			rank++
		}
	}
	if rank < least {
		return nil, nil, errTooFew
	}
	unit := mat.NewDense(len(basis), rank, nil)
	unit.Apply(func(i, j int, _ float64) float64 { return axes.At(i, j) / math.Sqrt(lengths[j]) }, unit)
	var reduced, mix mat.Dense
	reduced.Product(unit.T(), second, unit)
	values, turn := decompose(mat.NewSymDense(rank, reduced.RawMatrix().Data))
	if values == nil {
		return nil, nil, solver.ErrNotFinite
	}
	mix.Product(mat.NewDiagDense(len(basis), scale), unit, turn)
	return values, &mix, nil
}

// project returns VᵀKV and VᵀBV, with each vector multiplied by the scale that gives it unit energy.
func project(basis []vector) (stiffness, second *mat.SymDense, scale []float64) {
	n := len(basis)
	stiffness = mat.NewSymDense(n, nil)
	second = mat.NewSymDense(n, nil)
	for _, v := range basis {
		scale = append(scale, 1/math.Sqrt(max(simd.Dot(v.x(), v.kx()), tiny)))
	}
	parallel.Tasks(n, func(i int) {
		// Two columns at a time, so that vector i is read half as often.
		for j := 0; j <= i; j += 2 {
			k := min(j+1, i)
			kj, bj, kk, bk := simd.Dot4(basis[i].x(), basis[j].kx(), basis[j].bx(), basis[k].kx(), basis[k].bx())
			stiffness.SetSym(i, j, kj*scale[i]*scale[j])
			second.SetSym(i, j, bj*scale[i]*scale[j])
			stiffness.SetSym(i, k, kk*scale[i]*scale[k])
			second.SetSym(i, k, bk*scale[i]*scale[k])
		}
	})
	return stiffness, second, scale
}

// decompose returns eigenvalues, falling, and their vectors. It returns nothing for a matrix that is not finite.
func decompose(m *mat.SymDense) ([]float64, *mat.Dense) {
	var decomposition mat.EigenSym
	if math.IsNaN(mat.Sum(m)) || !decomposition.Factorize(m, true) {
		return nil, nil
	}
	var vectors mat.Dense
	decomposition.VectorsTo(&vectors)
	values := decomposition.Values(nil)
	slices.Reverse(values)
	for row := range values {
		slices.Reverse(vectors.RawRowView(row))
	}
	return values, &vectors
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
