package optim

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// grain is the length of a thread's share of a vector: enough work to pay for handing it over. Sums are split by it,
// and not by the number of threads, so that they round alike on any number.
const grain = 1 << 14

// perGrain works on the shares of n entries in parallel, and returns the results in order.
func perGrain[T any](n int, work func(lo, hi int) T) []T {
	parts := make([]T, (n+grain-1)/grain)
	parallel.Ranges(len(parts), 1, func(first, end int) {
		for part := first; part < end; part++ {
			parts[part] = work(part*grain, min((part+1)*grain, n))
		}
	})
	return parts
}

func dot(x, y []float64) float64 {
	return parallel.Sum(len(x), grain, func(lo, hi int) float64 { return simd.Dot(x[lo:hi], y[lo:hi]) })
}

func norm(x []float64) float64 { return math.Sqrt(dot(x, x)) }

// addScaled adds a·x to y.
func addScaled(y, x []float64, a float64) {
	parallel.Ranges(len(y), grain, func(lo, hi int) { simd.AddScaled(y[lo:hi], y[lo:hi], x[lo:hi], a) })
}

// moved returns x + a·p.
func moved(x, p []float64, a float64) []float64 {
	y := slices.Clone(x)
	addScaled(y, p, a)
	return y
}

func negated(x []float64) []float64 { return moved(make([]float64, len(x)), x, -1) }

// largest is the maximum norm.
func largest(x []float64) (top float64) {
	for _, v := range x {
		top = max(top, math.Abs(v))
	}
	return top
}

// solveSmall solves a small dense system in place, whose matrix is given row by row, after scaling it to a unit diagonal.
// It reports success.
func solveSmall(matrix, b []float64) bool {
	n := len(b)
	if n == 0 {
		return true
	}
	scales := make([]float64, n)
	for i := range scales {
		scales[i] = 1 / math.Sqrt(cmp.Or(math.Abs(matrix[i*n+i]), 1))
		b[i] *= scales[i]
	}
	scaled := mat.NewDense(n, n, nil)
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
