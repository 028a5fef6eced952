package fem_test

import (
	"fmt"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func elementCase(t *testing.T, name string) *voxel.Problem {
	p, _, err := simp.ReadProblem(kit.Root("testdata", "elements", name+".toml"))
	kit.OK(t, err)
	return p
}

// cantilever is clamped at x = 0, and has a force spread over its other end.
func cantilever(grid voxel.Grid, material voxel.Material, force voxel.Vector) *voxel.Problem {
	p := kit.Must(voxel.NewProblem(grid, material))
	var size voxel.Vector
	for axis := range size {
		size[axis] = float64(grid.Shape[axis]) * grid.Edges[axis]
	}
	kit.Must(0, p.Fix(voxel.Box{{}, {0, size[1], size[2]}}, voxel.XYZ))
	kit.Must(0, p.AddForce(0, voxel.Box{{size[0], 0, 0}, size}, force))
	return p
}

func solidCompliance(t *testing.T, p *voxel.Problem, options fem.Options) float64 {
	t.Helper()
	analysis, err := fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), options)
	kit.OK(t, err)
	return analysis.Cases[0].Compliance
}

// The figures are those of CalculiX's C3D8I and C3D8 on the same grids.
func TestAutoCuresLockingAsCalculiXDoes(t *testing.T) {
	for name, want := range map[string]struct{ auto, plain float64 }{
		"locking-flat-voxels": {auto: 2.767365, plain: 0.2652652},
		"locking-rubber":      {auto: 9.630593e-5, plain: 5.276811e-5},
	} {
		p := elementCase(t, name)
		kit.Near(t, name, solidCompliance(t, p, fem.Options{}), want.auto, 1e-5)
		kit.Near(t, name+" of hex8", solidCompliance(t, p, fem.Options{Element: fem.Hex8}), want.plain, 1e-5)
	}
}

func TestFinerFlatVoxelsConvergeAsFarAsRoundingLetsThem(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{80, 16, 8}, Edges: voxel.Vector{1.25, 1.25, 0.125}}
	p := cantilever(grid, voxel.Material{Young: 70000, Poisson: 0.3}, voxel.Vector{0, 0, -1})
	kit.Near(t, "compliance, against C3D8I", solidCompliance(t, p, fem.Options{MaxIterations: 100}), 2.797183, 1e-5)
	_, err := fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{Tolerance: 1e-8})
	kit.Fails(t, err, "did not converge")
}

// Beam theory gives F²L³/(3EI) = 1e-4. The clamp keeps the section's shape, which stiffens rubber by a few percent.
func TestFinerRubberConverges(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{160, 16, 16}, Edges: voxel.Vector{0.25, 0.25, 0.25}}
	p := cantilever(grid, voxel.Material{Young: 10, Poisson: 0.4995}, voxel.Vector{0, 0, -0.001})
	kit.Near(t, "compliance", solidCompliance(t, p, fem.Options{MaxIterations: 400}), 1e-4, 0.03)
}

// Timoshenko's cantilever under a unit force has the compliance L³/(3EI) + 6L/(5GA).
func TestWallsOfHex8iBendAsBeams(t *testing.T) {
	for _, plane := range []bool{false, true} {
		for _, layers := range []int{1, 2, 4} {
			grid := voxel.Grid{Shape: [3]int{20 * layers, layers, 1}, Edges: voxel.Vector{1, 1, 1}}
			p := cantilever(grid, voxel.Material{Young: 260, Poisson: 0.3}, voxel.Vector{0, 1, 0})
			p.PlaneStress = plane
			const slenderness, shearModulus = 20, 100
			want := 4.0*slenderness*slenderness*slenderness/260 + 1.2*slenderness/shearModulus
			kit.Near(t, fmt.Sprint(layers, " layers, plane: ", plane), solidCompliance(t, p, fem.Options{Element: fem.Hex8i}), want, 0.01)
		}
	}
}

