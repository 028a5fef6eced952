package cholesky

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/testing/property"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func cliquesOf(groups ...[]int32) Cliques {
	return func(visit func([]int32)) {
		for _, group := range groups {
			visit(group)
		}
	}
}

// The matrix is the identity plus vvᵀ for a vector v on each clique.
func TestASolutionGivesBackItsRightSide(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		var ends []int32
		n := int32(0)
		for _, panels := range rapid.SliceOfN(rapid.Int32Range(1, 6), 1, 9).Draw(t, "panels per front") {
			n += Width * panels
			ends = append(ends, n)
		}
		groups := rapid.SliceOfN(rapid.SliceOfNDistinct(rapid.Int32Range(-1, n-1), 1, 5, rapid.ID), 10, 60).Draw(t, "cliques")
		want := kit.Uniform(1, int(n), -1, 1)
		band, sparse := NewBand(int(n), cliquesOf(groups...)), NewSparse(ends, cliquesOf(groups...))
		// The second rounds reuse the storage.
		for round, m := range []*Matrix{band, sparse, band, sparse} {
			m.Clear()
			vector := slices.Clone(want)
			for j := range n {
				m.Column(j)[0] = 1
			}
			for g, group := range groups {
				v := kit.Uniform(uint64(g+round), len(group), -1, 1)
				for pair := range len(group) * len(group) {
					a, b := pair/len(group), pair%len(group)
					row, column := group[a], group[b]
					if min(row, column) >= 0 {
						vector[row] += v[a] * v[b] * want[column]
					}
					if column >= 0 && row >= column {
						m.Column(column)[m.Index(row, column)] += v[a] * v[b]
					}
				}
			}
			m.Factor()
			m.Solve(vector)
			kit.AllNear(t, "solution", vector, want, 1e-12)
		}
	})
}

// A free spring of stiffness 4 under a pull of 12 stretches by 3.
func TestAnUnknownWithoutAPivotIsHeld(t *testing.T) {
	m := NewBand(2, cliquesOf([]int32{0, 1}))
	m.Clear()
	copy(m.Column(0), []float64{4, -4})
	m.Column(1)[0] = 4
	m.Factor()
	vector := m.NewVector()
	copy(vector, []float64{-12, 12})
	m.Solve(vector)
	kit.AllNear(t, "solution", vector[:2], []float64{-3, 0}, 1e-14)
}
