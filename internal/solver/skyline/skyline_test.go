package skyline

import (
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/testing/property"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestAnyProfileSolvesLikeADenseMatrix(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		first := make([]int, rapid.IntRange(1, 40).Draw(t, "rows"))
		for row := range first {
			first[row] = rapid.IntRange(0, row).Draw(t, "first")
		}
		n := len(first)
		entries := kit.Uniform(rapid.Uint64().Draw(t, "seed"), n*n, -1, 1)
		m, dense := New(first), mat.NewSymDense(n, nil)
		for row := range n {
			entries[row*n+row] += float64(n + 1)
			for column := first[row]; column <= row; column++ {
				m.Add(row, column, entries[row*n+column])
				dense.SetSym(row, column, entries[row*n+column])
			}
		}
		want, x := kit.Uniform(1, n, -1, 1), make([]float64, m.Len())
		mat.NewVecDense(n, x[:n]).MulVec(dense, mat.NewVecDense(n, want))
		m.Factor()
		m.Solve(x)
		kit.AllNear(t, "solution", x[:n], want, 1e-13)
	})
}
