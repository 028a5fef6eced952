package voxel_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// bricks is a row along x of voxels that measure 1 × 2 × 3, with a density of 4.
func bricks(count int) *voxel.Problem {
	grid := voxel.Grid{Shape: [3]int{count, 1, 1}, Edges: voxel.Vector{1, 2, 3}}
	return kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 1, Density: 4}))
}

// forcesAlong lists one component of the first case's forces, by node.
func forcesAlong(p *voxel.Problem, axis int) (components []float64) {
	for _, force := range p.NodalForces(0) {
		components = append(components, force.Value[axis])
	}
	return components
}

func TestASpinPullsOutwardAndAlongItsAcceleration(t *testing.T) {
	// The point is 2 from the axis along x, so a turn about z moves it along y.
	origin := voxel.Vector{1, 1, 0}
	point := voxel.Vector{3, 1, 7}
	for name, c := range map[string]struct {
		spin voxel.Spin
		want []float64
	}{
		"velocity":     {voxel.Spin{Origin: origin, Velocity: voxel.Vector{0, 0, 3}}, []float64{18, 0, 0}},
		"acceleration": {voxel.Spin{Origin: origin, Acceleration: voxel.Vector{0, 0, 5}}, []float64{0, 10, 0}},
		"factor": {voxel.Spin{Origin: origin, Velocity: voxel.Vector{0, 0, 3}, Acceleration: voxel.Vector{0, 0, 5}, Factor: -0.5},
			[]float64{-9, -5, 0}},
	} {
		loadCase := voxel.LoadCase{Spins: []voxel.Spin{c.spin}}
		got := loadCase.BodyLoad(point)
		kit.AllNear(t, name, got[:], c.want, 0)
		if !loadCase.HasBodyLoad() {
			t.Errorf("%s counts as no body load", name)
		}
	}
}

func TestBodyForcesAreTheIntegralsOfTheShapeFunctions(t *testing.T) {
	p := bricks(1)
	p.Cases[0].Spins = []voxel.Spin{{Velocity: voxel.Vector{0, 0, 1}}}
	// Along x the load is 4x per volume, on a section of 6 with four corners. ∫x(1 − x) is 1/6, and ∫x² is 1/3.
	var got []float64
	for _, force := range p.BodyForces(0, 0) {
		got = append(got, force[0])
	}
	kit.AllNear(t, "forces", got, []float64{1, 2, 1, 2, 1, 2, 1, 2}, 1e-15)
}

func TestAddScalesEveryKindOfLoad(t *testing.T) {
	loads := []voxel.Load{{Value: voxel.Vector{1, 0, 0}}}
	other := voxel.LoadCase{
		Forces: loads, ForceDensities: loads, Displacements: loads,
		Gravity: voxel.Vector{0, 1, 0}, Spins: []voxel.Spin{{Velocity: voxel.Vector{0, 0, 2}}},
	}
	for _, factor := range []float64{-3, 0} {
		sum := voxel.LoadCase{Gravity: voxel.Vector{0, 10, 0}}
		sum.Add(other, factor)
		body := sum.BodyLoad(voxel.Vector{1, 0, 0})
		got := []float64{sum.Forces[0].Value[0], sum.ForceDensities[0].Value[0], sum.Displacements[0].Value[0], body[0], body[1]}
		kit.AllNear(t, "loads", got, []float64{factor, factor, factor, 4 * factor, 10 + factor}, 0)
	}
}

// either is the union of two regions.
type either [2]voxel.Region

func (e either) Contains(point voxel.Vector, tolerance float64) bool {
	return e[0].Contains(point, tolerance) || e[1].Contains(point, tolerance)
}

func TestAForceRoundACornerIsSpreadByLength(t *testing.T) {
	p := bricks(1)
	alongXAndZ := either{voxel.Box{{0, 0, 0}, {1, 0, 0}}, voxel.Box{{0, 0, 0}, {0, 0, 3}}}
	kit.OK(t, p.AddForce(0, alongXAndZ, voxel.Vector{8, 0, 0}))
	// The nodes are the corner, the end of the edge of 3, and that of the edge of 1.
	kit.AllNear(t, "forces", forcesAlong(p, 0), []float64{4, 3, 1}, 1e-15)
}

func TestAForceDoesNotBridgeAGap(t *testing.T) {
	p := bricks(3)
	p.Roles[1] = voxel.Void
	kit.OK(t, p.AddForce(0, voxel.Box{{0, 0, 0}, {3, 0, 0}}, voxel.Vector{4, 0, 0}))
	kit.AllNear(t, "forces", forcesAlong(p, 0), []float64{1, 1, 1, 1}, 0)
	kit.Fails(t, p.AddPressure(0, voxel.Box{{1.5, 0, 0}, {1.5, 2, 3}}, 1), "no outer face")
}

func TestInPlaneStressOnlyTheRimIsSurface(t *testing.T) {
	p := bricks(1)
	p.PlaneStress = true
	kit.OK(t, p.AddTraction(0, voxel.Box{{0, 0, 0}, {1, 2, 3}}, voxel.Vector{1, 0, 0}))
	// Each corner has a quarter of a face of 2 × 3 and of one of 1 × 3.
	kit.AllNear(t, "forces", forcesAlong(p, 0), []float64{2.25, 2.25, 2.25, 2.25, 2.25, 2.25, 2.25, 2.25}, 0)
}
