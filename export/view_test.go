package export

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// These tests reach inside, since a solve of the sizes that they are about would take too long.

func TestALargeViewHasTheMeanDensityAndTheLargestStressOfItsVoxels(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{100, 100, 42}, Edges: voxel.Vector{1, 2, 3}}, voxel.Material{Young: 1}))
	pairs := p.Grid.Voxels() / 2
	design := voxel.Design{Problem: p, Density: slices.Repeat([]float64{0.1, 0.3}, pairs)}
	v := newView(&fem.Analysis{Design: design, Cases: []fem.CaseResult{{VonMises: slices.Repeat([]float64{8, 2}, pairs)}}})
	if v.Shape != [3]int{50, 50, 21} || v.Edges != (voxel.Vector{2, 4, 6}) {
		t.Fatalf("the view has %v cells of %v", v.Shape, v.Edges)
	}
	for i := range 50 * 50 * 21 {
		if v.Density[i] != 255/5 || v.Stress[i] != 255 {
			t.Fatalf("cell %d has the density %d and the stress %d", i, v.Density[i], v.Stress[i])
		}
	}
}

func TestPlaneStressIsNotMarkedAsASupport(t *testing.T) {
	p := kit.Cantilever(3, 1, 1)
	p.PlaneStress = true
	if marks := newView(&fem.Analysis{Design: voxel.SolidDesign(p)}).Marks; !slices.Equal(marks, []byte{1, 0, 2}) {
		t.Errorf("the marks are %v", marks)
	}
}

func TestAPageFullOfPassingSamplesStillShowsAFailingOne(t *testing.T) {
	report := Report{passingVoxels: reportVoxels}
	for i, reason := range []string{"", "too weak"} {
		kit.OK(t, report.Add(t.Context(), tensor.Device{}, Entry{Reason: reason, Design: voxel.SolidDesign(kit.Cantilever(2, 1, 1))}))
		if shown := report.samples[i].View != nil; shown != (reason != "") {
			t.Errorf("a sample with the reason %q is shown: %v", reason, shown)
		}
	}
}
