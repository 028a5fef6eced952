package gorgonia_test

import (
	"context"
	"fmt"
	"testing"

	g "gorgonia.org/gorgonia"
	dense "gorgonia.org/tensor"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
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

// Optimize a Gorgonia model against compliance. The model maps a few random features of each voxel to its density.
func Example() {
	problem, _ := datasets.Builtin("mbb", 24)
	batch, _ := fem.NewBatch(tensor.Device{}, []*voxel.Problem{problem}, fem.Options{Penalty: 3})
	loss, _ := criteria.Parse("log_compliance + 10*volume_constraint(limit=0.5, threshold=relu)")

	const features = 128
	voxels, graph := problem.Grid.Voxels(), g.NewGraph()
	inputs := g.NewConstant(dense.New(dense.WithShape(voxels, features), dense.WithBacking(kit.Uniform(1, voxels*features, -1, 1))))
	weights := g.NewVector(graph, g.Float64, g.WithShape(features), g.WithInit(g.Zeroes()))
	density := g.Must(g.Sigmoid(g.Must(g.Mul(inputs, weights))))
	cost := g.Must(gorgonia.Apply(context.Background(), loss, batch, criteria.Options{}, density))
	var value g.Value
	g.Read(cost, &value)
	if _, err := g.Grad(cost, weights); err != nil {
		panic(err)
	}

	machine := g.NewTapeMachine(graph, g.BindDualValues(weights))
	adam := g.NewAdamSolver(g.WithLearnRate(0.02))
	var history []float64
	for range 80 {
		if err := machine.RunAll(); err != nil {
			panic(err)
		}
		history = append(history, value.Data().(float64))
		if err := adam.Step(g.NodesToValueGrads(g.Nodes{weights})); err != nil {
			panic(err)
		}
		machine.Reset()
	}
	fmt.Println("the compliance has halved:", history[79] < history[0]-0.7)
	// Output: the compliance has halved: true
}
