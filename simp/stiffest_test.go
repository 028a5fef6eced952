package simp

import (
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// drawProblem is a cantilever, plane or solid, that may have a hole, a solid voxel, a second load case and a mirror plane.
func drawProblem(t *rapid.T) *voxel.Problem {
	shape := [3]int{rapid.IntRange(5, 9).Draw(t, "nx"), rapid.IntRange(4, 11).Draw(t, "ny"), rapid.IntRange(1, 5).Draw(t, "nz")}
	x, y, z := float64(shape[0]), float64(shape[1]), float64(shape[2])
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: shape, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 3, Poisson: 0.3}))
	p.PlaneStress = shape[2] == 1 && rapid.Bool().Draw(t, "plane")
	tip := voxel.Box{{x, 0, 0}, {x, y, z}}
	kit.OK(t, p.Fix(voxel.Box{{}, {0, y, z}}, voxel.XYZ), p.AddForce(0, tip, voxel.Vector{0, -1, 0}))
	if rapid.Bool().Draw(t, "two cases") {
		p.Cases = append(p.Cases, voxel.LoadCase{Name: "pull", Weight: 3})
		kit.OK(t, p.AddForce(1, voxel.Box{{x, 0, 0}, {x, 1, 1}}, voxel.Vector{1, 0.2, 0}))
	}
	if rapid.Bool().Draw(t, "hole") {
		kit.OK(t, p.SetRole(voxel.Box{{2, 1, 0}, {4, y - 1, z}}, voxel.Void))
	}
	if rapid.Bool().Draw(t, "solid") {
		p.Roles[p.Grid.Voxel([3]int{1, 1, 0})] = voxel.Solid
	}
	return p
}

func TestPackedStepsAreThoseOfTheGraph(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		start := voxel.Design{Problem: drawProblem(t)}
		if rapid.Bool().Draw(t, "start") {
			start.Density = kit.Uniform(1, len(start.Problem.Roles), 0, 1)
			start.Enforce()
		}
		options := Options{
			VolumeOfSpace: 0.5, Iterations: 5, Sharpness: 4, NoProjection: rapid.Bool().Draw(t, "grey"),
			Change: new(rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "change")),
			Filter: Filter{
				Kind:   rapid.SampledFrom([]FilterKind{DensityFilter, UniformFilter, NoFilter}).Draw(t, "filter"),
				Radius: rapid.Float64Range(1.1, 4).Draw(t, "radius"),
			},
			Solver: fem.Options{Tolerance: 1e-10, Floor: 1e-4, Penalty: rapid.SampledFrom([]float64{3, 2.5}).Draw(t, "penalty")},
		}
		got, err := RunBatch(t.Context(), []voxel.Design{start}, options)
		options.keepsToGraph = true
		want, graphErr := RunBatch(t.Context(), []voxel.Design{start}, options)
		kit.OK(t, errors.Join(err, graphErr))
		kit.AllNear(t, "history", got[0].History, want[0].History, 1e-6)
		kit.AllNear(t, "density", got[0].Density, want[0].Density, 1e-6)
		onThreshold := slices.ContainsFunc(want[0].Density, func(density float64) bool { return math.Abs(density-0.5) < 1e-6 })
		if !onThreshold && got[0].Underpinned != want[0].Underpinned {
			t.Fatalf("underpinned is %v", got[0].Underpinned)
		}
	})
}

func TestARunThatMemoryCannotHoldIsRefused(t *testing.T) {
	p := kit.Cantilever(20, 10, 10)
	kit.Fails(t, Options{}.checkMemory(p, 200_000), "needs at least 0.000252 GB", "has 0.0002 GB")
	kit.OK(t, Options{}.checkMemory(p, 0), Options{}.checkMemory(p, 300_000))
	kit.OK(t, p.SetRole(voxel.Box{{0, 0, 5}, {20, 10, 10}}, voxel.Void), Options{}.checkMemory(p, 200_000))
}
