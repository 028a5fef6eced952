package lattice

// Flood spreads from the seeds through faces. enter is asked at each place that is reached, and must say yes to one only
// once. It goes front by front, so its memory is that of a surface.
func Flood(shape [3]int, seeds []int, enter func(index int) bool) {
	var front, next []int
	reach := func(index int) {
		if enter(index) {
			next = append(next, index)
		}
	}
	for _, seed := range seeds {
		reach(seed)
	}
	strides := [3]int{shape[1] * shape[2], shape[2], 1}
	for len(next) > 0 {
		front, next = next, front[:0]
		for _, index := range front {
			for axis, at := range Position(shape, index) {
				if at > 0 {
					reach(index - strides[axis])
				}
				if at+1 < shape[axis] {
					reach(index + strides[axis])
				}
			}
		}
	}
}