func TestWhichElementIsTakenAndWhy(t *testing.T) {
	cube, flat := voxel.Vector{1, 1, 1}, voxel.Vector{5, 5, 0.5}
	for name, c := range map[string]struct {
		edges   voxel.Vector
		poisson float64
		plane   bool
		options fem.Options
		want    fem.Element
		why     string
	}{
		"cubes":            {edges: cube, poisson: 0.45, want: fem.Hex8},
		"near cubes":       {edges: voxel.Vector{0.6000000001, 0.45, 0.3}, want: fem.Hex8},
		"flat":             {edges: flat, want: fem.Hex8i, why: "the voxels' longest edge is 10 times their shortest"},
		"long":             {edges: voxel.Vector{1, 2.5, 1}, want: fem.Hex8i, why: "the voxels' longest edge is 2.5 times their shortest"},
		"rubber":           {edges: cube, poisson: 0.48, want: fem.Hex8i, why: "Poisson's ratio is 0.48"},
		"auxetic":          {edges: cube, poisson: -0.9, want: fem.Hex8i, why: "Poisson's ratio is -0.9"},
		"sheet of rubber":  {edges: flat, poisson: 0.49, plane: true, want: fem.Hex8},
		"oblong in plane":  {edges: voxel.Vector{3, 1, 9}, plane: true, want: fem.Hex8i, why: "the voxels' longest edge is 3 times their shortest"},
		"hex8i on request": {edges: cube, options: fem.Options{Element: fem.Hex8i}, want: fem.Hex8i},
		"hex8 on request":  {edges: cube, poisson: 0.48, options: fem.Options{Element: fem.Hex8}, want: fem.Hex8, why: "Poisson's ratio is 0.48"},
		"differences":      {edges: flat, options: fem.Options{Physics: fem.FDM}, want: fem.Hex8},
	} {
		p := &voxel.Problem{Grid: voxel.Grid{Edges: c.edges}, Material: voxel.Material{Poisson: c.poisson}, PlaneStress: c.plane}
		if got, why := c.options.ElementFor(p); got != c.want || why != c.why {
			t.Errorf("%s: %s because %q, want %s because %q", name, got, why, c.want, c.why)
		}
	}
	kit.Fails(t, fem.Options{Element: "hex20"}.Validate(), "hex20", "hex8i")
	kit.Fails(t, fem.Options{Element: fem.Hex8i, Physics: fem.FDM}.Validate(), "fdm", "hex8i")
}

func TestABatchCanChangeItsElement(t *testing.T) {
	p := elementCase(t, "locking-flat-voxels")
	batch := kit.Must(fem.NewBatch(cpu, []*voxel.Problem{p}, fem.Options{}))
	solid := batch.Density(voxel.SolidDesign(p).Density)
	kit.Near(t, "compliance of auto", kit.Must(batch.Solve(t.Context(), solid)).Compliance().Item(), 2.767365, 1e-5)
	kit.OK(t, batch.SetOptions(fem.Options{Element: fem.Hex8}))
	kit.Near(t, "compliance of hex8", kit.Must(batch.Solve(t.Context(), solid)).Compliance().Item(), 0.2652652, 1e-5)
}

// Coarse levels alone take many hundreds of iterations here. A strip's compliance is F²L³/(3EI), and at Poisson's ratio 0 so
// is a plate's.
func TestAWideThinPlateIsFactorisedEarly(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{48, 32, 2}, Edges: voxel.Vector{5, 5, 0.5}}
	p := cantilever(grid, voxel.Material{Young: 70000}, voxel.Vector{0, 0, -1})
	batch := kit.Must(fem.NewBatch(cpu, []*voxel.Problem{p}, fem.Options{}))
	solution := kit.Must(batch.Solve(t.Context(), batch.Density(voxel.SolidDesign(p).Density)))
	kit.AtMost(t, "iterations", float64(solution.Iterations()), 200)
	kit.Near(t, "compliance", solution.Compliance().Item(), 4*240*240*240/(70000*160.0), 1e-3)
}
