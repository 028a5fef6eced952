// Package twins compares the sets of generated kernels with their plain Go twins and with each other.
package twins

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/device/isa"
)

// Switches are the variables by which a package picks its set of kernels.
type Switches struct{ Accelerated, AVX512 *bool }

// with runs f on one set.
func (s Switches) with(set isa.Set, f func()) {
	defer func(accelerated, avx512 bool) { *s.Accelerated, *s.AVX512 = accelerated, avx512 }(*s.Accelerated, *s.AVX512)
	*s.Accelerated, *s.AVX512 = set != isa.Go, set == isa.AVX512
	f()
}

// Each runs a test on every set, and skips those that cannot run here.
func (s Switches) Each(t *testing.T, test func(t *testing.T, set isa.Set)) {
	for _, set := range []isa.Set{isa.Go, isa.AVX2, isa.AVX512, isa.NEON} {
		t.Run(string(set), func(t *testing.T) {
			if !slices.Contains(isa.Available(), set) {
				t.Skipf("skipped: this processor or build has no %s", set)
			}
			s.with(set, func() { test(t, set) })
		})
	}
}

// A Case is a calculation that gives the same arrays each time it runs on one set.
type Case struct {
	Name string
	Run  func() [][]float64
}

// Agree checks that every set gives nearly what plain Go does, and that AVX-512 gives the very bits of AVX2.
func (s Switches) Agree(t *testing.T, cases ...Case) {
	near := func(got, want float64) bool {
		return got == want || math.IsNaN(got) && math.IsNaN(want) || math.Abs(got-want) <= 1e-5*(1+math.Abs(want))
	}
	same := func(got, want float64) bool { return math.Float64bits(got) == math.Float64bits(want) }
	s.Each(t, func(t *testing.T, set isa.Set) {
		for _, c := range cases {
			got := c.Run()
			check := func(other isa.Set, agrees func(got, want float64) bool) {
				var want [][]float64
				s.with(other, func() { want = c.Run() })
				for array, values := range got {
					for at, value := range values {
						if !agrees(value, want[array][at]) {
							t.Fatalf("%s: array %d at %d is %v, but %s has %v", c.Name, array, at, value, other, want[array][at])
						}
					}
				}
			}
			check(isa.Go, near)
			if set == isa.AVX512 {
				check(isa.AVX2, same)
			}
		}
	})
}

// Widen converts an array for a Case.
func Widen[T float32 | float64](array []T) []float64 {
	values := make([]float64, len(array))
	for i, value := range array {
		values[i] = float64(value)
	}
	return values
}

// Random returns seeded values of either sign, none of them near zero.
func Random[T float32 | float64](seed uint64, n int) []T {
	random := rand.New(rand.NewPCG(seed, uint64(n)))
	values := make([]T, n)
	for i := range values {
		values[i] = T(draw(random))
	}
	return values
}

func draw(random *rand.Rand) float64 {
	return math.Copysign(0.5+random.Float64(), random.Float64()-0.3)
}

// call runs a kernel on seeded slices of n values inside guard bands, and returns all memory and the results.
func call(kernel any, n int) (memory [][]float64) {
	const band = 64
	random := rand.New(rand.NewPCG(1, uint64(n)))
	f := reflect.ValueOf(kernel)
	var args, arrays []reflect.Value
	for parameter := range f.Type().Ins() {
		if parameter.Kind() != reflect.Slice {
			args = append(args, reflect.ValueOf(0.2+0.5*random.Float64()).Convert(parameter))
			continue
		}
		array := reflect.MakeSlice(parameter, 2*n+2*band, 2*n+2*band)
		for i := range array.Len() {
			array.Index(i).SetFloat(draw(random))
		}
		args = append(args, array.Slice(band, band+max(n, 4*min(1, len(args)/5))))
		arrays = append(arrays, array)
	}
	results := f.Call(args)
	for _, array := range arrays {
		values := make([]float64, array.Len())
		for i := range values {
			values[i] = array.Index(i).Float()
		}
		memory = append(memory, values)
	}
	for _, result := range results {
		memory = append(memory, []float64{result.Float()})
	}
	return memory
}

// Compare is Agree for kernels that take only slices and numbers, on every length of a tail.
func (s Switches) Compare(t *testing.T, kernels ...any) {
	var cases []Case
	for i, kernel := range kernels {
		for _, n := range []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 24, 31, 32, 45, 67} {
			cases = append(cases, Case{Name: fmt.Sprintf("kernel %d, n = %d", i, n), Run: func() [][]float64 { return call(kernel, n) }})
		}
	}
	s.Agree(t, cases...)
}

// InUse checks by the length of its vectors that each set is really the one that runs, and that the one in use at the
// start is what isa.Variable names, if it names any. kernel must set y = x/2 + 1.
func (s Switches) InUse(t *testing.T, kernel func(y, x []float32)) {
	// Each output is the next input, but a vector has read all its inputs before it writes.
	lanes := func() int {
		chain := make([]float32, 33)
		kernel(chain[1:], chain)
		return slices.Index(chain, 1.5) - 1
	}
	want := map[isa.Set]int{isa.Go: 1, isa.AVX2: 8, isa.AVX512: 16, isa.NEON: 4}
	named := isa.Set(cmp.Or(os.Getenv(isa.Variable), string(isa.Active)))
	if got := lanes(); got != want[named] {
		t.Errorf("the kernels start with %d lanes, so they are not those of %s", got, named)
	}
	s.Each(t, func(t *testing.T, set isa.Set) {
		if got := lanes(); got != want[set] {
			t.Errorf("%d lanes, want %d", got, want[set])
		}
	})
}
