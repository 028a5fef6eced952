package conformance

import (
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// planeStrain relies on the assembled solver's slab, which is in plane strain as its nodes are held along z.
func planeStrain(t *testing.T, device tensor.Device) {
	grid := voxel.Grid{Shape: [3]int{13, 6, 1}, Edges: voxel.Vector{1, 0.75, 2}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 100, Poisson: 0.4}))
	p.PlaneStrain = true
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 4.5, 0}}, voxel.X|voxel.Y), p.AddForce(0, voxel.Box{{13, 0, 0}, {13, 0, 0}}, voxel.Vector{0.3, -1, 0}))
	grey := kit.Uniform(1, len(p.Roles), 0.3, 0.9)
	AgreesWithOracle(t, device, []voxel.Design{{Problem: p, Density: grey}}, 3, 1e-5)

	batch := kit.Must(fem.NewBatch(device, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	defer batch.Close()
	density := tensor.Variable(batch.Density(grey))
	worst, err := tensor.CheckGradient(func() (*tensor.Tensor, error) {
		s, err := batch.Solve(background, density)
		if err != nil {
			return nil, err
		}
		return tensor.Mul(s.VonMises(), random(device, 3, s.VonMises().Shape()...)), nil
	}, list{density}, tensor.Check{Entries: 2, Step: 1e-4})
	kit.OK(t, err)
	kit.AtMost(t, "the error of the stress's gradient", worst, 1e-6)
}
