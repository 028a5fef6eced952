package multigrid

import (
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// The interpolation P is linear along each halved axis, and the identity along the others:
//
//	coarse   0       1       2
//	         │ ╲   ╱ │ ╲   ╱ │      │ has weight 1, and ╲ and ╱ have ½
//	fine     0   1   2   3   4
//
// It is applied one axis at a time, and the restriction is its transpose.

// parents returns the two coarse places whose mean a fine place takes; they may be the same.
func parents(fine int, halved bool) (lower, upper int) {
	if halved {
		return fine / 2, (fine + 1) / 2
	}
	return fine, fine
}

// wideRow is the stride of rows that are coarse in number but still fine along their length.
func (l *level) wideRow() int {
	if l.Halved[0] {
		return 2 * l.Row
	}
	return l.Row
}

// prolongPlane adds this level's x to one plane of the finer level's.
func (l *level) prolongPlane(s *scratch, plane int) {
	f, stride := l.finer, l.wideRow()
	lower, upper := parents(plane, l.Halved[2])
	for c := range l.unknowns {
		coarse := l.x[c*l.Component:]
		wide := coarse[lower*l.Plane:]
		if lower != upper {
			kernels.Average(s.plane[:l.Plane+lanes], wide, coarse[upper*l.Plane:])
			wide = s.plane
		}
		if l.Halved[0] {
			kernels.Interpolate(s.stretch[:2*l.Plane], wide)
			wide = s.stretch
		}
		for row := range f.cells[1] + 1 {
			at := c*f.Component + plane*f.Plane + row*f.Row
			before, after := parents(row, l.Halved[1])
			kernels.AddAverage(f.x[at:][:f.cells[0]+1], wide[before*stride:], wide[after*stride:], f.inverse[at:])
		}
	}
}

// collect is the transpose of parents: it sets y to the weighted sum of the lines of x around a coarse place.
func collect(y, x []float32, stride, lines, coarse int, halved bool) {
	if !halved {
		copy(y, x[coarse*stride:])
		return
	}
	centre := 2 * coarse
	switch {
	case centre == 0:
		simd.AddScaled(y, x, x[stride:], 0.5)
	case centre+1 < lines:
		kernels.Blend(y, x[centre*stride:], x[(centre-1)*stride:], x[(centre+1)*stride:])
	case centre < lines:
		simd.AddScaled(y, x[centre*stride:], x[(centre-1)*stride:], 0.5)
	default:
		simd.Affine(y, x[(centre-1)*stride:], 0.5, 0)
	}
}

// restrictPlane sets one plane of this level's b from the finer level's work.
func (l *level) restrictPlane(s *scratch, plane int) {
	f, stride := l.finer, l.wideRow()
	clear(s.stretch[:2*l.Plane+cacheLine])
	for c := range l.unknowns {
		collect(s.plane[:f.Plane], f.work[c*f.Component:], f.Plane, f.planes, plane, l.Halved[2])
		for row := range l.cells[1] + 1 {
			// The zero before each row stands for the node that the first one lacks on its left.
			collect(s.stretch[1+row*stride:][:f.cells[0]+1], s.plane, f.Row, f.cells[1]+1, row, l.Halved[1])
		}
		if b := l.b[c*l.Component+plane*l.Plane:][:l.Plane]; l.Halved[0] {
			kernels.Decimate(b, s.stretch)
		} else {
			copy(b, s.stretch[1:])
		}
	}
}

const (
	// childRun is how many coarse elements get their moments at once. Their children then stay in the cache.
	childRun = 2 * simd.Block
	// childSpace is the values that gatherChildren lays out.
	childSpace = 8 * hex.MomentCount * childRun
)

// averagePlane sets the moments of one plane of elements from those of their children.
func (l *level) averagePlane(s *scratch, plane int) {
	if plane == l.cells[2] {
		return
	}
	for lo := 0; lo < l.Plane; lo += childRun {
		n := min(childRun, l.Plane-lo)
		l.gatherChildren(s.children, plane, lo, n)
		for m := range l.averages {
			l.averages[m].Apply(l.modulus[l.lead()+m*l.Component+plane*l.Plane+lo:][:n], s.children, 0)
		}
	}
}

// gatherChildren lays out the children of n elements as [moment, child, element].
func (l *level) gatherChildren(children []float32, plane, lo, n int) {
	f := l.finer
	var sources [childRun]int
	for child := range 8 {
		at := [3]int{lo % l.Row, lo / l.Row, plane}
		for i := range n {
			source := f.lead()
			for a, stride := range [3]int{1, f.Row, f.Plane} {
				fine := at[a]
				if l.Halved[a] {
					fine = 2*fine + child>>a&1
				}
				source += fine * stride
				if fine >= f.cells[a] {
					source = 0 // among the leading zeros
					break
				}
			}
			sources[i] = source
			at[0]++
			if at[0] == l.Row {
				at[0], at[1] = 0, at[1]+1
			}
		}
		for m := range f.moments() {
			target := children[(8*m+child)*childRun:][:n]
			moment := f.modulus[m*f.Component:]
			for i := range target {
				target[i] = moment[sources[i]]
			}
		}
	}
}
