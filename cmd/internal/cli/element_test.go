package cli

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// These are the flat plate's compliances in CalculiX, and also its deflections under its unit load.
const (
	plateOfC3D8  = 0.2652652
	plateOfC3D8I = 2.767365
)

const (
	elementNote    = "10 times their shortest, so the element is hex8i"
	elementWarning = "10 times their shortest, so hex8 locks"
)

func flatPlate(t *testing.T, element string) string {
	text := string(kit.Must(os.ReadFile(kit.Root("testdata", "elements", "locking-flat-voxels.toml"))))
	if element != "" {
		text += "[solver]\nelement = \"" + element + "\"\n"
	}
	return kit.WriteFile(t, t.TempDir(), "plate.toml", text)
}

func TestTheCommandsObeyAndExplainTheElement(t *testing.T) {
	for name, c := range map[string]struct {
		key, flag, message string
		want               float64
	}{
		"default":        {message: elementNote, want: plateOfC3D8I},
		"key":            {key: "hex8", message: elementWarning, want: plateOfC3D8},
		"flag over key":  {key: "hex8", flag: "auto", message: elementNote, want: plateOfC3D8I},
		"hex8i is quiet": {flag: "hex8i", want: plateOfC3D8I},
	} {
		t.Run(name, func(t *testing.T) {
			args := []string{flatPlate(t, c.key)}
			if c.flag != "" {
				args = append(args, "--element", c.flag)
			}
			analysis := invokeJSON[struct{ Cases []caseSummary }](t, 0, "simp analyze", args...)
			kit.Near(t, "compliance", analysis.Cases[0].Compliance, c.want, 1e-5)

			// The array ends with the z displacement of a corner of the tip.
			field := filepath.Join(t.TempDir(), "u.npy")
			invoke(t, 0, "simp export --fields displacement --to", append([]string{field}, args...)...)
			data := kit.Must(os.ReadFile(field))
			kit.Near(t, "exported deflection", -math.Float64frombits(binary.LittleEndian.Uint64(data[len(data)-8:])), c.want, 1e-2)

			_, analyzed := invoke(t, 0, "simp analyze", args...)
			_, ran := invoke(t, 0, "simp run --iterations 3 --no-pictures --out", append([]string{t.TempDir()}, args...)...)
			for _, log := range []string{analyzed, ran} {
				kit.Contains(t, log, c.message)
				if lines := strings.Count(log, "their shortest"); lines != min(1, len(c.message)) {
					t.Errorf("%d lines are about the element in:\n%s", lines, log)
				}
			}
		})
	}
	invoke(t, 2, "simp analyze", flatPlate(t, "hex20"))
	invoke(t, 2, "simp analyze --element hex20", flatPlate(t, ""))
}

func TestEvalTakesAnElement(t *testing.T) {
	results := t.TempDir()
	invoke(t, 0, "simp run --iterations 1 --volume 1 --no-pictures --out", results, flatPlate(t, ""))
	for element, want := range map[string]float64{"auto": plateOfC3D8I, "hex8": plateOfC3D8} {
		got := invokeJSON[evaluation](t, 0, "selto eval --criteria compliance_joule", results, "--element", element)
		kit.Near(t, element, got.Mean["compliance_joule"], want, 1e-5)
	}
}

func TestAnotherElementIsAnotherRunAndAutoIsNone(t *testing.T) {
	results, plate := t.TempDir(), flatPlate(t, "")
	const run = "simp run --iterations 1 --no-pictures --out"
	invoke(t, 0, run, results, plate)
	out, _ := invoke(t, 0, run, results, plate, "--element", "auto")
	kit.Contains(t, out, "1 finished earlier")
	invoke(t, 2, run, results, plate, "--element", "hex8")

	checkpoint := filepath.Join(t.TempDir(), "checkpoint")
	const eval = "selto eval --criteria compliance_joule --checkpoint"
	invoke(t, 0, eval, checkpoint, results)
	_, log := invoke(t, 0, eval, checkpoint, results, "--element", "auto")
	kit.Contains(t, log, "finished earlier")
	_, log = invoke(t, 0, eval, checkpoint, results, "--element", "hex8")
	if strings.Contains(log, "finished earlier") {
		t.Errorf("hex8 was given the figures of hex8i:\n%s", log)
	}
}
