package voxel_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/testing/property"
	"github.com/voxtop/voxtop/voxel"
)

// opaque hides a region's kind, so that it is asked about every voxel.
type opaque struct{ voxel.Region }

func TestSkippingVoxelsFarFromABorderPicksTheSameOnes(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		// In quarters, borders often pass through the voxels' centres.
		quarters := func(lo, hi int) float64 { return float64(rapid.IntRange(4*lo, 4*hi).Draw(t, "quarters")) / 4 }
		point := func() voxel.Vector { return voxel.Vector{quarters(-2, 9), quarters(-2, 9), quarters(-2, 9)} }
		grid := voxel.Grid{Shape: [3]int{7, 4, 16}, Edges: voxel.Vector{1, 2, 0.5}, Origin: voxel.Vector{0, -1, 0.25}}
		for _, shape := range []voxel.Region{
			voxel.Box{point(), point()},
			voxel.Sphere{Centre: point(), Radius: quarters(0, 6)},
			voxel.Cylinder{From: point(), To: point(), Radius: quarters(0, 4)},
		} {
			for _, region := range []voxel.Region{shape, voxel.Widened{Region: shape, Margin: quarters(0, 2)}} {
				if got, want := grid.VoxelsIn(region), grid.VoxelsIn(opaque{region}); !slices.Equal(got, want) {
					t.Fatalf("%+v holds %v, not %v", region, got, want)
				}
			}
		}
	})
}
