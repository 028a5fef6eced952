package conformance

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

const beamYoung = 100

// bentBeam is 6 voxels along one axis and one across, under a couple of unit forces that are its depth apart. Its
// supports let the section change shape.
func bentBeam(edges voxel.Vector, along, across int) *voxel.Problem {
	grid := voxel.Grid{Shape: [3]int{1, 1, 1}, Edges: edges}
	grid.Shape[along] = 6
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: beamYoung, Poisson: 0.3}))
	for corner := range 8 {
		at := [3]int{corner & 1, corner >> 1 & 1, corner >> 2}
		if at[along] == 1 {
			continue
		}
		held := voxel.X << along
		switch {
		case at == [3]int{}:
			held = voxel.XYZ
		case at[across] == 0:
			held |= voxel.X << across
		}
		p.Supports = append(p.Supports, voxel.Support{Index: grid.Node(at), Axes: held})
		var force voxel.Vector
		force[along] = float64(at[across]) - 0.5
		at[along] = grid.Shape[along]
		p.Cases[0].Forces = append(p.Cases[0].Forces, voxel.Load{Index: grid.Node(at), Value: force})
	}
	return p
}

// bending checks hex8i, which is exact under a couple: each voxel adds M²·h / (E·I·θ) to the compliance. The batch's
// first beam is of cubes, and so keeps hex8.
func bending(t *testing.T, device tensor.Device) {
	edges := voxel.Vector{2, 0.5, 1.25}
	density := kit.Uniform(1, 6, 0.3, 1)
	for along := range 3 {
		for _, across := range []int{(along + 1) % 3, (along + 2) % 3} {
			cubes := bentBeam(voxel.Vector{1, 1, 1}, along, across)
			batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{cubes, bentBeam(edges, along, across)}, fem.Options{Floor: 1e-15}))
			x := tensor.Variable(batch.Density(density, slices.Repeat([]float64{0.5}, 6)))
			compliance := kit.Must(batch.Solve(background, x)).Compliance()
			_, _, plain := kit.Oracle{Problem: cubes, Density: density, Penalty: 1}.Solve(0)

			depth, width := edges[across], edges[3-along-across]
			inertia := width * depth * depth * depth / 12
			perVoxel := depth * depth * edges[along] / (beamYoung * inertia * 0.5)
			kit.Near(t, "compliance of the cubes", compliance.Float64s()[0], plain, 1e-6)
			kit.Near(t, "compliance", compliance.Float64s()[1], 6*perVoxel, 1e-6)
			kit.OK(t, tensor.Sum(compliance).Backward())
			kit.AllNear(t, "gradient", x.Grad().Float64s()[6:], slices.Repeat([]float64{-perVoxel / 0.5}, 6), 1e-5)
			batch.Close()
		}
	}
}

// flatVoxels is large enough for a card to have a coarse level, of the plain element. The compliance is that of CalculiX's C3D8I.
func flatVoxels(t *testing.T, device tensor.Device) {
	grid := voxel.Grid{Shape: [3]int{8, 3, 2}, Edges: voxel.Vector{2.5, 2, 1}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 70000, Poisson: 0.3}))
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 6, 2}}, voxel.XYZ), p.AddForce(0, voxel.Box{{20, 0, 0}, {20, 6, 2}}, voxel.Vector{0, 0, -1}))
	analysis, err := fem.Analyze(background, device, voxel.SolidDesign(p), fem.Options{})
	kit.OK(t, err)
	kit.Near(t, "compliance", analysis.Cases[0].Compliance, 0.009207744, 1e-5)
}
