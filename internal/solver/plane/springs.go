package plane

import (
	"cmp"
	"slices"

	"github.com/voxtop/voxtop/internal/solver/hex"
)

// A support is a held unknown of the finest level. Coarse nodes need not lie on it, so coarse levels have a spring there.
type support struct {
	i, row, component int
	stiffness         float32
}

// stiffenSupports gives the springs their stiffness, from the moduli around them.
func (s *Solver) stiffenSupports() {
	l, q := s.fine, s.fine.element
	own := [2]float64{q.Along + q.Shear*q.Aspect*q.Aspect + q.Hourglass[0], q.Across + q.Shear + q.Hourglass[1]}
	for k := range s.supports {
		held := &s.supports[k]
		above := l.start(held.row, 1) + held.i
		below := above - l.line
		around := l.moduli[below-1] + l.moduli[below] + l.moduli[above-1] + l.moduli[above]
		held.stiffness = around * float32(hex.SpringFactor*own[held.component])
	}
}

// springs is the sparse matrix PᵀSP of one coarse level, where S has the supports' stiffness on its diagonal.
type springs struct {
	// terms is sorted by place, and those of a row of nodes start at first[row].
	terms  []term
	first  []int32
	shares []share
}

// A term is one entry, between two places of a field.
type term struct {
	row, column int32
	value       float32
}

// A share is what a unit of one support's stiffness adds to a term.
type share struct {
	support, term int32
	weight        float32
}

func planSprings(l *level, supports []support) springs {
	type product struct {
		term
		support int
	}
	var products []product
	for k, held := range supports {
		places, weights := l.interpolation(held)
		for a := range places {
			for b := range places {
				if weight := weights[a] * weights[b]; weight != 0 {
					products = append(products, product{term{places[a], places[b], weight}, k})
				}
			}
		}
	}
	slices.SortFunc(products, func(a, b product) int {
		return cmp.Or(int(a.row-b.row), int(a.column-b.column), a.support-b.support)
	})
	s := springs{first: make([]int32, l.rows()+1), shares: make([]share, len(products))}
	for k, p := range products {
		if k == 0 || p.row != products[k-1].row || p.column != products[k-1].column {
			s.terms = append(s.terms, p.term)
		}
		s.shares[k] = share{support: int32(p.support), term: int32(len(s.terms) - 1), weight: p.value}
	}
	for row := range s.first {
		first, _ := slices.BinarySearchFunc(s.terms, l.start(row, 2), func(t term, place int) int { return int(t.row) - place })
		s.first[row] = int32(first)
	}
	return s
}

// interpolation returns the places on a level that a support's displacement comes from, and their weights.
func (l *level) interpolation(held support) (places [4]int32, weights [4]float32) {
	i, row := held.i>>l.doublings[0], held.row>>l.doublings[1]
	along := float32(held.i-i<<l.doublings[0]) / float32(int(1)<<l.doublings[0])
	across := float32(held.row-row<<l.doublings[1]) / float32(int(1)<<l.doublings[1])
	for corner := range places {
		places[corner] = int32(l.place(i+corner&1, row+corner>>1, held.component))
	}
	return places, [4]float32{(1 - along) * (1 - across), along * (1 - across), (1 - along) * across, along * across}
}

func (s *springs) update(supports []support) {
	for k := range s.terms {
		s.terms[k].value = 0
	}
	for _, part := range s.shares {
		s.terms[part.term].value += part.weight * supports[part.support].stiffness
	}
}

func (s *springs) ofRow(row int) []term { return s.terms[s.first[row]:s.first[row+1]] }
