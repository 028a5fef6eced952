package simd

import "math"

// GatherRows multiplies x, which is rows of so many channels, by a sparse matrix. Row r of y is the sum of weights[k]
// times row sources[k] of x, for k from starts[r] up to starts[r+1]. The caller answers for the sources being in x.
func GatherRows[T Float](y, x []T, starts, sources []int32, weights []float64, channels int) {
	rows := len(starts) - 1
	y = y[:rows*channels]
	sources, weights = sources[:starts[rows]], weights[:starts[rows]]
	if hasWide && isSingle[T]() && len(y) > 0 {
		wideGatherRows(address(y), address(x), address(starts), address(sources), address(weights), rows, channels)
		return
	}
	for r := range rows {
		row := y[r*channels:][:channels]
		k, end := starts[r], starts[r+1]
		if k < end && weights[k] == 1 {
			copy(row, x[int(sources[k])*channels:])
			k++
		} else {
			clear(row)
		}
		for ; k < end; k++ {
			AddScaled(row, row, x[int(sources[k])*channels:], T(weights[k]))
		}
	}
}

// LargestRows sets best[c] to the largest x[offsets[k]+c], and winner[c] to labels[k] for the first such k. The offsets
// must ascend.
func LargestRows[T Float](best, winner, x []T, offsets []int, labels []T) {
	channels, last := len(best), len(offsets)-1
	_, _, _, _ = winner[channels-1], labels[last], x[offsets[0]], x[offsets[last]+channels-1]
	if hasWide && isSingle[T]() {
		wideLargestRows(address(best), address(winner), address(x), address(offsets), address(labels), len(offsets), channels)
		return
	}
	for c := range best {
		best[c] = T(math.Inf(-1))
		winner[c] = labels[0]
	}
	for k, at := range offsets {
		KeepLarger(best, winner, x[at:], labels[k])
	}
}
