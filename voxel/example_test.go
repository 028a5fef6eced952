package voxel_test

import (
	"fmt"

	"github.com/voxtop/voxtop/voxel"
)

func Example() {
	grid := voxel.Grid{Shape: [3]int{40, 10, 10}, Edges: voxel.Vector{1, 1, 1}}
	p, _ := voxel.NewProblem(grid, voxel.Material{Young: 70e3, Poisson: 0.3})
	_ = p.Fix(voxel.Box{{0, 0, 0}, {0, 10, 0}}, voxel.XYZ)
	_ = p.AddForce(0, voxel.Box{{40, 0, 0}, {40, 10, 10}}, voxel.Vector{0, 0, -100})
	fmt.Println(p.Validate())
	// Output: the supports leave a rigid motion free: rotation about y
}
