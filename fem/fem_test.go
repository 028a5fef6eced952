package fem_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/testing/conformance"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

var cpu tensor.Device

func TestAnyGridAgreesWithTheOracle(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size := func(name string, most int) int { return rapid.IntRange(1, most).Draw(t, name) }
		p := kit.Cantilever(size("nx", 19), size("ny", 7), size("nz", 7))
		for a := range p.Grid.Edges {
			p.Grid.Edges[a] = rapid.Float64Range(0.4, 1.6).Draw(t, "edge")
		}
		p.Material.Poisson = rapid.Float64Range(-0.2, 0.45).Draw(t, "poisson")
		p.Supports = append(p.Supports, voxel.Support{Index: size("node", p.Grid.Nodes()) - 1, Axes: voxel.Axes(size("axes", 7))})
		conformance.AgreesWithOracle(t, cpu, []voxel.Design{{Problem: p, Density: kit.Uniform(uint64(size("seed", 99)), len(p.Roles), 0.15, 1)}}, 3, 1e-4)
	})
}

// Speckle is the worst case: members touch at edges and corners.
func TestRandomBinaryDesignsAgreeWithTheOracle(t *testing.T) {
	p := kit.Plate([3]int{24, 12, 6}, 1)
	d := voxel.Design{Problem: p, Density: kit.Uniform(5, len(p.Roles), 0, 0.72)}.Binary()
	for v := range d.Density {
		if at := p.Grid.VoxelAt(v); at[0] == 23 || at[1] == 11 && at[2] == 0 {
			d.Density[v] = 1
		}
	}
	conformance.AgreesWithOracle(t, cpu, []voxel.Design{d}, 1, 1e-4)
}

func TestPlaneStressMatchesTheClosedForm(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{150, 90, 1}, Edges: voxel.Vector{1, 1, 0.5}}, voxel.Material{Young: 200, Poisson: 0.25}))
	p.PlaneStress = true
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 90, 0}}, voxel.X), p.Fix(voxel.Box{}, voxel.Y), p.AddForce(0, voxel.Box{{150, 0, 0}, {150, 90, 0.5}}, voxel.Vector{90, 0, 0}))
	c := kit.Must(fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{})).Cases[0]
	kit.AllNear(t, "stress", c.Stress[600:606], []float64{2, 0, 0, 0, 0, 0}, 1e-6)
	kit.AllNear(t, "far corner", c.Displacement[len(c.Displacement)-3:], []float64{1.5, -0.225, 0}, 1e-6)
}

// The grid is large enough for several strips and threads; a bar in tension has a closed form at any size.
func TestLargeGridsGiveTheSameBitsAtAnyThreadCount(t *testing.T) {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{71, 53, 9}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3}))
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 53, 9}}, voxel.X), p.Fix(voxel.Box{{}, {71, 0, 9}}, voxel.Y), p.Fix(voxel.Box{{}, {71, 53, 0}}, voxel.Z),
		p.AddForce(0, voxel.Box{{71, 0, 0}, {71, 53, 9}}, voxel.Vector{53 * 9, 0, 0}))
	solve := func(threads int) (c fem.CaseResult) {
		kit.WithThreads(threads, func() { c = kit.Must(fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{})).Cases[0] })
		return c
	}
	one := solve(1)
	kit.Near(t, "compliance", one.Compliance, 71*53*9, 1e-9)
	kit.AllNear(t, "von Mises", one.VonMises, slices.Repeat([]float64{1}, len(p.Roles)), 1e-5)
	if !slices.Equal(one.Displacement, solve(2).Displacement) || !slices.Equal(one.Displacement, solve(7).Displacement) {
		t.Fatal("the displacement depends on the thread count")
	}
}

func TestMisuseIsAnError(t *testing.T) {
	p := kit.Cantilever(16, 8, 8)
	_, err := fem.NewBatch(cpu, []*voxel.Problem{p, kit.Cantilever(2, 2, 2)}, fem.Options{})
	kit.Fails(t, err, "differ in shape")
	batch := kit.Must(fem.NewBatch(cpu, []*voxel.Problem{p}, fem.Options{}))
	density := tensor.Variable(batch.Density(kit.Uniform(1, len(p.Roles), 0.5, 1)))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := batch.Solve(cancelled, density); !errors.Is(err, context.Canceled) {
		t.Fatalf("a cancelled solve gave %v", err)
	}
	earlier := kit.Must(batch.Solve(t.Context(), density)).Compliance()
	kit.Must(batch.Solve(t.Context(), density))
	kit.Fails(t, earlier.Backward(), "solved again")
	_, err = fem.Analyze(t.Context(), cpu, voxel.SolidDesign(p), fem.Options{Tolerance: 1e-30})
	kit.Fails(t, err, "did not converge", "1e-30")
}
