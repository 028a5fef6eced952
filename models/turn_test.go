package models_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// loadedEveryWay has all of its loads in one case, so that a wrong sign of any one changes the stress.
func loadedEveryWay() voxel.Design {
	p := kit.Cantilever(4, 3, 2)
	p.Grid.Edges, p.Grid.Origin = voxel.Vector{1, 1.2, 0.9}, voxel.Vector{3, -2, 1}
	p.Regions = map[string][]int{"some": {3, 10, 23}}
	c := &p.Cases[0]
	c.Gravity = voxel.Vector{0.01, -0.02, 0.03}
	c.Spins = []voxel.Spin{{Origin: voxel.Vector{1, 2, -1}, Velocity: voxel.Vector{0.05, 0.1, -0.07}, Acceleration: voxel.Vector{0.01, -0.005, 0.007}}}
	c.Displacements = []voxel.Load{{Index: 1, Value: voxel.Vector{0.01, 0.02, -0.01}}}
	return voxel.Design{Problem: p, Density: kit.Uniform(1, 24, 0.4, 1)}
}

func TestATurnedProblemHasTheTurnedStress(t *testing.T) {
	original := loadedEveryWay()
	stressOf := func(d voxel.Design) []float64 {
		return kit.Must(fem.Analyze(t.Context(), tensor.Device{}, d, fem.Options{Tolerance: 1e-10})).Cases[0].VonMises
	}
	stress := voxel.Design{Problem: original.Problem, Density: stressOf(original)}
	inRegion := func(d voxel.Design) (values []float64) {
		for _, v := range d.Problem.Regions["some"] {
			values = append(values, d.Density[v])
		}
		return values
	}
	for _, s := range kit.Must(models.CubeGroup.Elements(true)) {
		turned := s.Apply(original)
		kit.AllNear(t, fmt.Sprint(s), stressOf(turned), s.Apply(stress).Density, 1e-8)
		kit.AllNear(t, "the region's densities", inRegion(turned), inRegion(original), 0)
	}
	if models.Identity().Apply(original).Digest() != original.Digest() || !slices.Equal(original.Problem.Regions["some"], []int{3, 10, 23}) {
		t.Fatal("the identity changes the problem, or a turn has changed the original")
	}
}
