package cli

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// beamFile is a plane cantilever of 20 by 10 voxels, with so many length units to a metre and stress units to a pascal.
func beamFile(metre, pascal float64) string {
	return fmt.Sprintf(`[grid]
shape = [20, 10, 1]
voxel = %g
plane = "stress"
[material]
young = %g
poisson = 0.3
[[support]]
box = [[0, 0, 0], [0, %[3]g, %[1]g]]
axes = "xy"
[[load]]
box = [[%[4]g, 0, 0], [%[4]g, 0, %[1]g]]
force = [0, -100, 0]
`, 0.01*metre, 7e10*pascal, 0.1*metre, 0.2*metre)
}

func TestProblemFilesAreTrainedOnAndPredictedInAnyUnits(t *testing.T) {
	t.Chdir(t.TempDir())
	kit.WriteFile(t, ".", "si.toml", beamFile(1, 1))
	kit.WriteFile(t, ".", "mm.toml", beamFile(1e3, 1e-6))
	invoke(t, 0, "selto train si.toml --val mm.toml --unlabelled 0.4 --epochs 2 --width 2 --depth 2 --device cpu --out run")
	invoke(t, 0, "selto predict si.toml mm.toml --model run --volume 0.35 --device cpu --out designs")
	si, mm := kit.Must(datasets.ReadResult("designs/si.npz")), kit.Must(datasets.ReadResult("designs/mm.npz"))
	kit.AllNear(t, "the design in millimetres", mm.Density, si.Density, 1e-3)
	kit.Near(t, "the volume", si.Binary().VolumeFraction(), 0.35, 1e-12)

	kit.WriteFile(t, ".", "rubber.toml", strings.Replace(beamFile(1, 1), "0.3\n", "0.48\n", 1))
	_, log := invoke(t, 0, "selto predict rubber.toml --model run --device cpu --out designs")
	kit.Contains(t, log, "warning: rubber: Poisson's ratio is 0.48, and the model was trained on 0.3")
	_, log = invoke(t, 2, "selto predict si.toml --model run --volume 35 --out other")
	kit.Contains(t, log, "--volume is 35")
	kit.WriteFile(t, ".", "typo.toml", strings.Replace(beamFile(1, 1), "young", "yung", 1))
	_, log = invoke(t, 2, "selto predict typo.toml --model run --out other")
	kit.Contains(t, log, "typo.toml:6", "yung")
}

func TestTheReleasesModelMeetsAGivenVolume(t *testing.T) {
	enterInterruptedRuns(t)
	invoke(t, 0, "selto predict samples --model training --volume 0.75 --device cpu --out predictions")
	for sample := range kit.Must(datasets.Open("predictions")).All() {
		design := kit.Must(sample.Load())
		kit.Near(t, "the volume", design.Binary().VolumeFraction(), 0.75, 0.01)
	}
}

func TestTheReleasesFinishedTrainingIsRecognised(t *testing.T) {
	enterInterruptedRuns(t)
	const command = "selto train samples --val designs --epochs 6 --batch-size 2 --width 2 --depth 2 --patience 5 --device cpu --out training"
	invoke(t, 0, command)
	finished := kit.Must(os.ReadFile("training/model.safetensors"))
	kit.Contains(t, string(finished), `"voxtop_format_version":"1"`)
	invoke(t, 0, command, "--scale-by", "dataset")
	if !bytes.Equal(kit.Must(os.ReadFile("training/model.safetensors")), finished) {
		t.Error("the finished model changed")
	}
	_, log := invoke(t, 2, command, "--scale-by", "sample")
	kit.Contains(t, log, "other settings")
}
