package driver

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestBindingsMatchTheRealHeader(t *testing.T) {
	header := string(kit.Must(os.ReadFile(filepath.Join(kit.NVIDIAPackages(t), "cuda_runtime", "include", "cuda.h"))))
	for _, b := range bindings {
		name := strings.TrimSuffix(b.symbol, "_v2")
		symbol := name
		if mapped := regexp.MustCompile(`#define ` + name + ` +(?:__CUDA_API_PT\w+\()?(\w+)`).FindStringSubmatch(header); mapped != nil {
			symbol = mapped[1]
		}
		parameters := regexp.MustCompile(`CUresult CUDAAPI ` + name + `\(([^)]*)\);`).FindStringSubmatch(header)[1]
		count := strings.Count(parameters, ",") + 1
		if parameters == "void" {
			count = 0
		}
		if symbol != b.symbol || count != b.parameters || strings.Contains(parameters, "float") {
			t.Errorf("we call %+v, but the header has %s(%s)", b, symbol, parameters)
		}
	}
	for name, value := range map[string]int{
		"CUDA_ERROR_OUT_OF_MEMORY": OutOfMemory, "CUDA_ERROR_NO_DEVICE": NoDevice, "CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT": MultiprocessorCount,
		"CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR": ComputeCapabilityMajor, "CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR": ComputeCapabilityMinor,
	} {
		if !regexp.MustCompile(fmt.Sprintf(`%s += %d,`, name, value)).MatchString(header) {
			t.Errorf("%s is not %d", name, value)
		}
	}
}
