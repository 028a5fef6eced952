package fem_test

import (
	"math"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// oneVoxelDeep is the bar of buckling-in-bending.toml with no stress at any voxel's centre.
func oneVoxelDeep(t *testing.T) *voxel.Problem {
	grid := voxel.Grid{Shape: [3]int{20, 1, 1}, Edges: voxel.Vector{1, 0.5, 4}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 1000, Poisson: 0.3}))
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 0.5, 4}}, voxel.XYZ))
	kit.OK(t, p.AddForce(0, voxel.Box{{20, 0, 0}, {20, 0.5, 0}}, voxel.Vector{1, 0, 0}))
	kit.OK(t, p.AddForce(0, voxel.Box{{20, 0, 4}, {20, 0.5, 4}}, voxel.Vector{-1, 0, 0}))
	return p
}

// The factors are those of CalculiX. Its C3D8I has the incompatible modes in the geometric stiffness too, which ours
// leaves out.
func TestABentBarBucklesAsInCalculiX(t *testing.T) {
	twoDeep := elementCase(t, "buckling-in-bending")
	for name, c := range map[string]struct {
		problem   *voxel.Problem
		element   fem.Element
		want      []float64
		tolerance float64
	}{
		"two of hex8":  {twoDeep, fem.Hex8, []float64{1.704066, 5.382366}, 1e-5},
		"one of hex8":  {oneVoxelDeep(t), fem.Hex8, []float64{1.713327, 5.428726}, 1e-5},
		"two of hex8i": {twoDeep, fem.Hex8i, []float64{1.015088, 3.122848}, 5e-3},
		"one of hex8i": {oneVoxelDeep(t), fem.Hex8i, []float64{1.019135, 3.246441}, 1e-4},
	} {
		analysis := kit.Must(fem.AnalyzeBuckling(t.Context(), cpu, voxel.SolidDesign(c.problem), fem.Options{Element: c.element}, 2))
		for i, mode := range analysis.Cases[0].Buckling {
			kit.Near(t, name, mode.Factor, c.want[i], c.tolerance)
		}
	}
}

// The batch has both elements, a plane problem, and two load cases that bend.
func TestBucklingGradientsUnderBending(t *testing.T) {
	var problems []*voxel.Problem
	for _, edges := range []voxel.Vector{{1, 1, 0.7}, {1, 1.5, 0.4}, {3, 1, 1}} {
		grid := voxel.Grid{Shape: [3]int{6, 2, 1}, Edges: edges}
		p := cantilever(grid, voxel.Material{Young: 100, Poisson: 0.3}, voxel.Vector{-0.2, 0.1, 0})
		p.Cases = append(p.Cases, voxel.LoadCase{Name: "second"})
		kit.OK(t, p.AddForce(1, voxel.Box{{6 * edges[0], 0, 0}, {6 * edges[0], 0, edges[2]}}, voxel.Vector{-0.3, -0.1, 0}))
		problems = append(problems, p)
	}
	problems[2].PlaneStress = true
	batch := kit.Must(fem.NewBatch(cpu, problems, fem.Options{Penalty: 3, Tolerance: 1e-10}))
	x := tensor.Variable(batch.Density(kit.Uniform(1, 36, 0.5, 1)))
	worst := kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
		return kit.Must(kit.Must(batch.Solve(t.Context(), x)).Buckling(1)).Inverse, nil
	}, []*tensor.Tensor{x}, tensor.Check{Step: 1e-4, Entries: 36}))
	kit.AtMost(t, "the gradient's error", worst, 1e-5)
}

// Euler's load of a clamped column is π²EI / (2L)².
func TestAPlaneColumnOfOneLayerBucklesAtEulersLoad(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{30, 1, 1}, Edges: voxel.Vector{1, 1, 0.1}}
	p := cantilever(grid, voxel.Material{Young: 1000, Poisson: 0.3}, voxel.Vector{-1, 0, 0})
	p.PlaneStress = true
	analysis := kit.Must(fem.AnalyzeBuckling(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{Element: fem.Hex8i}, 1))
	kit.Near(t, "factor", analysis.Cases[0].Buckling[0].Factor, math.Pi*math.Pi*1000*0.1/12/(60*60), 5e-3)
}
