// Package testkit holds what the module's tests share.
package testkit

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/voxel"
)

// T is the part of a test that the helpers need; property tests have it too.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Root joins a path to the module's folder.
func Root(parts ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(file), "..", "..", ".."}, parts...)...)
}

// Shared returns a file of other people's data beside the checkout, and skips the test where that is absent.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	path := Root(append([]string{"..", "shared"}, parts...)...)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("skipped: %s is not beside the checkout", filepath.Join(parts...))
	}
	return path
}

// Must returns the value of a call that cannot fail in a test.
func Must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// OK ends the test on any error.
func OK(t T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatalf("%v", err)
		}
	}
}

// Fails checks that there is an error with each of the fragments.
func Fails(t T, err error, fragments ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error; want one with %q", fragments)
		return
	}
	Contains(t, err.Error(), fragments...)
}

// Contains checks that a text has each of the fragments.
func Contains(t T, text string, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			t.Fatalf("%q is missing from: %.2000s", fragment, text)
		}
	}
}

// Near checks a value to a relative tolerance; a wanted zero is checked to that absolute one.
func Near(t T, what string, got, want, tolerance float64) {
	t.Helper()
	AllNear(t, what, []float64{got}, []float64{want}, tolerance)
}

// AllNear checks arrays, relative to the largest wanted magnitude.
func AllNear(t T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d values, want %d", what, len(got), len(want))
	}
	scale := 0.0
	for _, v := range want {
		scale = max(scale, math.Abs(v))
	}
	if scale == 0 {
		scale = 1
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*scale) {
			t.Fatalf("%s[%d] is %.12g, want %.12g: off by %.2g, allowed %.2g", what, i, got[i], want[i], math.Abs(got[i]-want[i])/scale, tolerance)
		}
	}
}

// AtMost checks a bound, which NaN misses.
func AtMost(t T, what string, got, bound float64) {
	t.Helper()
	if !(got <= bound) {
		t.Fatalf("%s is %.6g, want at most %.6g", what, got, bound)
	}
}

// Uniform returns seeded values in [lo, hi).
func Uniform(seed uint64, n int, lo, hi float64) []float64 {
	random := rand.New(rand.NewPCG(seed, 1))
	values := make([]float64, n)
	for i := range values {
		values[i] = lo + (hi-lo)*random.Float64()
	}
	return values
}

// WithThreads runs f with GOMAXPROCS set.
func WithThreads(n int, f func()) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(n))
	f()
}

// WriteFile puts text in a folder, and returns its path.
func WriteFile(t T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	OK(t, os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644))
	return path
}

// Cantilever is clamped at x = 0, with a skew force on the lower edge of its far end. Its voxels have edges of 1.
func Cantilever(nx, ny, nz int) *voxel.Problem {
	p := Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{nx, ny, nz}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 100, Poisson: 0.3, Yield: 0.5, Density: 2}))
	x, y, z := float64(nx), float64(ny), float64(nz)
	p.Name = "cantilever"
	Must(0, p.Fix(voxel.Box{{0, 0, 0}, {0, y, z}}, voxel.XYZ))
	Must(0, p.AddForce(0, voxel.Box{{x, 0, 0}, {x, y, 0}}, voxel.Vector{0.1, 0.2, -1}))
	return p
}

// Plate is a small problem in SELTO's style: a clamped voxel column at one end, and a loaded voxel drawn by the seed.
func Plate(shape [3]int, seed uint64) *voxel.Problem {
	p := Must(voxel.NewProblem(voxel.Grid{Shape: shape, Edges: voxel.Vector{0.01, 0.01, 0.01}}, voxel.Material{Young: 7e10, Poisson: 0.3, Yield: 4.5e8}))
	for v := range shape[1] * shape[2] {
		p.Roles[v] = voxel.Solid
		p.VoxelSupports = append(p.VoxelSupports, voxel.Support{Index: v, Axes: voxel.XYZ})
	}
	draws := Uniform(seed, 3, 0, 1)
	loaded := p.Grid.Voxel([3]int{shape[0] - 1, int(draws[0] * float64(shape[1])), 0})
	p.Roles[loaded] = voxel.Solid
	p.Roles[p.Grid.Voxel([3]int{shape[0] / 2, 0, shape[2] - 1})] = voxel.Void
	p.Cases[0].ForceDensities = []voxel.Load{{Index: loaded, Value: voxel.Vector{2e8 * (draws[1] - 0.5), 1e8 * (draws[2] + 0.5), 1e7}}}
	return p
}

// LeastAllocations is the fewest allocations of several runs, which leaves out warming up and the runtime's own.
func LeastAllocations(f func()) float64 {
	least := math.Inf(1)
	// The runtime allocates for parked threads until each processor has a cache of its own.
	for run := 0; run < 200 && least > 0; run++ {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		f()
		runtime.ReadMemStats(&after)
		least = min(least, float64(after.Mallocs-before.Mallocs))
	}
	return least
}

var gridSizes = regexp.MustCompile(`(?is)shape.{0,40}?[0-9_a-fx]{3}`)

// AsksForALargeGrid spots fuzzed problem files that are within the limits but would take seconds to build.
func AsksForALargeGrid(text string) bool {
	for _, line := range strings.Split(text, "\n") {
		if gridSizes.MatchString(line) {
			return true
		}
	}
	return false
}

// NVIDIAPackages is the folder "nvidia" of NVIDIA's Python packages, and skips the test unless make has set it.
func NVIDIAPackages(t testing.TB) string {
	t.Helper()
	if os.Getenv("VOXTOP_NVIDIA") == "" {
		t.Skip("skipped: make test-cuda runs this test, with NVIDIA's packages")
	}
	return os.Getenv("VOXTOP_NVIDIA")
}

// Unsolved is a problem without a design.
func Unsolved(p *voxel.Problem) voxel.Design { return voxel.Design{Problem: p} }
