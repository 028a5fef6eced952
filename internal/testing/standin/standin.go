// Package standin builds and loads a stand-in for NVIDIA's driver library. It is an aid for tests, and no command
// can use it.
//
// The library runs the real .cu files, compiled for the host, with blocks, barriers, shuffles and shared memory. It
// refuses what a driver refuses, checks every access, and fills fresh memory with NaN.
package standin

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/voxtop/voxtop/internal/device/driver"
	"github.com/voxtop/voxtop/internal/testing/testkit"
)

// Library is the file that the product looks for.
const Library = "libcuda.so.1"

var (
	plainKernel = regexp.MustCompile(`(?m)^KERNEL (\w+)\(`)
	typedKernel = regexp.MustCompile(`(?m)^BOTH_PRECISIONS\((\w+),`)
)

// Build compiles the library, unless the cache has it for these sources, and returns its folder.
func Build() (string, error) {
	kernels := testkit.Root("fem", "gpu", "kernels")
	library := testkit.Root("internal", "testing", "standin", "library")
	files := slices.Concat(testkit.Must(filepath.Glob(kernels+"/*")), testkit.Must(filepath.Glob(library+"/*")))
	hash := sha256.New()
	source := "#define STANDIN_KERNELS\n#include \"device.h\"\n"
	for _, file := range append(files, testkit.Root("internal", "testing", "standin", "standin.go")) {
		text := testkit.Must(os.ReadFile(file))
		hash.Write(text)
		if filepath.Ext(file) != ".cu" {
			continue
		}
		source += fmt.Sprintf("#include %q\n", filepath.Base(file))
		for _, m := range plainKernel.FindAllSubmatch(text, -1) {
			source += fmt.Sprintf("ENROL(%s, %[1]s)\n", m[1])
		}
		for _, m := range typedKernel.FindAllSubmatch(text, -1) {
			source += fmt.Sprintf("ENROL(%s32, %[1]s_single::%[1]s32)\nENROL(%[1]s64, %[1]s_double::%[1]s64)\n", m[1])
		}
	}
	cache, _ := os.UserCacheDir()
	folder := filepath.Join(cmp.Or(cache, os.TempDir()), "voxtop", fmt.Sprintf("standin-%x", hash.Sum(nil)[:8]))
	if _, err := os.Stat(filepath.Join(folder, Library)); err == nil {
		return folder, nil
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return "", err
	}
	scratch := testkit.Must(os.MkdirTemp(folder, "build"))
	defer func() { _ = os.RemoveAll(scratch) }()
	compile := func(input string, args ...string) error {
		command := exec.Command("g++", append([]string{"-std=c++17", "-O2", "-fPIC", "-fvisibility=hidden", "-fcf-protection=none", "-I", kernels, "-I", library}, args...)...)
		command.Dir, command.Stdin = scratch, strings.NewReader(input)
		if output, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("g++: %w\n%s", err, output)
		}
		return nil
	}
	err := cmp.Or(
		compile(source, "-fsanitize=kernel-address", "--param=asan-instrumentation-with-call-threshold=0", "--param=asan-stack=0", "--param=asan-globals=0", "-c", "-xc++", "-", "-o", "kernels.o"),
		compile("", slices.Concat(testkit.Must(filepath.Glob(library+"/*.cpp")), []string{"kernels.o", "-flto", "-shared", "-Wl,-soname," + Library, "-o", Library})...),
	)
	return folder, cmp.Or(err, os.Rename(filepath.Join(scratch, Library), filepath.Join(folder, Library)))
}

// A library that is already loaded answers to its name, so the product then finds this one.
var load = sync.OnceValues(func() (uintptr, error) {
	folder, err := Build()
	if err != nil {
		return 0, err
	}
	return driver.Open(filepath.Join(folder, Library))
})

// Real reports whether the tests are to use a real card, as make test-gpu asks.
func Real() bool { return os.Getenv("VOXTOP_GPU") != "" }

// Driver controls the stand-in.
type Driver struct{ library uintptr }

// Load makes the stand-in this process's driver, with two cards. It skips the test where it cannot be built.
func Load(t testing.TB) Driver {
	t.Helper()
	if _, err := exec.LookPath("g++"); err != nil || runtime.GOOS != "linux" || runtime.GOARCH != "amd64" || Real() {
		t.Skip("skipped: the stand-in driver needs g++ on linux/amd64, and no real card in use")
	}
	library, err := load()
	testkit.OK(t, err, driver.Load())
	d := Driver{library}
	t.Cleanup(func() { d.Configure(Settings{}) })
	return d
}

// Settings is how the stand-in behaves.
type Settings struct {
	// Reversed runs blocks and threads last to first.
	Reversed bool
	// Memory is each card's bytes; the default is 8 GiB.
	Memory int64
	// Garbled zeroes long copies to the host, like a broken card.
	Garbled bool
}

// Configure applies settings until the test ends.
func (d Driver) Configure(s Settings) {
	reversed, longest := map[bool]uintptr{true: 1}[s.Reversed], -1
	if s.Garbled {
		longest = 128
	}
	driver.Invoke(testkit.Must(driver.Symbol(d.library, "standinConfigure")), reversed, uintptr(cmp.Or(s.Memory, 8<<30)), uintptr(longest))
}

// BytesHeld is the memory that a context has allocated and not freed.
func (d Driver) BytesHeld(context uintptr) int {
	return int(driver.Invoke(testkit.Must(driver.Symbol(d.library, "standinBytesHeld")), context))
}
