package export

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// These tests reach inside, since a solve of the sizes that they are about would take too long.

func TestALargeViewIsSimplifiedAndKeepsItsHotSpot(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{200, 200, 1}, Edges: vec.V{1, 1, 0.1}}, voxel.Material{Young: 1}))
	filled := slices.Repeat([]bool{true}, p.Grid.Voxels())
	sheet := voxelMesh(p.Grid, filled)
	stress := make([]float64, len(sheet.Vertices))
	stress[len(stress)/3] = 8
	v := newView(material{p, filled}, sheet, []viewField{{Top: 8, exact: stress}})
	if !v.IsSimplified || slices.Max(v.Fields[0].Values) != 255 {
		t.Errorf("simplified: %v, with a largest stress of %d", v.IsSimplified, slices.Max(v.Fields[0].Values))
	}

	coarse, _ := simplified(sheet, 20_000)
	kit.AtMost(t, "triangles", float64(len(coarse.Triangles)), 20_000)
	volume := 0.0
	for _, triangle := range coarse.Triangles {
		corners := coarse.Corners(triangle)
		volume += vec.Dot(corners[0], corners.Normal()) / 6
	}
	kit.Near(t, "the volume of a sheet that is far thinner than a cell", volume, 4000, 0.03)
}

// pulled is a bar with a section of 1, under a stress of 3.
func pulled(yield float64) voxel.Design {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{3, 1, 1}, Edges: vec.V{1, 1, 1}}, voxel.Material{Young: 1, Yield: yield}))
	kit.Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, 1, 1}}, voxel.XYZ))
	kit.Must(0, p.AddForce(0, voxel.Box{{3, 0, 0}, {3, 1, 1}}, vec.V{3, 0, 0}))
	return voxel.SolidDesign(p)
}

func TestLaterEntriesGetAnEstimateAndTheirVoxels(t *testing.T) {
	report := Report{passing: allowance{voxels: partVoxels}}
	kit.OK(t, report.Add(t.Context(), tensor.Device{}, Entry{Design: pulled(2)}))
	s := report.samples[0]
	if s.View.IsPart || s.Verdict.OK {
		t.Errorf("the view is of the part: %v; the verdict is ok: %v", s.View.IsPart, s.Verdict.OK)
	}
	got := []float64{s.Verdict.Volume, s.Verdict.Cases[0].SafetyFactor, s.View.Fields[0].Top}
	kit.AllNear(t, "volume, safety factor and stress", got, []float64{3, 2.0 / 3, 3}, 1e-3)
}

func TestAFullPageStillShowsAFailingSampleAndJudgesAResult(t *testing.T) {
	for _, full := range []allowance{{voxels: viewVoxels}, {bytes: viewBytes}} {
		report := Report{passing: full, results: refinedResults}
		for i, reason := range []string{"", "too weak"} {
			kit.OK(t, report.Add(t.Context(), tensor.Device{}, Entry{Reason: reason, Design: pulled(4)}))
			if shown := report.samples[i].View != nil; shown != (reason != "") {
				t.Errorf("a sample with the reason %q is shown: %v", reason, shown)
			}
		}
		kit.AtMost(t, "the mesh against the bytes that are counted", float64(len(report.samples[1].View.Vertices)), float64(report.failing.bytes))
		kit.OK(t, report.AddResult(t.Context(), tensor.Device{}, datasets.Result{Design: pulled(2)}))
		kit.Contains(t, report.samples[2].Reason, "yields")
	}
}
