package multigrid

import (
	"github.com/voxtop/voxtop/internal/device/simd"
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

// prolongPlane adds this level's x to one plane of the finer level's. The parents of a free node are always stored, so what
// the scratch holds between the runs does not matter.
func (l *level) prolongPlane(s *scratch, plane int) {
	f, stride := l.finer, l.wideRow()
	lower, upper := parents(plane, l.Halved[2])
	wide := s.plane
	if l.Halved[0] {
		wide = s.stretch
	}
	for c := range l.unknowns {
		coarse := l.x[c*l.line:]
		for r := range l.runs(lower*l.Plane, (lower+1)*l.Plane) {
			copy(s.plane[r.index-lower*l.Plane:][:r.n], coarse[r.place:])
		}
		for r := range l.runs(upper*l.Plane, (upper+1)*l.Plane) {
			at := r.index - upper*l.Plane
			if lower != upper {
				kernels.Average(s.plane[at:][:r.n], s.plane[at:], coarse[r.place:])
			}
			if l.Halved[0] {
				kernels.Interpolate(s.stretch[2*at:][:2*r.n], s.plane[at:])
			}
		}
		for row := range f.cells[1] + 1 {
			first := plane*f.Plane + row*f.Row
			before, after := parents(row, l.Halved[1])
			for r := range f.runs(first, first+f.cells[0]+1) {
				at := r.index - first
				kernels.AddAverage(f.x[c*f.line+r.place:][:r.n], wide[before*stride+at:], wide[after*stride+at:], f.inverse[c][r.place:])
			}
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

// collectPlanes is collect for whole planes of one component, which it unpacks.
func (l *level) collectPlanes(y, x []float32, coarse int, halved bool) {
	clear(y[:l.Plane])
	reach := halvings(halved)
	centre := coarse << reach
	for plane := max(0, centre-reach); plane < min(centre+reach+1, l.planes); plane++ {
		weight := float32(0.5)
		if plane == centre {
			weight = 1
		}
		for r := range l.runs(plane*l.Plane, (plane+1)*l.Plane) {
			sum := y[r.index-plane*l.Plane:][:r.n]
			simd.AddScaled(sum, sum, x[r.place:], weight)
		}
	}
}

// restrictPlane sets one plane of this level's b from the finer level's work.
func (l *level) restrictPlane(s *scratch, plane int) {
	f, stride, reach := l.finer, l.wideRow(), halvings(l.Halved[0])
	clear(s.stretch[:2*l.Plane+chunkSize])
	for c := range l.unknowns {
		f.collectPlanes(s.plane, f.work[c*f.line:], plane, l.Halved[2])
		for row := range l.cells[1] + 1 {
			first := plane*l.Plane + row*l.Row
			for r := range l.runs(first, first+l.cells[0]+1) {
				lo := max(0, (r.index-first)<<reach-reach)
				hi := min((r.index-first+r.n)<<reach, f.cells[0]+1)
				// The zero before each row stands for the node that the first one lacks on its left.
				collect(s.stretch[1+row*stride:][lo:hi], s.plane[lo:], f.Row, f.cells[1]+1, row, l.Halved[1])
			}
		}
		for r := range l.runs(plane*l.Plane, (plane+1)*l.Plane) {
			at := r.index - plane*l.Plane
			if b := l.b[c*l.line+r.place:][:r.n]; l.Halved[0] {
				kernels.Decimate(b, s.stretch[2*at:])
			} else {
				copy(b, s.stretch[1+at:])
			}
		}
	}
}
