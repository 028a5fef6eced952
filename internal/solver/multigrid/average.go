package multigrid

import (
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

const (
	// childRun is how many coarse elements get their moments at once. Their children then stay in the cache.
	childRun = simd.Block
	// childSpace is the values that gatherChildren lays out, and a line for the result.
	childSpace = (8*hex.MomentCount + 1) * childRun
)

// averagePlane sets the moments of one plane of elements from those of their children.
func (l *level) averagePlane(s *scratch, plane int) {
	if plane == l.cells[2] {
		return
	}
	children, result := s.children[:8*l.finer.moments()*childRun], s.children[childSpace-childRun:]
	clear(children)
	place, filled := l.place(plane*l.Plane), 0
	flush := func() {
		for m := range l.averages {
			l.averages[m].Apply(result, children, 0)
			copy(l.modulus[m*l.line+place:], result[:filled])
		}
		clear(children)
		place, filled = place+filled, 0
	}
	for row := range l.cells[1] {
		first := l.index([3]int{0, row, plane})
		for r := range l.runs(first, first+l.Row) {
			for done := 0; done < r.n; {
				n := min(r.n-done, childRun-filled)
				l.gatherChildren(children[filled:], [3]int{r.index - first + done, row, plane}, n)
				done += n
				filled += n
				if filled == childRun {
					flush()
				}
			}
		}
	}
	flush()
}

// gatherChildren lays out the children of n elements of a row as [moment, child, element]. It skips those that are not stored.
func (l *level) gatherChildren(children []float32, at [3]int, n int) {
	f, shift := l.finer, halvings(l.Halved[0])
	f.eachChildRow(at[1], at[2], l.Halved, func(first, child int) {
		start := first + at[0]<<shift
		for r := range f.runs(start, min(start+n<<shift, first+f.cells[0])) {
			offset := r.index - start
			for m := range f.moments() {
				source, target := f.modulus[m*f.line+r.place:][:r.n], children[(8*m+child)*childRun:]
				if l.Halved[0] {
					deal(target, source, offset)
				} else {
					copy(target[offset:], source)
				}
			}
		}
	})
}

// deal hands values by turns to two lines of children. offset counts the values that came before.
func deal(children, values []float32, offset int) {
	for i, value := range values {
		i += offset
		children[i&1*childRun+i>>1] = value
	}
}
