package multigrid

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// level holds one grid's operator and work vectors.
//
// With P the trilinear interpolation from a level to the finer one, its operator is Pᵀ(K + S)P. K is the finer level's,
// without supports, and is kept exactly as the elements' moments. S is a spring on each supported unknown, because a
// coarse node need not lie on a support and so cannot simply be held. PᵀSP is lumped to its diagonal.
//
// Incompatible modes are on the finest level only. The others are those of the plain element, which is stiffer.
type level struct {
	*levelPlan
	schedule
	solver *Solver
	finer  *level
	// modulus holds the elements' moments, after lead() zeros.
	modulus []float32
	// inverse is one over each row's sum of magnitudes. It is zero where there is no unknown, and so is also the mask.
	inverse []float32
	// springs is nil on the finest level, whose supports are exact.
	springs []float32
	// fixed lists the places of the held unknowns.
	fixed []int
	// b is the right side, and x the solution so far.
	b, x, work []float32

	// pass is the loop that is running, and weight its scalar.
	pass   pass
	weight float32
}

// A support is a held unknown on the border of a held region.
type support struct {
	node, component int
	// elements has a bit per corner: the element of which the node is that corner reaches a free node.
	elements uint8
}

func (s *Solver) buildLevels(fixed []uint8) {
	for i, p := range s.plan.levels {
		l := &level{
			levelPlan: p, schedule: scheduleFor(i, s.body.Plane), solver: s,
			modulus: make([]float32, p.lead()+p.moments()*p.Component),
			inverse: p.field(), b: p.field(), x: p.field(), work: p.field(),
		}
		if i > 0 {
			l.finer = s.levels[i-1]
			l.springs = p.field()
		}
		s.levels = append(s.levels, l)
	}
	s.fine = s.levels[0]
	s.markFree(fixed)
	s.findSupports()
	for _, l := range s.levels[1:] {
		l.inheritFixed()
	}
	coarsest := s.levels[len(s.levels)-1]
	s.bottom = planDirect(coarsest, coarsest.bandedNodes())
}

// markFree lists the finest level's held unknowns, and leaves 1 on the free ones in its work.
func (s *Solver) markFree(fixed []uint8) {
	l := s.fine
	s.eachNode(func(place, node int) {
		for c, component := range s.plan.components {
			if fixed[node]>>component&1 == 0 {
				l.work[c*l.Component+place] = 1
			} else {
				l.fixed = append(l.fixed, c*l.Component+place)
			}
		}
	})
}

// inheritFixed is markFree for a coarse level. An unknown is held only if everything that it would move is.
func (l *level) inheritFixed() {
	l.run(restriction)
	each(lattice.Nodes(l.cells), func(at [3]int) {
		for place := l.index(at); place < len(l.b); place += l.Component {
			l.work[place] = min(l.b[place], 1)
			if l.b[place] == 0 {
				l.fixed = append(l.fixed, place)
			}
		}
	})
}

// findSupports needs the marks of markFree.
func (s *Solver) findSupports() {
	l := s.fine
	for _, place := range l.fixed {
		border := support{node: place % l.Component, component: place / l.Component}
		at := l.position(border.node)
		for corner := range 8 {
			if lattice.Inside(l.cells, lattice.Corner(at, corner, -1)) && l.hasFreeCorner(place-l.cornerOffset(corner)) {
				border.elements |= 1 << corner
			}
		}
		if border.elements != 0 {
			s.supports = append(s.supports, border)
		}
	}
}

func (l *level) hasFreeCorner(element int) bool {
	for corner := range 8 {
		if l.work[element+l.cornerOffset(corner)] > 0 {
			return true
		}
	}
	return false
}

// prepare derives the preconditioner from the finest level's moduli.
func (s *Solver) prepare() {
	s.placeSprings()
	for i, l := range s.levels {
		if i > 0 {
			l.run(averaging)
			l.run(restriction)
			copy(l.springs, l.b)
			copy(l.work, l.b)
		}
		if l == s.bottom.level {
			break
		}
		l.run(rowSums)
		for _, place := range l.fixed {
			l.inverse[place] = 0
		}
	}
	s.bottom.factor()
	// The last level is not smoothed, and needs its inverse only as the mask.
	for _, place := range s.bottom.places {
		s.bottom.level.inverse[place] = 1
	}
	s.stiff = stiffPart{}
}

// placeSprings leaves in the finest level's work a multiple of the diagonal entry of each support.
func (s *Solver) placeSprings() {
	l := s.fine
	clear(l.work)
	for _, border := range s.supports {
		var moduli float32
		for corner := range 8 {
			if border.elements>>corner&1 == 1 {
				moduli += l.modulus[l.lead()+border.node-l.cornerOffset(corner)]
			}
		}
		diagonal := l.matrices[0][border.component*l.elementSize()+border.component]
		l.work[border.component*l.Component+border.node] = hex.SpringFactor * moduli * float32(diagonal)
	}
}
