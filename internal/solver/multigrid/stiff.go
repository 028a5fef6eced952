package multigrid

import (
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/skyline"
)

// stiffPart answers members that are thin, or that nearly touch. Those defeat any coarse grid, which ties together
// what can move apart. But they have few nodes, so when a solve is slow they are factorised and solved exactly, before
// and after each cycle.
type stiffPart struct {
	// planned says that candidate has been looked for since the last Assemble. It is nil if it is too large.
	planned   bool
	candidate *direct
	// due is the number of iterations that cost as much as factorising the candidate.
	due int
	// factor is the candidate once it is in use.
	factor *direct
}

const (
	// patience is about twice the iterations of a hard but ordinary design. Before that, nothing is even planned.
	patience = 60
	// stiffThreshold is the modulus from which an element counts: halfway, in digits, from the default floor to solid.
	stiffThreshold = 1e-3
	// stiffValues bounds the factor, to 240 MB.
	stiffValues = 3e7
	// leastValuesPerNode is about what a node of the thinnest member stores. It rules out a large part without planning.
	leastValuesPerNode = 200
	// stiffWork is the multiplications of a factorisation that cost as much as an iteration on one voxel.
	stiffWork = 400
	// plateHaste is how much sooner the factorisation is due for incompatible modes on voxels at least oblongEdge times
	// as long as thick. Levels that halve few axes make an iteration about three times as dear, and as they lock, a
	// solve that is slow stays slow.
	plateHaste = 8
	oblongEdge = 2
)

// useStiffPart reports whether it has just strengthened the preconditioner. It waits until the iterations have cost
// as much as the factorisation will, which at worst doubles the time.
func (s *Solver) useStiffPart(iterations int) bool {
	part := &s.stiff
	if iterations < patience || part.factor != nil || len(s.levels) == 1 {
		return false
	}
	if !part.planned {
		part.plan(s.fine)
		if s.coarseLevelsLock() {
			part.due /= plateHaste
		}
	}
	if part.candidate == nil || iterations < min(part.due, s.settings.MaxIterations/2) {
		return false
	}
	part.factor = part.candidate
	part.factor.factor()
	return true
}

// coarseLevelsLock reports whether they are far stiffer in bending than the finest, being of the plain element.
func (s *Solver) coarseLevelsLock() bool {
	material, elastic := s.body.Material.(hex.Elastic)
	return elastic && material.Incompatible && !s.body.Plane && slices.Max(s.fine.Edges[:]) >= oblongEdge
}

func (p *stiffPart) plan(l *level) {
	p.planned = true
	nodes := l.stiffNodes()
	if len(nodes) == 0 {
		return
	}
	candidate := planDirect(l, nodes)
	values, work := skyline.Cost(candidate.first)
	if values <= stiffValues {
		p.candidate = candidate
		p.due = int(work / (stiffWork * float64(l.elements)))
	}
}

// neighbourhood is the nodes that share an element with the one at its centre.
var neighbourhood = [3]int{3, 3, 3}

// stiffNodes lists the indices of the stiff elements' nodes, in an order fit for factorising. It is nil if they are too many.
func (l *level) stiffNodes() []int {
	stiff := newPacking(l.layout, func(j, k int, present []bool) {
		first := l.index([3]int{0, j, k})
		for r := range l.runs(first, first+len(present)) {
			for i, modulus := range l.modulus[r.place:][:r.n] {
				present[r.index-first+i] = modulus >= stiffThreshold
			}
		}
	})
	count := 0
	stiff.eachNode(func([3]int, int) { count++ })
	if count >= stiffValues/leastValuesPerNode {
		return nil
	}
	// The graph's vertices are the places in this packing of the stiff part.
	indices := make([]int, stiff.line)
	var vertices []int
	stiff.eachNode(func(at [3]int, place int) {
		indices[place] = l.index(at)
		vertices = append(vertices, place)
	})
	order := skyline.Order(vertices, stiff.line, func(vertex int, visit func(int)) {
		at := l.position(indices[vertex])
		each(neighbourhood, func(step [3]int) {
			other := [3]int{at[0] + step[0] - 1, at[1] + step[1] - 1, at[2] + step[2] - 1}
			if lattice.Inside(lattice.Nodes(l.cells), other) && stiff.hasNode(l.index(other)) {
				visit(stiff.place(l.index(other)))
			}
		})
	})
	for i, vertex := range order {
		order[i] = indices[vertex]
	}
	return order
}
