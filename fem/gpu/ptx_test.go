package gpu

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestTheCommittedPTXIsCurrent(t *testing.T) {
	kit.NVIDIAPackages(t)
	path := filepath.Join(t.TempDir(), "kernels.ptx")
	if output, err := exec.Command("go", "run", "./internal/compile", path).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if string(kit.Must(os.ReadFile(path))) != ptx {
		t.Fatal("kernels.ptx is out of date; run make generate")
	}
}

// With -v, this prints the registers that docs/gpu.md gives.
func TestThePTXAssemblesWithoutSpills(t *testing.T) {
	ptxas := filepath.Join(kit.NVIDIAPackages(t), "cuda_nvcc", "bin", "ptxas")
	report := regexp.MustCompile(`(?s)entry function '(\w+)'.*?(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers([^\n]*)`)
	hot := regexp.MustCompile(`^(relax|multiplyDirection|trueResidual|advance$|restrictField|prolong|sensitivity|convolve|correlate)`)
	for _, architecture := range []string{"sm_70", "sm_80", "sm_90"} {
		output, err := exec.Command(ptxas, "-v", "-arch", architecture, "kernels.ptx", "-o", filepath.Join(t.TempDir(), "kernels.cubin")).CombinedOutput()
		kernels := report.FindAllStringSubmatch(string(output), -1)
		if err != nil || len(kernels) != strings.Count(ptx, ".entry ") {
			t.Fatalf("%s: %v\n%s", architecture, err, output)
		}
		for _, k := range kernels {
			if hot.MatchString(k[1]) && (k[2] != "0" || k[3] != "0") {
				t.Errorf("%s: %s spills %s bytes, and has %s in local memory", architecture, k[1], k[3], k[2])
			} else if hot.MatchString(k[1]) {
				t.Logf("%s: %s has %s registers%s", architecture, k[1], k[4], k[5])
			}
		}
	}
}
