package cpu

import (
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/simd"
)

// tiling lets flat vector kernels apply per-channel values: those are repeated over a tile of several voxels.
type tiling[T simd.Float] struct {
	backend.Norm
	tile, span, spans int // lengths of a tile and of a task's share, and shares per batch entry
}

func newTiling[T simd.Float](n backend.Norm) tiling[T] {
	t := tiling[T]{Norm: n, tile: n.Channels * 8 * max(1, 64/n.Channels)}
	t.span = 64 * t.tile
	t.spans = (n.Voxels*n.Channels + t.span - 1) / t.span
	return t
}

func (t tiling[T]) set(b, channel int) int { return b*t.Groups + channel/(t.Channels/t.Groups) }

// spread returns one tile per batch entry.
func (t tiling[T]) spread(value func(b, channel int) float64) [][]T {
	tiles := make([][]T, t.Batch)
	for b := range tiles {
		tiles[b] = make([]T, t.tile)
		for c := range t.Channels {
			tiles[b][c] = T(value(b, c))
		}
		repeat(tiles[b], t.Channels)
	}
	return tiles
}

func (t tiling[T]) tiles(task int, f func(b, lo, hi int)) {
	b, size := task/t.spans, t.Voxels*t.Channels
	start := task % t.spans * t.span
	for lo := start; lo < min(start+t.span, size); lo += t.tile {
		f(b, b*size+lo, b*size+min(lo+t.tile, size))
	}
}

func (t tiling[T]) each(f func(b, lo, hi int)) {
	parallel.Ranges(t.Batch*t.spans, 1, func(lo, hi int) {
		for task := lo; task < hi; task++ {
			t.tiles(task, f)
		}
	})
}

// sums lets f add to two tiles, and returns their totals as [batch entry, channel].
func (t tiling[T]) sums(f func(first, second []T, b, lo, hi int)) (first, second []float64) {
	parts := make([]float64, 2*t.Batch*t.spans*t.Channels)
	parallel.Ranges(t.Batch*t.spans, 1, func(lo, hi int) {
		both := make([]T, 2*t.tile)
		for task := lo; task < hi; task++ {
			clear(both)
			t.tiles(task, func(b, lo, hi int) { f(both, both[t.tile:], b, lo, hi) })
			for at := 0; at < len(both); at += t.Channels {
				part := parts[(2*task+at/t.tile)*t.Channels:][:t.Channels]
				for c := range part {
					part[c] += float64(both[at+c])
				}
			}
		}
	})
	first = make([]float64, t.Batch*t.Channels)
	second = make([]float64, t.Batch*t.Channels)
	for task := range t.Batch * t.spans {
		for c := range t.Channels {
			first[task/t.spans*t.Channels+c] += parts[2*task*t.Channels+c]
			second[task/t.spans*t.Channels+c] += parts[(2*task+1)*t.Channels+c]
		}
	}
	return first, second
}

// means averages per-channel totals over each set.
func (t tiling[T]) means(totals []float64, weight func(channel int) float64) []float64 {
	means := make([]float64, t.Batch*t.Groups)
	for i, total := range totals {
		means[t.set(i/t.Channels, i%t.Channels)] += total * weight(i%t.Channels) / float64(t.Voxels*t.Channels/t.Groups)
	}
	return means
}

// Moments measures each set.
func (Backend) Moments(mean, variance, x backend.Buffer, n backend.Norm) {
	by(x, moments[float32], moments[float64])(mean, variance, x, n)
}

func moments[T simd.Float](mean, variance, xb backend.Buffer, n backend.Norm) {
	t, x := newTiling[T](n), Values[T](xb)
	// Measuring from one of the set's own values keeps the variance from cancelling.
	shift := t.spread(func(b, c int) float64 {
		return float64(x[(b*n.Voxels+n.Voxels/2)*n.Channels+c-c%(n.Channels/n.Groups)])
	})
	first, second := t.sums(func(first, second []T, b, lo, hi int) { simd.AddMoments(first, second, x[lo:hi], shift[b]) })
	one := func(int) float64 { return 1 }
	squares := t.means(second, one)
	for set, m := range t.means(first, one) {
		Values[T](mean)[set] = T(m) + shift[set/n.Groups][set%n.Groups*(n.Channels/n.Groups)]
		Values[T](variance)[set] = T(max(0, squares[set]-m*m))
	}
}

