package plane

import (
	"math"

	"github.com/voxtop/voxtop/internal/solver/band"
)

// The choices here follow from counts alone, and start afresh with each Assemble. So a resumed run makes the same ones.

var (
	// nodeWork is the multiplications of a factorisation that take as long as an iteration does per node.
	nodeWork = 150.0
	// roughBudget and exactBudget are the iterations that the factorisation of the last level may cost.
	roughBudget = 1.5
	exactBudget = 8.0
)

const (
	// patience is the iterations of a hard but ordinary design. Before those, the stiff part is not even planned.
	patience = 40
	// stiffThreshold is the modulus from which an element is stiff: halfway, in digits, from the default floor to solid.
	stiffThreshold = 1e-3
	// mostValues bounds a factor, to 240 MB.
	mostValues = 3e7
)

// inIterations is the cost of a factorisation.
func (s *Solver) inIterations(work float64) float64 {
	return work / (nodeWork * float64(s.fine.visited))
}

// wholeCost estimates the work and the values of the level's factor, without planning it.
func (l *level) wholeCost() (work, values float64) {
	height := 2*min(l.cells[0], l.cells[1]) + 8
	unknowns := 2 * float64(l.cells[0]+1) * float64(l.cells[1]+1)
	return unknowns / 4 * band.PanelWork(height), unknowns * float64(height)
}

// prepare descends to the first level that is cheap enough to factorise.
func (s *Solver) prepare() {
	budget := exactBudget
	if s.settings.Rough > 0 {
		budget = roughBudget
	}
	s.fine.prepareSmoother()
	for l := s.fine; ; l = l.next() {
		l.update()
		work, values := l.wholeCost()
		if l == s.bottom || s.inIterations(work) <= budget && values <= mostValues || l.cells == [2]int{1, 1} {
			s.endAt(l)
			return
		}
		l.prepareSmoother()
	}
}

func (s *Solver) endAt(l *level) {
	if l.whole == nil {
		l.whole = planDirect(l, 0)
	}
	l.whole.factor()
	s.bottom = l
}

// strengthen reports whether it has just made the preconditioner stronger. It waits until the iterations have cost as
// much as that will, which at worst doubles the time.
//
// First the last level moves up. But members that are thin, or that nearly touch, defeat any coarse grid, which ties
// together what can move apart. They have few nodes, so those are factorised, and solved before and after each cycle.
func (s *Solver) strengthen(iterations int) bool {
	if s.bottom == s.fine {
		return false
	}
	spent := float64(iterations)
	if iterations >= s.settings.MaxIterations/2 {
		spent = math.Inf(1)
	}
	if work, values := s.bottom.finer.wholeCost(); s.inIterations(work) <= spent && values <= mostValues {
		s.endAt(s.bottom.finer)
		return true
	}
	if iterations < patience {
		return false
	}
	if s.stiff == nil {
		s.stiff = planDirect(s.fine, stiffThreshold)
	}
	if s.stiff.factored || s.stiff.matrix.Values() > mostValues || s.inIterations(s.stiff.matrix.Work()) > spent {
		return false
	}
	s.stiff.factor()
	return true
}

// forget drops all that came from the moduli before.
func (s *Solver) forget() {
	s.bottom, s.stiff = nil, nil
	for l := s.fine; l != nil; l = l.coarser {
		l.current, l.smoothable = l == s.fine, false
		if l.whole != nil {
			l.whole.factored = false
		}
	}
}
