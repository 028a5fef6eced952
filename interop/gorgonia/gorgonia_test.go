package gorgonia_test

import (
	"testing"

	g "gorgonia.org/gorgonia"
	dense "gorgonia.org/tensor"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/interop/gorgonia"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestTheGradientMatchesCentralDifferences(t *testing.T) {
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{kit.Cantilever(4, 3, 2)}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	run := func(backing any, dtype dense.Dtype) (value, gradient g.Value) {
		graph := g.NewGraph()
		x := g.NewMatrix(graph, dtype, g.WithShape(4, 6), g.WithValue(dense.New(dense.WithShape(4, 6), dense.WithBacking(backing))))
		cost := g.Must(g.Square(g.Must(gorgonia.Apply(t.Context(), criteria.MaxStress{Regardless: true}, batch, criteria.Options{}, g.Must(g.Sigmoid(x))))))
		g.Read(cost, &value)
		g.Read(kit.Must(g.Grad(cost, x))[0], &gradient)
		machine := g.NewTapeMachine(graph)
		kit.OK(t, machine.RunAll(), machine.Close())
		return value, gradient
	}
	at := func(entry int, step float64) (float64, []float64) {
		x := kit.Uniform(1, 24, 0, 2)
		x[entry] += step
		value, gradient := run(x, dense.Float64)
		return value.Data().(float64), gradient.Data().([]float64)
	}
	want := make([]float64, 24)
	for i := range want {
		up, _ := at(i, 1e-5)
		down, _ := at(i, -1e-5)
		want[i] = (up - down) / 2e-5
	}
	_, got := at(0, 0)
	kit.AllNear(t, "gradient", got, want, 1e-6)
	_, single := run(tensor.New(kit.Uniform(1, 24, 0, 2)).Float32s(), dense.Float32)
	kit.AllNear(t, "float32 gradient", tensor.New(single.Data().([]float32)).Float64s(), want, 1e-4)
}
