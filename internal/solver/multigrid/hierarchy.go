package multigrid

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// level holds one grid's operator and work vectors.
//
// With P the trilinear interpolation from a level to the finer one, its operator is Pᵀ(K + S)P. K is the finer level's,
// without supports, and is kept exactly as the elements' moments. S is a spring on each supported unknown, because a
// coarse node need not lie on a support and so cannot simply be held. PᵀSP is lumped to its diagonal.
//
// Incompatible modes are on the finest level only. The others are those of the plain element, which is stiffer.
type level struct {
	*plan
	*packing
	schedule
	solver *Solver
	finer  *level
	// modulus holds the elements' stored moments. On the finest level, a second line has what float32 rounds off the first.
	modulus []float32
	// inverse has, per component, one over the diagonal of Operator.Bound. It is zero where there is no unknown, and positive
	// elsewhere, so it is also the mask. Components of the finest level that are held alike share it.
	inverse [hex.MaxUnknowns][]float32
	// springs is nil on the finest level, whose supports are exact.
	springs []float32
	// b is the right side, and x the solution so far.
	b, x, work []float32

	// pass is the loop that is running, and step says what a relaxation does.
	pass pass
	step step
}

func (l *level) fieldSize() int { return l.unknowns * l.line }

func (l *level) field() []float32 { return make([]float32, l.fieldSize()) }

// from returns the lines of one of the level's arrays, from a place on.
func (l *level) from(values []float32, place int) kernels.Field[float32] {
	return kernels.Field[float32]{Values: values[place:], Stride: l.line}
}

func (l *level) isFree(component, place int) bool { return l.inverse[component][place] > 0 }

// The coarsest level is the first whose factorisation costs less than a cycle, of which a rough solve has few. These are
// multiplications.
const (
	// directWork is for grids so small that a cycle's cost is its overhead.
	directWork = 1e6
	// directWorkPerVoxel is for the others, per present voxel.
	directWorkPerVoxel = 12
	// finestDirectWork is for the finest level, whose factorisation saves all cycles and is exact.
	finestDirectWork = 2.5e6
)

// buildLevels adds levels until one is small enough to be factorised.
func (s *Solver) buildLevels(p *packing) {
	g := grid{Level: hex.Level{Cells: p.cells}, material: s.body.Material}
	for a, axis := range s.axes {
		g.Edges[a] = s.body.Edges[axis] / slices.Min(s.body.Edges[:])
	}
	flat := hex.NoFlatAxis
	if s.body.Plane {
		flat = slices.Index(s.axes[:], 2)
	}
	budget := max(directWork, directWorkPerVoxel*float64(p.elements))
	for {
		l := s.addLevel(g, p)
		if _, work := l.bandedOrder(); work <= budget || l.finer == nil && work <= finestDirectWork {
			break
		}
		g = g.coarser(flat)
		p = p.coarser(newLayout(g.Cells), g.Halved)
	}
	s.fine = s.levels[0]
}

func (s *Solver) addLevel(g grid, p *packing) *level {
	l := &level{plan: plans.Get(g), packing: p, schedule: scheduleFor(g.detail, s.body.Plane), solver: s}
	l.modulus = make([]float32, max(2, l.moments())*l.line)
	l.b, l.x, l.work = l.field(), l.field(), l.field()
	if len(s.levels) > 0 {
		l.finer = s.levels[len(s.levels)-1]
		l.springs = l.field()
	}
	s.levels = append(s.levels, l)
	return l
}

// markFree sets the finest level's masks, and leaves a copy of them in its work.
func (s *Solver) markFree(fixed []uint8) {
	l := s.fine
	s.eachNode(func(place, node int) {
		for c, component := range s.components {
			if fixed[node]>>component&1 == 0 {
				l.work[c*l.line+place] = 1
			}
		}
	})
	for c := range l.unknowns {
		mask := l.work[c*l.line:][:l.line]
		if alike := slices.IndexFunc(l.inverse[:c], func(other []float32) bool { return slices.Equal(other, mask) }); alike >= 0 {
			l.inverse[c] = l.inverse[alike]
		} else {
			l.inverse[c] = slices.Clone(mask)
		}
	}
}

// inheritFree is markFree for a coarse level. An unknown is free if anything that it would move is.
func (l *level) inheritFree() {
	l.run(restriction)
	for i, moved := range l.b {
		l.work[i] = min(moved, 1)
	}
	for c := range l.unknowns {
		l.inverse[c] = slices.Clone(l.work[c*l.line:][:l.line])
	}
}

// A support is a held unknown on the border of a held region.
type support struct {
	index     int
	component uint8
	// elements has a bit per corner: the element of which the node is that corner is present, and reaches a free node.
	elements uint8
}

func (s *Solver) findSupports() {
	l := s.fine
	l.eachNode(func(at [3]int, place int) {
		for c := range l.unknowns {
			if l.isFree(c, place) {
				continue
			}
			border := support{index: l.index(at), component: uint8(c)}
			for corner := range 8 {
				if element := lattice.Corner(at, corner, -1); lattice.Inside(l.cells, element) && l.reachesFree(l.index(element), c) {
					border.elements |= 1 << corner
				}
			}
			if border.elements != 0 {
				s.supports = append(s.supports, border)
			}
		}
	})
}

func (l *level) reachesFree(element, component int) bool {
	if !l.hasElement(element) {
		return false
	}
	for corner := range 8 {
		if l.isFree(component, l.place(element+l.cornerOffset(corner))) {
			return true
		}
	}
	return false
}

// prepare derives the preconditioner from the finest level's moduli.
func (s *Solver) prepare() {
	s.placeSprings()
	for _, l := range s.levels {
		if l.finer != nil {
			l.run(averaging)
			l.run(restriction)
			copy(l.springs, l.b)
			copy(l.work, l.b)
		}
		// The last level is not smoothed, and needs its inverse only as the mask.
		if l != s.bottom.level {
			l.run(bounding)
		}
	}
	s.bottom.factor()
	s.stiff = stiffPart{}
}

// placeSprings leaves in the finest level's work a multiple of the diagonal entry of each support.
func (s *Solver) placeSprings() {
	l := s.fine
	clear(l.work)
	var offsets [8]int
	for corner := range offsets {
		offsets[corner] = l.cornerOffset(corner)
	}
	for _, border := range s.supports {
		var moduli float32
		for corner, offset := range offsets {
			if border.elements>>corner&1 == 1 {
				moduli += l.modulus[l.place(border.index-offset)]
			}
		}
		c := int(border.component)
		diagonal := l.matrices[0][c*l.elementSize()+c]
		l.work[c*l.line+l.place(border.index)] = hex.SpringFactor * moduli * float32(diagonal)
	}
}
