package skyline

import "slices"

// Order returns the given vertices in reverse Cuthill–McKee order, which keeps a matrix's profile small: the
// reverse of a breadth-first search from a far end (George and Liu 1981, section 4.3). Neighbours are not sorted by
// degree, which on a grid hardly varies. Vertices are below limit, and neighbours visits only given ones.
func Order(vertices []int, limit int, neighbours func(v int, visit func(w int))) []int {
	sweeps := make([]int, limit) // the last search that reached each vertex
	sweep := 0
	search := func(start int) []int {
		sweep++
		sweeps[start] = sweep
		queue := []int{start}
		visit := func(w int) {
			if sweeps[w] != sweep {
				sweeps[w] = sweep
				queue = append(queue, w)
			}
		}
		// The queue grows as it is read.
		for done := 0; done != len(queue); done++ {
			neighbours(queue[done], visit)
		}
		return queue
	}
	var order []int
	for _, v := range vertices {
		if sweeps[v] == 0 {
			// The far end of a first search is a good place to start the second.
			part := search(v)
			order = append(order, search(part[len(part)-1])...)
		}
	}
	slices.Reverse(order)
	return order
}
