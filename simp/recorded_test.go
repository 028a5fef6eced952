package simp_test

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

func TestAProblemFileRecordsItsBudget(t *testing.T) {
	const beam = `
[grid]
shape = [4, 2, 2]
voxel = 1
[material]
young = 1
poisson = 0.3
density = 2
[[support]]
box = [[0, 0, 0], [0, 2, 2]]
axes = "xyz"
[[load]]
box = [[4, 0, 0], [4, 2, 2]]
force = [0, 0, -1]
[optimize]
`
	for line, want := range map[string]float64{"": 0, "volume = 0.4": 0.4, "volume_of_space = 0.5": 0.5, "mass = 8": 0.25} {
		p, _, err := simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", beam+line))
		kit.OK(t, err)
		kit.Near(t, "the budget of "+line, p.Budget, want, 1e-12)
	}
}
