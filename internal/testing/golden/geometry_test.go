package golden

import (
	"reflect"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/cad"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// drawnProblem has each kind of shape, step and load. Its loads lie on the nodes, so that their forces are known by hand.
func drawnProblem(t *testing.T) *voxel.Problem {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{8, 4, 2}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1}))
	p.Name = "drawn"
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "surface"})
	space := kit.Must(voxel.ReadSTL(kit.WriteFile(t, t.TempDir(), "space.stl", kit.BoxSTL(voxel.Box{{0, 0, 0}, {8, 3.25, 2}})), 1))
	end := voxel.Box{{8, 0, 0}, {8, 2, 2}}
	kit.OK(t,
		p.KeepInside(space),
		p.KeepSolid(voxel.Widened{Region: voxel.Sphere{Centre: voxel.Vector{1, 1, 1}, Radius: 0.75}, Margin: 0.25}),
		p.SetRole(voxel.Cylinder{From: voxel.Vector{4, 2, 0}, To: voxel.Vector{4, 2, 2}, Radius: 0.75}, voxel.Void),
		p.SetRole(voxel.Box{{6, 0, 0}, {8, 1, 2}}, voxel.Solid),
		p.SetRole(voxel.Box{{6, 0, 0}, {7, 1, 2}}, voxel.Free),
		p.Fix(voxel.Box{{0, 0, 0}, {0, 4, 2}}, voxel.XYZ),
		p.AddForce(0, end, voxel.Vector{0, -16, 0}),
		p.AddPressure(1, end, 2),
		p.AddTraction(1, end, voxel.Vector{0, 0, 3}),
	)
	return p
}

func TestResultWithGeometry(t *testing.T) {
	want := voxel.SolidDesign(drawnProblem(t))
	write := func(path string) { kit.OK(t, datasets.WriteResult(path, datasets.Result{Design: want})) }
	got := kit.Must(datasets.ReadResult(stored(t, "result-geometry-v1.npz", "r.npz", write)))
	if got.Digest() != want.Digest() {
		t.Errorf("the problem is %+v", got.Problem)
	}
	model := cad.Of(got.Problem.Geometry)
	drawn := cad.Of(want.Problem.Geometry)
	// A mesh reorders its triangles, so it is compared by its depth.
	space, _ := model.Depths(voxel.Vector{6, 3, 1}, 1)
	kit.Near(t, "depth in the mesh", space.Value, 0.25, 0)
	if !reflect.DeepEqual(model.Steps[1:], drawn.Steps[1:]) || !reflect.DeepEqual(model.Supports, drawn.Supports) {
		t.Errorf("the shapes are %+v", model)
	}
	end := cad.Shape{Box: &cad.Box{{8, 0, 0}, {8, 2, 2}}}
	for i, loads := range [][]cad.Load{
		{{Kind: cad.Resultant, Shape: end, Count: 9, Size: 16}},
		{
			{Kind: cad.Pressure, Shape: end, Value: voxel.Vector{2, 0, 0}, Count: 16, Size: 8},
			{Kind: cad.Traction, Shape: end, Value: voxel.Vector{0, 0, 3}, First: 16, Count: 16, Size: 12},
		},
	} {
		if read := cad.Of(got.Problem.Cases[i].Geometry).Loads; !reflect.DeepEqual(read, loads) {
			t.Errorf("case %d has the loads %+v", i, read)
		}
	}
}
