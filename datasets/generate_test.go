package datasets

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/voxel"
)

func TestPatchesThatOverlapAddUp(t *testing.T) {
	p, err := voxel.NewProblem(voxel.Grid{Shape: [3]int{3, 1, 1}, Edges: voxel.Vector{2, 1, 1}}, aluminium)
	if err != nil {
		t.Fatal(err)
	}
	// Each patch has a volume of 4.
	addPatch(p, []int{1, 2}, voxel.Vector{8, 4, 0})
	addPatch(p, []int{0, 1}, voxel.Vector{0, 12, 20})
	want := []voxel.Load{
		{Index: 0, Value: voxel.Vector{0, 3, 5}},
		{Index: 1, Value: voxel.Vector{2, 4, 5}},
		{Index: 2, Value: voxel.Vector{2, 1, 0}},
	}
	if got := p.Cases[0].ForceDensities; !slices.Equal(got, want) {
		t.Fatalf("the force densities are %v, want %v", got, want)
	}
}
