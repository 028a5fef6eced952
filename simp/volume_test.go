package simp_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
)

// halfVoid has 200 voxels of mass 4·0.5 = 2. Of the 100 that are not void, 10 are solid. [optimize] is line 19.
const halfVoid = `[grid]
shape = [20, 10, 1]
voxel = [2, 2, 1]
plane = "stress"
[material]
young = 1000
poisson = 0.3
density = 0.5
[[space]]
box = [[0, 0, 0], [40, 10, 1]]
[[solid]]
box = [[36, 0, 0], [40, 10, 1]]
[[support]]
box = [[0, 0, 0], [0, 10, 1]]
axes = "xy"
[[load]]
box = [[40, 0, 0], [40, 10, 1]]
force = [0, -1, 0]
[optimize]
`

func TestEachKindOfBudget(t *testing.T) {
	for budget, want := range map[string]struct {
		ofGrid  float64
		warning string
	}{
		"volume = 0.3":          {ofGrid: 0.3},
		"volume_of_space = 0.6": {ofGrid: 0.3},
		"mass = 120":            {ofGrid: 0.3},
		"volume_of_space = 1":   {ofGrid: 0.5},
		"mass = 200":            {ofGrid: 0.5},
		"volume = 0.6":          {ofGrid: 0.5, warning: "a volume of 0.6 is more than the whole design space, which has 0.5,"},
		"mass = 201":            {ofGrid: 0.5, warning: "a mass of 201 is more than the whole design space, which has 200,"},

		"mass = 120\nobjective = 'compliance_joule'\nmethod = 'mma'": {ofGrid: 0.3},
	} {
		p, options, err := simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", halfVoid+budget))
		kit.OK(t, err)
		result := kit.Must(simp.Run(t.Context(), p, options))
		kit.Near(t, budget, result.VolumeFraction(), want.ofGrid, limitSlack)
		warnings := fmt.Sprint(result.Warnings())
		if !strings.Contains(warnings, want.warning) || want.warning == "" && strings.Contains(warnings, "design space") {
			t.Errorf("%s warns %s", budget, warnings)
		}
	}
}

func TestABadBudgetNamesItsLine(t *testing.T) {
	weightless := strings.Replace(halfVoid, "density = 0.5", "", 1)
	for text, want := range map[string][]string{
		halfVoid + "volume = 0.3\nmass = 100":            {"beam.toml:21:", "more than once"},
		halfVoid + "volume = 0.3\nvolume_of_space = 0.3": {"beam.toml:21:", "more than once"},
		halfVoid + "volume_of_space = 40":                {"beam.toml:20:", "at most 1"},
		halfVoid + "volume_of_space = 0.05":              {"beam.toml:20:", "least feasible budget is 0.1"},
		halfVoid + "mass = 19":                           {"beam.toml:20:", "least feasible budget is 20"},
		halfVoid + "mass = -1":                           {"beam.toml:20:", "positive"},
		weightless + "mass = 100":                        {"beam.toml:20:", "material's density"},
	} {
		_, _, err := simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", text))
		kit.Fails(t, err, want...)
	}
	kit.Fails(t, simp.Options{Mass: math.NaN()}.Validate(), "finite")
}
