package simp_test

import (
	"context"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Optimize a beam.
func Example() {
	grid := voxel.Grid{Shape: [3]int{30, 10, 2}, Edges: voxel.Vector{1, 1, 1}}
	beam, _ := voxel.NewProblem(grid, voxel.Material{Young: 1, Poisson: 0.3})
	_ = beam.Fix(voxel.Box{{0, 0, 0}, {0, 10, 2}}, voxel.XYZ)
	_ = beam.AddForce(0, voxel.Box{{30, 0, 0}, {30, 0, 2}}, voxel.Vector{0, -1, 0})
	result, err := simp.Run(context.Background(), beam, simp.Options{Volume: 0.5})
	if err != nil {
		panic(err)
	}
	fmt.Printf("volume %.2f, holds together: %v\n", result.VolumeFraction(), result.Underpinned)
	// Output: volume 0.50, holds together: true
}

// A transform of your own: the beam is made of three equal bays.
func ExampleTransform() {
	const bays, length = 3, 10
	periodic := simp.TransformFunc(func(batch *fem.Batch, filtered *tensor.Tensor) *tensor.Tensor {
		bay := tensor.Mean(tensor.Reshape(filtered, filtered.Dim(0), bays, -1), 1)
		return tensor.Reshape(tensor.Concat(1, bay, bay, bay), batch.Shape()...)
	})
	beam, _ := datasets.Builtin("mbb", bays*length)
	result, err := simp.Run(context.Background(), beam, simp.Options{Volume: 0.5, Transform: periodic})
	if err != nil {
		panic(err)
	}
	third := len(result.Density) / bays
	fmt.Printf("volume %.2f, equal bays: %v\n", result.VolumeFraction(), slices.Equal(result.Density[:third], result.Density[2*third:]))
	// Output: volume 0.50, equal bays: true
}
