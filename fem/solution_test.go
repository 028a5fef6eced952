package fem_test

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestASolutionStaysWhenItsInputsChange(t *testing.T) {
	p := kit.Cantilever(4, 2, 2)
	values := kit.Uniform(1, 16, 0.3, 1)
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3}))
	density := tensor.Variable(batch.Density(values))
	forces := tensor.New(make([]float64, 3*p.Grid.Nodes()))
	s := kit.Must(batch.SolveWith(t.Context(), density, forces))
	kit.OK(t, s.Compliance().Backward(), batch.SetOptions(fem.Options{Penalty: 2}))
	(&tensor.Adam{Variables: []*tensor.Tensor{density}, Rate: 0.2}).Step()
	forces.Set(slices.Repeat([]float64{1}, forces.Len()))
	_, stress, _ := kit.Oracle{Problem: p, Density: values, Penalty: 3, Floor: 1e-6}.Solve(0)
	kit.AllNear(t, "stress", s.Stress().Float64s(), stress, 1e-6)
	kit.Near(t, "total load", tensor.Sum(s.Load()).Item(), 0.1+0.2-1, 1e-12)
	kit.Near(t, "modulus", s.Modulus().Float64s()[0], 1e-6+(1-1e-6)*values[0]*values[0]*values[0], 1e-15)
}

func TestAFieldsAxesMayBeJoinedButNotMixed(t *testing.T) {
	p := kit.Cantilever(5, 4, 2)
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{}))
	values := kit.Uniform(1, 40, 0.3, 1)
	_, _, want := kit.Oracle{Problem: p, Density: values, Penalty: 1, Floor: 1e-6}.Solve(0)
	for _, shape := range [][]int{{40}, {1, 40}, {5, 4, 2}, {1, 5, 4, 2, 1}, {20, 2}} {
		kit.Near(t, "compliance", kit.Must(batch.Solve(t.Context(), tensor.New(values, shape...))).Compliance().Item(), want, 1e-9)
	}
	for _, shape := range [][]int{{1, 2, 4, 5}, {1, 4, 5, 2}, {2, 20}} {
		_, err := batch.Solve(t.Context(), tensor.New(values, shape...))
		kit.Fails(t, err, "the density has shape", "needs [1 5 4 2]")
	}
	_, err := batch.Solve(t.Context(), tensor.New(values[:20]))
	kit.Fails(t, err, "shape [20]")
	_, err = batch.SolveWith(t.Context(), batch.Density(values), tensor.New(make([]float64, 270), 3, 6, 5, 3))
	kit.Fails(t, err, "forces has shape [3 6 5 3]")
}
