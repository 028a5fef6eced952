package band

import (
	"testing"

	"pgregory.net/rapid"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestASolutionGivesBackItsRightSide(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, 70).Draw(t, "size")
		last := make([]int32, n)
		for j := range last {
			last[j] = int32(rapid.IntRange(j, min(n-1, j+40)).Draw(t, "last row"))
		}
		m := New(last)
		want := kit.Uniform(1, n, -1, 1)
		// The second round reuses the storage.
		for round := range 2 {
			m.Clear()
			vector := m.NewVector()
			for j := range n {
				column := kit.Uniform(uint64(j+round), int(last[j])-j+1, -1, 1)
				column[0] = 81
				copy(m.Column(j), column)
				vector[j] += column[0] * want[j]
				for i := 1; i < len(column); i++ {
					vector[j] += column[i] * want[j+i]
					vector[j+i] += column[i] * want[j]
				}
			}
			m.Factor()
			m.Solve(vector)
			kit.AllNear(t, "solution", vector[:n], want, 1e-13)
		}
	})
}

// A free spring of stiffness 2 under a pull of 6 stretches by 3.
func TestAnUnknownWithoutAPivotIsHeld(t *testing.T) {
	m := New([]int32{1, 1})
	m.Clear()
	copy(m.Column(0), []float64{2, -2})
	m.Column(1)[0] = 2
	m.Factor()
	vector := m.NewVector()
	copy(vector, []float64{-6, 6})
	m.Solve(vector)
	kit.AllNear(t, "solution", vector[:2], []float64{-3, 0}, 1e-14)
}
