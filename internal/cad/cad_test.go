package cad_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

const anyReach = 100

var (
	brick = cad.Shape{Box: &cad.Box{{1, 2, 3}, {5, 4, 9}}}
	ball  = cad.Shape{Sphere: &cad.Sphere{Centre: vec.V{1, 2, 3}, Radius: 4}}
	// rod is 10 long, along (0.6, 0.8, 0).
	rod = cad.Shape{Cylinder: &cad.Cylinder{From: vec.V{0, 0, 1}, To: vec.V{6, 8, 1}, Radius: 2}}
)

func meshOfBrick(t *testing.T) cad.Shape {
	path := kit.WriteFile(t, t.TempDir(), "brick.stl", kit.BoxSTL([2]vec.V(*brick.Box)))
	return cad.Shape{Mesh: cad.NewMesh(kit.Must(mesh.ReadSTL(path)))}
}

func grown(s cad.Shape, margin float64) cad.Shape {
	s.Margin = margin
	return s
}

func randomPoints() (points []vec.V) {
	for seed := range uint64(300) {
		points = append(points, vec.V(kit.Uniform(seed, 3, -1, 10)))
	}
	return points
}

func TestDepthsWorkedOutByHand(t *testing.T) {
	sheet := cad.Shape{Mesh: cad.NewMesh([]mesh.Triangle{{{0, 0, 0}, {9, 0, 0}, {0, 9, 0}}}), Margin: 0.5}
	for name, c := range map[string]struct {
		shape cad.Shape
		point vec.V
		want  []float64 // the depth, then the inward direction
	}{
		"in a box":           {brick, vec.V{4.5, 3, 5}, []float64{0.5, -1, 0, 0}},
		"off a box's edge":   {brick, vec.V{0, 0, 5}, []float64{-2, 0, 1, 0}},
		"in a box's margin":  {grown(brick, 3), vec.V{0, 0, 5}, []float64{1, 0, 1, 0}},
		"off a ball":         {ball, vec.V{4, 6, 3}, []float64{-1, -0.6, -0.8, 0}},
		"under a rod's side": {rod, vec.V{3, 4, 2.5}, []float64{0.5, 0, 0, -1}},
		"past a rod's end":   {rod, vec.V{9, 12, 1}, []float64{-5, -0.6, -0.8, 0}},
		"at a rod's start":   {rod, vec.V{0.3, 0.4, 1}, []float64{0.5, 0.6, 0.8, 0}},
		"beside a sheet":     {sheet, vec.V{1, 1, -0.2}, []float64{0.3, 0, 0, 1}},
	} {
		d := c.shape.Depth(c.point, anyReach)
		kit.AllNear(t, name, append([]float64{d.Value}, d.Inward[:]...), c.want, 1e-14)
	}
}

func TestInwardIsTheGradientAndBoundsHoldTheShape(t *testing.T) {
	const step = 1e-6
	for _, shape := range []cad.Shape{brick, ball, rod, grown(rod, 1.5), meshOfBrick(t), grown(meshOfBrick(t), 0.5)} {
		bounds := shape.Bounds()
		for _, p := range randomPoints() {
			var gradient vec.V
			for axis := range gradient {
				offset := vec.Scale(vec.Axis(axis), step)
				gradient[axis] = (shape.Depth(vec.Add(p, offset), anyReach).Value - shape.Depth(vec.Sub(p, offset), anyReach).Value) / (2 * step)
			}
			inward := shape.Depth(p, anyReach).Inward
			kit.AllNear(t, "gradient", inward[:], gradient[:], 1e-6)
			if shape.Contains(p, 0) && bounds.Depth(p).Value < 0 {
				t.Fatalf("%v is in the shape, but not in %v", p, bounds)
			}
		}
	}
}

func TestAMeshHasTheSignedDistanceOfItsBoxAlsoAfterStoring(t *testing.T) {
	var stored cad.Shape
	kit.OK(t, json.Unmarshal(kit.Must(json.Marshal(meshOfBrick(t))), &stored))
	shapes := []cad.Shape{meshOfBrick(t), stored}
	for _, p := range randomPoints() {
		beyond := vec.Max(vec.Sub(brick.Box[0], p), vec.Sub(p, brick.Box[1]))
		want := -vec.Norm(vec.Max(beyond, vec.V{})) - min(max(beyond[0], beyond[1], beyond[2]), 0)
		for _, shape := range shapes {
			kit.Near(t, "depth", shape.Depth(p, anyReach).Value, want, 1e-12)
			kit.Near(t, "depth within a short reach", shape.Depth(p, 0.3).Value, min(max(want, -0.3), 0.3), 1e-12)
		}
	}
}

func TestStepsActInOrder(t *testing.T) {
	step := func(action cad.Action, from, to float64) cad.Step {
		return cad.Step{Action: action, Shapes: []cad.Shape{{Box: &cad.Box{{from, -99, -99}, {to, 99, 99}}}}}
	}
	model := cad.Model{Steps: []cad.Step{
		step(cad.Confine, 0, 8), step(cad.Keep, 1, 4), step(cad.Cut, 3, 6), step(cad.Fill, 5, 7), step(cad.Free, 6, 9),
	}}
	// From x = −1 on, each unit is void (.), free (f) or solid (S).
	got := ""
	for x := -0.5; x < 10; x++ {
		switch space, kept := model.Depths(vec.V{x, 0, 0}, anyReach); {
		case space.Value < 0:
			got += "."
		case kept.Value > 0:
			got += "S"
		default:
			got += "f"
		}
	}
	kit.Contains(t, got, ".fSS..Sfff.")
}

func TestAppendingLeavesAHandleAlone(t *testing.T) {
	handle := cad.Model{Supports: make([]cad.Support, 1, 4)}.Handle()
	first := append(cad.Of(handle).Supports, cad.Support{Axes: 1})
	second := append(cad.Of(handle).Supports, cad.Support{Axes: 2})
	kit.AllNear(t, "axes", []float64{float64(first[1].Axes), float64(second[1].Axes)}, []float64{1, 2}, 0)
}

func TestValidateRefusesUnusableModels(t *testing.T) {
	kit.OK(t, cad.Model{Supports: []cad.Support{{Shape: rod, Axes: 7}}}.Validate())
	models := []cad.Model{
		{Steps: []cad.Step{{Action: "melt"}}},
		{Supports: []cad.Support{{Shape: ball, Axes: 8}}},
		{Loads: []cad.Load{{Kind: "wind", Shape: ball}}},
		{Loads: []cad.Load{{Kind: cad.Pressure, Shape: ball, First: -1}}},
	}
	for _, shape := range []cad.Shape{
		{}, {Box: brick.Box, Sphere: ball.Sphere}, grown(ball, -1), grown(ball, math.Inf(1)), {Box: &cad.Box{{1, 0, 0}, {0, 1, 1}}},
		{Sphere: &cad.Sphere{Radius: -1}}, {Cylinder: &cad.Cylinder{Radius: 1}}, {Mesh: &cad.Mesh{}},
	} {
		models = append(models, cad.Model{Supports: []cad.Support{{Shape: shape}}})
	}
	for _, model := range models {
		kit.Fails(t, model.Validate(), "not valid")
	}
}
