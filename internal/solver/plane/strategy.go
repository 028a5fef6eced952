package plane

import "math"

// The choices here follow from counts alone, and start afresh with each Assemble. So a resumed run makes the same ones.
// Costs are in multiplications of a factorisation, or in what takes as long.

const (
	// nodeWork and rowWork are an iteration's cost per node, and for starting the kernels on a row.
	nodeWork = 150
	rowWork  = 20000
	// valueWork is a solve's cost per value of a factor, which it must fetch twice.
	valueWork = 16
	// roughLastLevel and exactLastLevel are the iterations that factorising the last level may cost. A larger level would
	// hardly save an iteration, and slow each one.
	roughLastLevel = 0.5
	exactLastLevel = 1.5
	// iterationsPerDigit is what a design with slender members takes. A grid that is factorised for less gets no cycle.
	iterationsPerDigit = 2.5
	// leastTolerance is about what float64 can reach.
	leastTolerance = 1e-14
)

const (
	// patience is the iterations of a hard but ordinary design. Before those, the stiff part is not even planned.
	patience = 30
	// stiffThreshold is the modulus from which an element is stiff: halfway, in digits, from the default floor to solid.
	stiffThreshold = 1e-3
	// mostValues bounds a factor, to 240 MB.
	mostValues = 3e7
	// keptValues bounds one of the whole grid whose room is kept for the next design. A larger one was a last resort.
	keptValues = 3e6
)

func (s *Solver) iterationWork() float64 {
	return nodeWork*float64(s.fine.visited) + rowWork*float64(s.fine.rows())
}

// wholeWork estimates the cost of factorising a level, without planning that. It is infinite if the factor is too large.
func (l *level) wholeWork() float64 {
	work, values := l.factorPerNode()
	nodes := float64(l.cells[0]+1) * float64(l.rows())
	if nodes*values > mostValues {
		return math.Inf(1)
	}
	return nodes * work
}

// prepare descends to the first level that is cheap enough to factorise.
func (s *Solver) prepare() {
	budget := roughLastLevel * s.iterationWork()
	if s.settings.Rough == 0 {
		budget = exactLastLevel * s.iterationWork()
		digits := -math.Log10(max(s.settings.Tolerance, leastTolerance))
		if s.fine.wholeWork() <= iterationsPerDigit*digits*s.iterationWork() {
			s.endAt(s.fine)
		}
	}
	for l := s.fine; s.bottom == nil; l = l.next() {
		l.update()
		if l.wholeWork() <= budget || l.cells == [2]int{1, 1} {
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

func (s *Solver) usesStiffPart() bool { return s.stiff != nil && s.stiff.factored }

// strengthen takes note of an iteration, and reports whether it has made the preconditioner stronger. It waits until the
// solve has cost as much as that will, which at worst doubles the time.
//
// Members that are thin, or that nearly touch, defeat any coarse grid, which ties together what can move apart. But they
// have few nodes, so those are factorised, and solved before and after each cycle. The last resort is the whole grid.
func (s *Solver) strengthen(iterations int) bool {
	s.spent += s.iterationWork()
	if s.usesStiffPart() {
		s.spent += 2 * valueWork * float64(s.stiff.matrix.Values())
	}
	if iterations >= s.settings.MaxIterations/2 {
		s.spent = math.MaxFloat64
	}
	switch {
	case s.bottom == s.fine:
		return false
	case s.fine.wholeWork() <= s.spent:
		s.endAt(s.fine)
		return true
	case s.usesStiffPart() || iterations < patience:
		return false
	case s.stiff == nil:
		s.stiff = planDirect(s.fine, stiffThreshold)
	}
	if s.stiff.matrix.Values() > mostValues || s.stiff.matrix.Work() > s.spent {
		return false
	}
	s.stiff.factor()
	return true
}

// forget drops all that came from the moduli before.
func (s *Solver) forget() {
	s.bottom, s.stiff = nil, nil
	if s.fine.whole != nil && s.fine.whole.matrix.Values() > keptValues {
		s.fine.whole = nil
	}
	for l := s.fine; l != nil; l = l.coarser {
		l.current, l.smoothable = l == s.fine, false
		if l.whole != nil {
			l.whole.factored = false
		}
	}
}
