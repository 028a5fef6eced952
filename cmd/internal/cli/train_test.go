package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

func TestBFloat16IsUsedOrElseWarnedOf(t *testing.T) {
	enterInterruptedRuns(t)
	const command = "selto train samples --epochs 1 --width 2 --depth 2 --device cpu --out run"
	_, log := invoke(t, 0, command, "--precision", "bfloat16")
	if strings.Contains(log, "runs in float32") == (tensor.Device{}).HasBFloat16() {
		t.Errorf("the warning must come just where the processor lacks bfloat16:\n%s", log)
	}
	_, log = invoke(t, 2, command)
	kit.Contains(t, log, "other settings")
	_, log = invoke(t, 2, command, "--precision", "half")
	kit.Contains(t, log, "half", "bfloat16")
}

func TestPredictKeepsADesignThatDiffersByRoundingAlone(t *testing.T) {
	enterInterruptedRuns(t)
	const command = "selto predict samples --model training --device cpu --out predictions"
	invoke(t, 0, command)
	path := kit.Must(filepath.Glob("predictions/*.npz"))[0]
	predicted := kit.Must(datasets.ReadResult(path))
	grey := slices.IndexFunc(predicted.Density, func(v float64) bool { return 0.01 < v && v < 0.99 })
	for _, c := range []struct {
		density, young float64
		code           int
	}{{density: 1e-5, code: 0}, {density: 1e-3, code: 2}, {young: 1, code: 2}} {
		earlier := predicted
		earlier.Problem = new(*predicted.Problem)
		earlier.Problem.Material.Young += c.young
		earlier.Density = slices.Clone(predicted.Density)
		earlier.Density[grey] += c.density
		kit.OK(t, os.Remove(path), datasets.WriteResult(path, earlier))
		before := kit.Must(os.ReadFile(path))
		invoke(t, c.code, command)
		if !bytes.Equal(before, kit.Must(os.ReadFile(path))) {
			t.Errorf("%+v: the file was replaced", c)
		}
	}
}
