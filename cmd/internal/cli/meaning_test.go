package cli

import (
	"bytes"
	"image/png"
	"os"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestARunUnderPrescribedDisplacementsShowsWhatItOptimizes(t *testing.T) {
	t.Chdir(t.TempDir())
	problem := kit.Root("testdata", "parts", "displacement-zero-history.toml")
	type document struct {
		Results []struct {
			Joule   *float64 `json:"compliance_joule"`
			General float64  `json:"general_compliance"`
			History []float64
		}
	}
	got := invokeJSON[document](t, 0, "simp run --no-pictures --animate --out o", problem).Results[0]
	kit.Near(t, "general_compliance", got.General, -8.996, 1e-3)
	kit.Near(t, "the end of the history", got.History[len(got.History)-1], -8.996, 1e-3)
	kit.Near(t, "the work of no force", *got.Joule, 0, 0)

	picture := kit.Must(os.ReadFile("o/displacement-zero-history.history.png"))
	_, err := png.Decode(bytes.NewReader(picture))
	kit.OK(t, err)

	// The second run reads the stored result.
	table, _ := invoke(t, 0, "simp run --no-pictures --out o", problem)
	kit.Contains(t, table, "general_compliance  volume_fraction", "displacement-zero-history  -8.99")
}

// The file gives a volume. Its grid has 800 voxels of mass 2.7e-9, and no void.
func TestABudgetFlagReplacesTheFilesOfAnotherKind(t *testing.T) {
	problem := kit.Root("testdata", "parts", "displacement-zero-history.toml")
	const command = "simp run --no-pictures --iterations 10 --out"
	for flag, want := range map[string]float64{"--volume-of-space=0.7": 0.7, "--mass=1.08e-6": 0.5} {
		got := invokeJSON[runDocument](t, 0, command, t.TempDir(), problem, flag).Results[0]
		kit.Near(t, flag, got.VolumeFraction, want, 1e-3)
	}
	_, log := invoke(t, 2, command, t.TempDir(), problem, "--mass=1e-6", "--volume=0.5")
	kit.Contains(t, log, "more than once")
	_, log = invoke(t, 0, command, t.TempDir(), problem, "--mass=1")
	kit.Contains(t, log, "warning", "more than the whole design space, which has 2.16e-06")
}
