package cpu

import (
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// Adam takes one step in place.
func (Backend) Adam(x, gradient, mean, square backend.Buffer, step backend.AdamStep) {
	by(x, adam[float32], adam[float64])(x, gradient, mean, square, step)
}

func adam[T simd.Float](x, gradient, mean, square backend.Buffer, s backend.AdamStep) {
	parallel.Ranges(x.Len(), grain, func(lo, hi int) {
		simd.Adam(Values[T](x)[lo:hi], Values[T](gradient)[lo:hi], Values[T](mean)[lo:hi], Values[T](square)[lo:hi],
			T(s.Beta1), T(s.Beta2), T(s.Rate), T(s.Epsilon), T(s.Keep))
	})
}

// OptimalityStep searches each design's multiplier.
func (Backend) OptimalityStep(y, x, gradient, slope backend.Buffer, budget []float64, move float64) {
	parallel.Ranges(y.Len(), grain, func(lo, hi int) {
		simd.OptimalityTarget(Values[float64](gradient)[lo:hi], Values[float64](x)[lo:hi], Values[float64](slope)[lo:hi])
	})
	n := y.Len() / len(budget)
	parallel.Tasks(len(budget), func(design int) {
		part := func(b backend.Buffer, lo, hi int) []float64 { return Values[float64](b)[design*n+lo : design*n+hi] }
		search := backend.NewMultiplierSearch()
		for done := false; !done; {
			used := parallel.Sum(n, grain, func(lo, hi int) float64 {
				return simd.OptimalityStep(part(y, lo, hi), part(x, lo, hi), part(gradient, lo, hi), part(slope, lo, hi), search.Scale(), move)
			})
			done = search.Report(used > budget[design])
		}
	})
}
