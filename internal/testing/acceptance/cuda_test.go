//go:build linux

package acceptance

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/testing/standin"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestCUDAMatchesTheCPUOnARealSample(t *testing.T) {
	sample := " --samples 1 " + filepath.Join(kit.Shared(t, "selto", "check"), "truth.tar.gz")
	folder := t.TempDir()
	if !standin.Real() {
		standin.Load(t)
		t.Setenv("LD_LIBRARY_PATH", kit.Must(standin.Build()))
	}
	var densities, means [][]float64
	for _, device := range []string{"cpu", "cuda:0"} {
		on := fmt.Sprint(sample, " --device ", device, " --out ", device)
		kit.Contains(t, run(t, folder, 0, "simp run --iterations 3 --volume 0.12 --no-projection --tolerance 1e-6"+on), "device: "+device)
		densities = append(densities, kit.Must(datasets.ReadResult(results(filepath.Join(folder, device))[0])).Density)
		run(t, folder, 0, "selto train --epochs 3 --width 4 --depth 2 --average 1"+on+"-model")
		var evaluation struct{ Mean map[string]float64 }
		kit.OK(t, json.Unmarshal(kit.Must(command(folder, "selto eval --json --continuous --criteria bce,iou --device cpu --model "+device+"-model"+sample).Output()), &evaluation))
		means = append(means, []float64{evaluation.Mean["bce"], evaluation.Mean["iou"]})
	}
	kit.AllNear(t, "density", densities[1], densities[0], 1e-4)
	kit.AllNear(t, "the trained model's criteria", means[1], means[0], 1e-4)
}

func TestWithoutADriverCUDAIsAClearError(t *testing.T) {
	if !strings.Contains(run(t, ".", 0, "simp devices"), "no cards") {
		t.Skip("skipped: this machine has a card")
	}
	kit.Contains(t, run(t, t.TempDir(), 1, "simp run mbb --out out --device cuda"), "--device cuda", "driver")
	kit.Contains(t, run(t, t.TempDir(), 0, "simp run mbb --out out --iterations 1"), "device: cpu")
}