func (t tiling[T]) statistics(mean, variance backend.Buffer) (centre [][]T, inverse func(b, c int) float64) {
	centre = t.spread(func(b, c int) float64 { return float64(Values[T](mean)[t.set(b, c)]) })
	return centre, func(b, c int) float64 { return 1 / math.Sqrt(float64(Values[T](variance)[t.set(b, c)])+t.Epsilon) }
}

func (t tiling[T]) floor() T {
	if t.ReLU {
		return 0
	}
	return T(math.Inf(-1))
}

// Normalize standardises, scales, shifts and activates in one pass.
func (Backend) Normalize(y, x, mean, variance, scale, bias backend.Buffer, n backend.Norm) {
	by(x, normalize[float32], normalize[float64])(y, x, mean, variance, scale, bias, n)
}

func normalize[T simd.Float](y, x, mean, variance, scale, bias backend.Buffer, n backend.Norm) {
	t := newTiling[T](n)
	centre, inverse := t.statistics(mean, variance)
	gain := t.spread(func(b, c int) float64 { return inverse(b, c) * float64(Values[T](scale)[c]) })
	offset := t.spread(func(_, c int) float64 { return float64(Values[T](bias)[c]) })
	t.each(func(b, lo, hi int) {
		simd.Normalize(Values[T](y)[lo:hi], Values[T](x)[lo:hi], centre[b], gain[b], offset[b], t.floor())
	})
}

// NormalizeGradient undoes Normalize and, unless they are frozen, Moments.
func (Backend) NormalizeGradient(dx, dscale, dbias, dy, y, x, mean, variance, scale backend.Buffer, n backend.Norm) {
	by(x, normalizeGradient[float32], normalizeGradient[float64])(dx, dscale, dbias, dy, y, x, mean, variance, scale, n)
}

func normalizeGradient[T simd.Float](dx, dscale, dbias, dyb, yb, xb, mean, variance, scale backend.Buffer, n backend.Norm) {
	t := newTiling[T](n)
	dy, y, x := Values[T](dyb), Values[T](yb), Values[T](xb)
	centre, inverse := t.statistics(mean, variance)
	first, second := t.sums(func(first, second []T, b, lo, hi int) {
		simd.AddNormalizeMoments(first, second, dy[lo:hi], y[lo:hi], x[lo:hi], centre[b], -t.floor())
	})
	for c := range n.Channels {
		var ofBias, ofScale float64
		for b := range n.Batch {
			ofBias += first[b*n.Channels+c]
			ofScale += second[b*n.Channels+c] * inverse(b, c)
		}
		Values[T](dbias)[c], Values[T](dscale)[c] = T(ofBias), T(ofScale)
	}
	gain := func(c int) float64 { return float64(Values[T](scale)[c]) }
	live := indicator(!n.Frozen)
	drift, stretch := t.means(first, gain), t.means(second, gain)
	ofGradient := t.spread(func(b, c int) float64 { return inverse(b, c) * gain(c) })
	ofInput := t.spread(func(b, c int) float64 { r := inverse(b, c); return -live * r * r * r * stretch[t.set(b, c)] })
	constant := t.spread(func(b, c int) float64 { return -live * inverse(b, c) * drift[t.set(b, c)] })
	t.each(func(b, lo, hi int) {
		simd.NormalizeGradient(Values[T](dx)[lo:hi], dy[lo:hi], y[lo:hi], x[lo:hi], centre[b], ofGradient[b], ofInput[b], constant[b], -t.floor())
	})
}
