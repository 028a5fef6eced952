package export_test

import (
	"context"
	"log"
	"os"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/voxel"
)

// A bar with a cross-section of 1 is pulled with a force of 5, and its stress is written for Tecplot.
func Example() {
	grid := voxel.Grid{Shape: [3]int{2, 1, 1}, Edges: voxel.Vector{1, 1, 1}}
	bar, err := voxel.NewProblem(grid, voxel.Material{Young: 100})
	if err != nil {
		log.Fatal(err)
	}
	if err := bar.Fix(voxel.Box{{0, 0, 0}, {0, 1, 1}}, voxel.XYZ); err != nil {
		log.Fatal(err)
	}
	if err := bar.AddForce(0, voxel.Box{{2, 0, 0}, {2, 1, 1}}, voxel.Vector{5, 0, 0}); err != nil {
		log.Fatal(err)
	}

	result := datasets.Result{Design: voxel.SolidDesign(bar)}
	options := export.Options{Fields: []string{"von_mises"}}
	if err := export.Write(context.Background(), os.Stdout, "dat", result, options); err != nil {
		log.Fatal(err)
	}
	// Output:
	// TITLE = "voxtop"
	// VARIABLES = "X", "Y", "Z", "von_mises"
	// ZONE NODES = 12, ELEMENTS = 2, DATAPACKING = BLOCK, ZONETYPE = FEBRICK, VARLOCATION = ([4-4] = CELLCENTERED)
	// 0 0 0 0 1 1 1 1
	// 2 2 2 2
	// 0 0 1 1 0 0 1 1
	// 0 0 1 1
	// 0 1 0 1 0 1 0 1
	// 0 1 0 1
	// 5 5
	// 1 5 7 3 2 6 8 4
	// 5 9 11 7 6 10 12 8
}
