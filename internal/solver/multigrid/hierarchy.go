package multigrid

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

var (
	fineWeights   = hex.ChebyshevWeights(2, 0.08)
	coarseWeights = hex.ChebyshevWeights(2, 0.05)
	// Plane stress needs a V-cycle: its thickened levels are too soft across the plane to be visited twice.
	planeWeights = hex.ChebyshevWeights(4, 0.03)
)

// A support is a fixed component on the border of a fixed region.
type support struct {
	node, component int
	// elements has a bit per corner: the element of which the node is that corner reaches a free node.
	elements uint8
}

func (s *Solver) buildLevels(fixed []uint8) {
	for i, p := range s.plan.levels {
		l := &level{
			levelPlan: p, solver: s, weights: fineWeights, visits: 1,
			modulus: make([]float32, p.lead()+p.moments*p.Component),
			inverse: p.field(), b: p.field(), x: p.field(), work: p.field(),
		}
		if i > 0 {
			l.finer = s.levels[i-1]
			l.springs = p.field()
			l.weights = coarseWeights
			l.visits = 2
			if s.body.PlaneStress {
				l.weights, l.visits = planeWeights, 1
			}
		}
		s.levels = append(s.levels, l)
	}
	s.fine = s.levels[0]
	s.findSupports(fixed)
	// A coarse component is fixed only if everything that it would move is.
	for _, l := range s.levels[1:] {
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
	coarsest := s.levels[len(s.levels)-1]
	s.bottom = planDirect(coarsest, coarsest.bandedNodes())
}

// findSupports leaves 1 on the free entries of the finest level's work.
func (s *Solver) findSupports(fixed []uint8) {
	l := s.fine
	s.eachNode(func(place, node int) {
		for c, axis := range s.plan.axes {
			if fixed[node]>>axis&1 == 0 {
				l.work[c*l.Component+place] = 1
			} else {
				l.fixed = append(l.fixed, c*l.Component+place)
			}
		}
	})
	for _, place := range l.fixed {
		border := support{node: place % l.Component, component: place / l.Component}
		at := [3]int{border.node % l.Plane % l.Row, border.node % l.Plane / l.Row, border.node / l.Plane}
		for corner := range 8 {
			for other := 0; other < 8 && lattice.Inside(l.cells, lattice.Corner(at, corner, -1)); other++ {
				if l.work[place-l.cornerOffset(corner)+l.cornerOffset(other)] > 0 {
					border.elements |= 1 << corner
					break
				}
			}
		}
		if border.elements != 0 {
			s.supports = append(s.supports, border)
		}
	}
}

// prepare derives the preconditioner from the finest level's moduli.
func (s *Solver) prepare() {
	fine := s.fine
	clear(fine.work)
	for _, border := range s.supports {
		var stiffness float32
		for corner := range 8 {
			if border.elements>>corner&1 == 1 {
				stiffness += fine.modulus[fine.lead()+border.node-fine.cornerOffset(corner)]
			}
		}
		fine.work[border.component*fine.Component+border.node] = hex.SpringFactor * stiffness * float32(fine.matrices[0][25*border.component])
	}
	for i, l := range s.levels {
		if i > 0 {
			l.run(averaging)
			l.run(restriction)
			copy(l.springs, l.b)
			copy(l.work, l.b)
		}
		if i == len(s.levels)-1 {
			break
		}
		l.run(rowSums)
		for _, place := range l.fixed {
			l.inverse[place] = 0
		}
	}
	s.bottom.factor()
	for _, place := range s.bottom.places {
		s.bottom.level.inverse[place] = 1
	}
	s.stiffPart, s.triedStiffPart = nil, false
}

// cycle improves level i's x, or starts it from zero.
func (s *Solver) cycle(i int, fromZero bool, last pass) {
	l := s.levels[i]
	if i == len(s.levels)-1 {
		if fromZero {
			clear(l.x)
			s.bottom.correct(l.x, l.b)
		}
		return
	}
	for k, weight := range l.weights {
		if k == 0 && fromZero {
			l.weight = weight
			l.run(smoothFromZero)
		} else {
			l.relax(smooth, weight)
		}
	}
	l.run(residual)
	coarse := s.levels[i+1]
	coarse.run(restriction)
	for visit := range coarse.visits {
		s.cycle(i+1, visit == 0, smooth)
	}
	coarse.run(prolongation)
	for k := len(l.weights) - 1; k > 0; k-- {
		l.relax(smooth, l.weights[k])
	}
	l.relax(last, l.weights[0])
}

func (l *level) relax(p pass, weight float32) {
	l.weight = weight
	l.run(p)
	l.x, l.work = l.work, l.x
}

// precondition takes the finest level's b to its x, and returns their product.
func (s *Solver) precondition() float64 {
	l := s.fine
	switch {
	case len(s.levels) == 1:
		s.cycle(0, true, smooth)
		l.run(project)
	case s.stiffPart != nil:
		clear(l.x)
		s.stiffPart.correct(l.x, l.b)
		s.cycle(0, false, smooth)
		l.run(residual)
		s.stiffPart.correct(l.x, l.work)
		l.run(project)
	default:
		s.cycle(0, true, smoothAndProject)
	}
	return s.total()[0]
}
