package gorgonia_test

import (
	"context"
	"fmt"
	"math/rand/v2"

	g "gorgonia.org/gorgonia"
	dense "gorgonia.org/tensor"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/interop/gorgonia"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Optimize a Gorgonia model against compliance. The model maps a few random features of each voxel to its density.
func Example() {
	problem, _ := datasets.Builtin("mbb", 24)
	batch, _ := fem.NewBatch(tensor.Device{}, []*voxel.Problem{problem}, fem.Options{Penalty: 3})
	loss, _ := criteria.Parse("log_compliance + 10*volume_constraint(limit=0.5, threshold=relu)")

	const features = 128
	voxels, graph := problem.Grid.Voxels(), g.NewGraph()
	random := rand.New(rand.NewPCG(1, 1))
	noise := make([]float64, voxels*features)
	for i := range noise {
		noise[i] = 2*random.Float64() - 1
	}
	inputs := g.NewConstant(dense.New(dense.WithShape(voxels, features), dense.WithBacking(noise)))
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
