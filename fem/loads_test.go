package fem_test

import (
	"testing"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func analyze(t *testing.T, p *voxel.Problem) []fem.CaseResult {
	return kit.Must(fem.Analyze(t.Context(), tensor.Device{}, voxel.SolidDesign(p), fem.Options{Tolerance: 1e-9})).Cases
}

func TestGravityAndSpinMatchCalculiX(t *testing.T) {
	p := column(t)
	p.Cases = []voxel.LoadCase{{Name: "gravity", Gravity: voxel.Vector{0, 0, -9.81}}, {Name: "spin", Spins: []voxel.Spin{{Velocity: voxel.Vector{0, 0, 100}}}}}
	for i, c := range analyze(t, p) {
		kit.Near(t, c.Name, c.Compliance, []float64{9.64701e-6, 4.20073e-3}[i], 1e-5)
	}
}

func TestReactionsBalanceEachKindOfLoad(t *testing.T) {
	p := kit.Cantilever(6, 3, 2)
	top := voxel.Box{{4, 0, 2}, {6, 3, 2}}
	p.Cases = []voxel.LoadCase{{Name: "moment"}, {Name: "pressure"}, {Name: "traction"}, {Name: "gravity", Gravity: voxel.Vector{0, 0, -1}}}
	kit.OK(t, p.AddMoment(0, top, voxel.Vector{1, 2, 3}), p.AddPressure(1, top, 2), p.AddTraction(2, top, voxel.Vector{1, 0, 0}))
	for i, c := range analyze(t, p) {
		var force, moment vec.V
		for node := range p.Grid.Nodes() {
			reaction := vec.V(c.Reaction[3*node:])
			force = vec.Sub(force, reaction)
			moment = vec.Sub(moment, vec.Cross(p.Grid.NodePoint(node), reaction))
		}
		want := [][]float64{{0, 0, 0, 1, 2, 3}, {0, 0, -12, -18, 60, 0}, {6, 0, 0, 0, 12, -9}, {0, 0, -72, -108, 216, 0}}[i]
		kit.AllNear(t, c.Name, append(force[:], moment[:]...), want, 1e-7)
	}
}

func TestAPrescribedStretchGivesHookesLaw(t *testing.T) {
	p := kit.Cantilever(5, 2, 2)
	p.Supports, p.Cases[0].Forces = nil, nil
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {0, 2, 2}}, voxel.X), p.Fix(voxel.Box{{0, 0, 0}, {5, 0, 2}}, voxel.Y), p.Fix(voxel.Box{{0, 0, 0}, {5, 2, 0}}, voxel.Z))
	kit.OK(t, p.Displace(0, voxel.Box{{5, 0, 0}, {5, 2, 2}}, voxel.X, voxel.Vector{0.05, 0, 0}))
	c := analyze(t, p)[0]
	kit.AllNear(t, "stress", c.Stress[60:66], []float64{1, 0, 0, 0, 0, 0}, 1e-7)
	kit.AllNear(t, "strain", c.Strain[60:66], []float64{0.01, -0.003, -0.003, 0, 0, 0}, 1e-7)
	kit.Near(t, "failure index", c.FailureIndex[7], 2, 1e-7)
}

func TestGradientsOfLoadsThatFollowTheDesign(t *testing.T) {
	p := kit.Cantilever(5, 3, 2)
	p.Cases[0].Gravity = voxel.Vector{0, 0.02, -0.05}
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "spin", Spins: []voxel.Spin{{Velocity: voxel.Vector{0.1, 0, 0.2}}}})
	kit.OK(t, p.Displace(1, voxel.Box{{5, 3, 2}, {5, 3, 2}}, voxel.Z, voxel.Vector{0, 0, 0.5}))
	for _, cases := range []int{2, 1} {
		p.Cases = p.Cases[:cases]
		batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
		x := tensor.Variable(batch.Density(kit.Uniform(1, 30, 0.1, 1)))
		for _, field := range []func(*fem.Solution) *tensor.Tensor{(*fem.Solution).Compliance, (*fem.Solution).GeneralCompliance, (*fem.Solution).VonMises} {
			kit.AtMost(t, "gradient", kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
				return field(kit.Must(batch.Solve(t.Context(), x))), nil
			}, []*tensor.Tensor{x}, tensor.Check{Step: 1e-5})), 1e-5)
		}
	}
}
