package plane

import "github.com/voxtop/voxtop/internal/solver/kernels"

// A level is one grid of the hierarchy.
type level struct {
	layout
	solver         *Solver
	finer, coarser *level
	// halved is 1 for each axis that is coarser than on the finer level, and doublings adds that up from the finest.
	halved, doublings [2]int
	element           quad
	element32         kernels.Quad[float32]
	// moduli has so many moments per element: one on the finest level, and all on the others.
	moduli  []float32
	moments int
	springs springs
	// x solves Kx = b. inverse has the reciprocals of the sums of magnitudes of K's rows, and zero where there is no unknown.
	x, b, work, inverse []float32
	// whole solves the level exactly. It is nil until it is needed.
	whole *direct
	// current says that the moduli and the springs are those of the last Assemble, and smoothable that inverse is too.
	current, smoothable bool

	// visited is layout.nodes.
	visited int
	// pass and weight are the arguments of the loop that is running.
	pass   pass
	weight float32
}

func (s *Solver) newLevel(grid layout, element quad, moments int) *level {
	field := func() []float32 { return make([]float32, grid.size(2)) }
	return &level{
		layout: grid, solver: s, element: element, element32: rounded(element), visited: grid.nodes(),
		moduli: make([]float32, grid.size(moments)), moments: moments, x: field(), b: field(), work: field(), inverse: field(),
	}
}

// mostOblong is the ratio of an element's edges beyond which only the shorter is doubled. It is near √2, at which
// either choice leaves equally oblong elements.
const mostOblong = 1.5

// next returns the coarser level, which it builds on first use.
func (l *level) next() *level {
	if l.coarser != nil {
		return l.coarser
	}
	halved := [2]int{1, 1}
	switch {
	case l.element.Aspect > mostOblong && l.cells[1] > 1:
		halved[0] = 0
	case l.element.Aspect < 1/mostOblong && l.cells[0] > 1:
		halved[1] = 0
	}
	element := joined(l.element, float64(1+halved[0]), float64(1+halved[1]))
	c := l.solver.newLevel(l.layout.coarser(halved), element, momentCount)
	c.finer, c.halved = l, halved
	c.doublings = [2]int{l.doublings[0] + halved[0], l.doublings[1] + halved[1]}
	c.springs = planSprings(c, l.solver.supports)
	l.coarser = c
	return c
}

// update brings the operator up to the last Assemble. The finer level's must be current.
func (l *level) update() {
	if !l.current {
		l.run(coarsening)
		l.springs.update(l.solver.supports)
		l.current = true
	}
}

// prepareSmoother brings inverse up to the operator.
func (l *level) prepareSmoother() {
	if l.smoothable {
		return
	}
	l.run(rowSums)
	if l.finer == nil {
		for _, held := range l.solver.supports {
			l.inverse[l.place(held.i, held.row, held.component)] = 0
		}
	}
	l.smoothable = true
}

// invertRowSums fills in a row of inverse.
func (l *level) invertRowSums(row int) {
	nodes := l.spans[row]
	at := l.place(nodes.lo, row, 0)
	below, above := l.moduli[l.start(row-1, l.moments)+nodes.lo-1:], l.moduli[l.start(row, l.moments)+nodes.lo-1:]
	if l.finer == nil {
		kernels.PlaneFineRowSums(l.inverse[at:], below, above, &l.element32, l.line, nodes.length())
	} else {
		kernels.PlaneCoarseRowSums(l.inverse[at:], below, above, &l.element32, l.line, nodes.length())
		for _, term := range l.springs.ofRow(row) {
			l.inverse[term.row] += term.value
		}
	}
	kernels.Reciprocal(l.inverse[at:][:nodes.length()])
	kernels.Reciprocal(l.inverse[at+l.line:][:nodes.length()])
}

// momentsFrom returns the mean modulus of a row's elements from i on, and their other moments.
func (l *level) momentsFrom(i, row int) (mean, rest []float32) {
	mean = l.moduli[l.start(row, l.moments)+i:]
	if l.moments == 1 {
		return mean, l.solver.zeros
	}
	return mean, mean[l.line:]
}

// coarsen fills in the moments of a row of elements from the finer level's.
func (l *level) coarsen(row int, space *scratch) {
	if row == l.cells[1] {
		return
	}
	f, elements := l.finer, l.present[row]
	target := l.moduli[l.start(row, momentCount)+elements.lo:]
	first, children := elements.lo<<l.halved[0], elements.length()<<l.halved[0]
	mean, rest := f.momentsFrom(first, row<<l.halved[1])
	if l.halved[1] == 1 {
		upperMean, upperRest := f.momentsFrom(first, 2*row+1)
		if l.halved[0] == 0 {
			kernels.PlaneJoinAcross(target, mean, rest, upperMean, upperRest, l.line, f.line, children)
			return
		}
		kernels.PlaneJoinAcross(space.moments, mean, rest, upperMean, upperRest, f.line, f.line, children)
		mean, rest = space.moments, space.moments[f.line:]
	}
	kernels.PlaneJoinAlong(target, mean, rest, l.line, f.line, elements.length())
}
