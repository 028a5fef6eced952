package fem_test

import (
	"testing"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestARoughSolveFallsShortByAboutItsShareAndAnExactOneFollows(t *testing.T) {
	p := kit.Cantilever(24, 9, 8)
	density := kit.Uniform(1, len(p.Roles), 0.1, 1)
	_, _, want := kit.Oracle{Problem: p, Density: density, Penalty: 3, Floor: 1e-6}.Solve(0)
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3}))
	batch.SetRough(1e-3)
	shortfall := 1 - kit.Must(batch.Solve(t.Context(), batch.Density(density))).Compliance().Item()/want
	kit.AtMost(t, "the shortfall", shortfall, 3e-3)
	kit.AtMost(t, "a bound on it", 1e-7, shortfall)
	batch.SetRough(0)
	kit.Near(t, "the exact solve", kit.Must(batch.Solve(t.Context(), batch.Density(density))).Compliance().Item(), want, 1e-9)
}

// At a floor of 0.1, void that is left out plainly differs from void that is kept.
func TestVoidIsSkippedOnlyWhereTheRestCarriesTheLoads(t *testing.T) {
	upperHalf := voxel.Box{{0, 0, 3}, {12, 4, 6}}
	for name, c := range map[string]struct {
		change  func(p *voxel.Problem) error
		skipped bool
	}{
		"one piece": {func(p *voxel.Problem) error { return p.SetRole(upperHalf, voxel.Void) }, true},
		"two held pieces": {func(p *voxel.Problem) error {
			return p.SetRole(voxel.Box{{0, 0, 2}, {12, 4, 4}}, voxel.Void)
		}, true},
		"a loose piece": {func(p *voxel.Problem) error { return p.SetRole(voxel.Box{{4, 0, 0}, {6, 4, 6}}, voxel.Void) }, false},
		"a piece that hangs by an edge": {func(p *voxel.Problem) error {
			kit.OK(t, p.SetRole(voxel.Box{{0, 0, 0}, {6, 4, 3}}, voxel.Void))
			return p.SetRole(voxel.Box{{6, 0, 3}, {12, 4, 6}}, voxel.Void)
		}, false},
		"a load in the void": {func(p *voxel.Problem) error { return p.SetRole(voxel.Box{{0, 0, 0}, {12, 4, 3}}, voxel.Void) }, false},
	} {
		p := kit.Cantilever(12, 4, 6)
		kit.OK(t, c.change(p))
		design := voxel.SolidDesign(p)
		oracle := kit.Oracle{Problem: p, Density: design.Density, Penalty: 1, Floor: 0.1}
		if c.skipped {
			oracle.Floor = 1e-10
		}
		_, _, want := oracle.Solve(0)
		batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Floor: 0.1}))
		batch.SkipVoid()
		kit.Near(t, name, kit.Must(batch.Solve(t.Context(), batch.Density(design.Density))).Compliance().Item(), want, 1e-6)
	}
}
