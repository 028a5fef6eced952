package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/voxel"
)

var partsFolder = kit.Root("testdata", "parts")

func partFile(name string) string { return filepath.Join(partsFolder, name+".toml") }

// runPart runs a file into the folder out of a new directory.
func runPart(t *testing.T, path string, flags ...string) runResult {
	t.Helper()
	t.Chdir(t.TempDir())
	return invokeJSON[struct{ Results []runResult }](t, 0, "simp run --no-pictures --out out", append(flags, path)...).Results[0]
}

func TestAWallAboveYieldFails(t *testing.T) {
	result := runPart(t, partFile("wall-bending"), "--volume", "1")
	kit.Near(t, "the peak", result.Part.Cases[0].PeakStress, 300, 0.02)
	kit.Near(t, "the deflection", result.Part.Cases[0].MaxDisplacement, 20*40*40*40/(3*70e3*4*8/12), 0.02)
	kit.Contains(t, fmt.Sprint(result.Warnings), "the part is not ok", "yields")

	out, _ := invoke(t, 0, "selto eval out")
	kit.Contains(t, out, "1.49 times the yield stress", "fail percentage: 100%")
	byCentres := invokeJSON[evaluation](t, 0, "selto eval out --criteria fail(stress=centre),peak_stress")
	kit.Near(t, "fail, by the published rule", byCentres.Samples[0]["fail"].(float64), 0, 0)
	kit.Near(t, "peak_stress", byCentres.Samples[0]["peak_stress"].(float64), 300, 0.02)

	analysed := invokeJSON[struct{ Cases []part.Case }](t, 0, "simp analyze", partFile("wall-bending")).Cases[0]
	kit.Near(t, "the analysed peak", analysed.PeakStress, 300, 0.02)
	kit.AtMost(t, "its distance from the root's faces", analysed.PeakAt[0]+1-math.Abs(analysed.PeakAt[2]-1), 1e-3)

	verdict := invokeJSON[part.Verdict](t, 1, "simp verify out/wall-bending.npz")
	kit.Near(t, "the verified peak, against the run's", verdict.Cases[0].PeakStress, result.Part.Cases[0].PeakStress, 1e-12)
	if verdict.OK || verdict.Cases[0].Singular != part.AtClamp {
		t.Errorf("the verdict is %+v", verdict)
	}
}

func TestVerifyFindsHowlandsPeak(t *testing.T) {
	verdict := invokeJSON[part.Verdict](t, 0, "simp verify", partFile("plate-with-hole"))
	kit.Near(t, "the peak", verdict.Cases[0].PeakStress, 3.15, 0.05)
	kit.Near(t, "its distance from the hole's centre, across", math.Abs(verdict.Cases[0].PeakAt[1]-25.25), 5, 0.01)
	kit.Near(t, "the volume", verdict.Volume, 5000-25*math.Pi, 1e-4)
}

func TestLooseAndHingedBodiesAreNamed(t *testing.T) {
	for name, fault := range map[string]string{
		"gravity-gap": "the piece at (15.5, 2, 2) is joined to no support",
		"hinged-body": "free rotation about y through (12, 4, 0)",
	} {
		_, log := invoke(t, 0, "simp analyze", partFile(name))
		kit.Contains(t, log, "does not join every load to the supports", fault)
		verdict := invokeJSON[part.Verdict](t, 1, "simp verify", partFile(name))
		kit.Contains(t, fmt.Sprint(verdict.Pieces, len(verdict.Cases), verdict.Faults), "2 0 [", fault)
	}
}

func TestARunWarnsOfWhatIsNotJoined(t *testing.T) {
	kit.Contains(t, fmt.Sprint(runPart(t, partFile("displacement-apart")).Warnings), "the moved support is not joined to a fixed one")
	kit.Contains(t, fmt.Sprint(runPart(t, partFile("solid-island")).Warnings), "the solid region at (27, 2, 7) is joined to no support")
}

func TestTheLeastMassIsOneSoundPart(t *testing.T) {
	for _, iterations := range []string{"45", "80", "120", "240"} {
		result := runPart(t, partFile("least-mass-collapses"), "--iterations", iterations)
		if !result.Part.OK || result.Part.Pieces != 1 {
			t.Fatalf("after %s iterations: %v", iterations, result.Part.Faults)
		}
		kit.AtMost(t, "the part's peak", result.Part.Cases[0].PeakStress, 0.9*250)
		const solid = 48 * 16 * 16 * 2.7e-9
		kit.AtMost(t, "the mass", result.Part.Mass, 0.4*solid)
	}
	// The limit is stored with the result, and a stricter file's is broken.
	kit.Contains(t, invokeJSON[part.Verdict](t, 0, "simp verify out/least-mass-collapses.npz").Limits[0].Name, "relaxed_stress")
	strict := strings.Replace(string(kit.Must(os.ReadFile(partFile("least-mass-collapses")))), "max = 0.9", "max = 0.3", 1)
	out, _ := invoke(t, 1, "simp verify --design out/least-mass-collapses.npz", kit.WriteFile(t, ".", "strict.toml", strict))
	kit.Contains(t, out, "above its limit of 0.3")
}

func TestALowPowerStillGivesAPartWithinItsLimit(t *testing.T) {
	result := runPart(t, partFile("stress-limit-hinges"))
	kit.Near(t, "pieces", float64(result.Part.Pieces), 1, 0)
	kit.AtMost(t, "the part's peak", result.Part.Cases[0].PeakStress, 172)
	kit.AtMost(t, "a bound on the part's peak", 0.75*172, result.Part.Cases[0].PeakStress)
}

func TestARerunChecksAPartThatWasNotChecked(t *testing.T) {
	text := block(12, 6, 4, endLoad(12)+"[[void]]\ncylinder = { from = [6, 3, 0], to = [6, 3, 4], radius = 1.1 }\n[optimize]\nvolume = 1\niterations = 3")
	path := kit.WriteFile(t, t.TempDir(), "p.toml", text)
	if result := runPart(t, path, "--no-verify"); result.Part != nil || kit.Must(datasets.ReadResult("out/p.npz")).Part != nil {
		t.Fatal("--no-verify checked the part")
	}
	// The bore grows within its voxels, so the run is the same, and the part is not.
	for _, radius := range []float64{1.1, 1.4} {
		kit.WriteFile(t, filepath.Dir(path), "p.toml", strings.Replace(text, "1.1", fmt.Sprint(radius), 1))
		again := invokeJSON[struct{ Results []runResult }](t, 0, "simp run --no-pictures --out out", path).Results[0]
		if !again.Skipped {
			t.Error("the run was repeated")
		}
		kit.Near(t, "the volume", again.Part.Volume, 4*(72-math.Pi*radius*radius), 2e-3)
	}
}

func TestVerifyRefusesWhatItCannotDo(t *testing.T) {
	_, log := invoke(t, 2, "simp verify --refine 17", partFile("ring"))
	kit.Contains(t, log, "the limit is 16")
	t.Chdir(t.TempDir())
	p := kit.Cantilever(6, 3, 2)
	kit.OK(t, datasets.WriteResult("empty.npz", datasets.Result{Design: voxel.Design{Problem: p, Density: make([]float64, 36)}}))
	kit.Contains(t, fmt.Sprint(invokeJSON[part.Verdict](t, 1, "simp verify empty.npz").Faults), "no voxel is denser than 0.5")
}
