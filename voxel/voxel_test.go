package voxel_test

import (
	"fmt"
	"math"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func block() *voxel.Problem {
	return kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{4, 2, 2}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3}))
}

func TestATotalForceIsSpreadEvenly(t *testing.T) {
	for name, c := range map[string]struct {
		box  voxel.Box
		want []float64
	}{
		"node":   {voxel.Box{{4, 1, 1}, {4, 1, 1}}, []float64{16}},
		"line":   {voxel.Box{{4, 2, 0}, {4, 0, 0}}, []float64{4, 8, 4}},
		"face":   {voxel.Box{{4, 0, 0}, {4.4, 2, 2}}, []float64{1, 2, 1, 2, 4, 2, 1, 2, 1}},
		"volume": {voxel.Box{{3, 0, 0}, {4, 1, 1}}, []float64{2, 2, 2, 2, 2, 2, 2, 2}},
	} {
		p := block()
		kit.OK(t, p.AddForce(0, c.box, voxel.Vector{0, 0, 16}))
		var got []float64
		for _, f := range p.NodalForces(0) {
			got = append(got, f.Value[2])
		}
		kit.AllNear(t, name, got, c.want, 1e-15)
	}
}

func TestIllPosedProblemsAreNamed(t *testing.T) {
	wall := voxel.Box{{0, 0, 0}, {0, 2, 2}}
	tip := voxel.Box{{4, 0, 0}, {4, 0, 0}}
	down := voxel.Vector{0, 0, -1}
	for want, build := range map[string]func(p *voxel.Problem){
		"no support":          func(p *voxel.Problem) { kit.OK(t, p.AddForce(0, tip, down)) },
		"no load":             func(p *voxel.Problem) { kit.OK(t, p.Fix(wall, voxel.XYZ)) },
		"acts on a support":   func(p *voxel.Problem) { kit.OK(t, p.Fix(wall, voxel.XYZ), p.AddForce(0, wall, down)) },
		"translation along y": func(p *voxel.Problem) { kit.OK(t, p.Fix(wall, voxel.X|voxel.Z)) },
		"rotation about z":    func(p *voxel.Problem) { kit.OK(t, p.Fix(voxel.Box{{1, 1, 0}, {1, 1, 2}}, voxel.XYZ)) },
		"rotation about the direction": func(p *voxel.Problem) {
			kit.OK(t, p.Fix(voxel.Box{}, voxel.XYZ), p.Fix(voxel.Box{{2, 2, 0}, {2, 2, 0}}, voxel.XYZ))
		},
		"must be finite":  func(p *voxel.Problem) { kit.OK(t, p.AddForce(0, tip, voxel.Vector{math.NaN(), 0, 0})) },
		"Poisson's ratio": func(p *voxel.Problem) { p.Material.Poisson = 0.5 },
		"outside":         func(p *voxel.Problem) { p.Supports = []voxel.Support{{Index: 45}} },
	} {
		p := block()
		build(p)
		kit.Fails(t, p.Validate(), want)
	}
	kit.Fails(t, block().Fix(voxel.Box{{0.3, 0, 0}, {0.6, 2, 2}}, voxel.XYZ), "picks no node")
	_, err := voxel.NewProblem(voxel.Grid{Shape: [3]int{1e5, 1e5, 1e5}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{})
	kit.Fails(t, err, "1e+15 voxels", "limit")
}

func TestATractionActsOnTheSmoothSurfaceAndNotOnItsSteps(t *testing.T) {
	const side = 32
	centre := func(at voxel.Vector) voxel.Vector {
		return voxel.Vector{at[0] - side/2, at[1] - side/2, at[2] - side/2}
	}
	for name, c := range map[string]struct {
		void      func(at voxel.Vector) bool
		inset     float64
		area, off float64
	}{
		"a whole box": {func(voxel.Vector) bool { return false }, 0, 6 * side * side, 1e-12},
		"a bore":      {func(at voxel.Vector) bool { return math.Hypot(at[0], at[1]) < 6 }, 0.1, 2 * math.Pi * 6 * side, 0.03},
		"a cavity":    {func(at voxel.Vector) bool { return math.Hypot(math.Hypot(at[0], at[1]), at[2]) < 11 }, 0.1, 4 * math.Pi * 11 * 11, 0.03},
		"a thin wall": {func(at voxel.Vector) bool { return math.Abs(at[1]-at[0]/2) > 1 }, 0.1, 2 * side * math.Hypot(side, side/2), 0.03},
		"a slope":     {func(at voxel.Vector) bool { return at[1] > at[0]/2 }, 0.1, side * math.Hypot(side, side/2), 0.03},
	} {
		p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{side, side, side}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1}))
		for v := range p.Roles {
			if c.void(centre(p.Grid.VoxelCentre(v))) {
				p.Roles[v] = voxel.Void
			}
		}
		kit.OK(t, p.AddTraction(0, voxel.Box{{c.inset, c.inset, c.inset}, {side - c.inset, side - c.inset, side - c.inset}}, voxel.Vector{0, 0, 1}))
		total := 0.0
		for _, f := range p.NodalForces(0) {
			total += f.Value[2]
		}
		t.Log(name, total/c.area)
		kit.Near(t, name, total, c.area, c.off)
	}
}

// anyRegion hides that a region is a box.
type anyRegion struct{ voxel.Region }

func TestABoxPicksTheNodesThatAFullSearchFinds(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{7, 5, 3}, Edges: voxel.Vector{0.1, 0.3, 0.7}, Origin: voxel.Vector{-0.2, 0.1, 0}}, voxel.Material{Young: 1}))
	for seed := range uint64(500) {
		var box voxel.Box
		for i, v := range kit.Uniform(seed, 6, -4, 18) {
			box[i/3][i%3] = p.Grid.Origin[i%3] + math.Round(v)/2*p.Grid.Edges[i%3]
		}
		if got, want := fmt.Sprint(p.NodesIn(box)), fmt.Sprint(p.NodesIn(anyRegion{box})); got != want {
			t.Fatalf("%v picks %s, want %s", box, got, want)
		}
	}
}
