// Package twins compares generated assembly with its plain Go twin.
package twins

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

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
			array.Index(i).SetFloat(math.Copysign(0.5+random.Float64(), random.Float64()-0.3))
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

// Compare runs kernels that take only slices and numbers, on lengths around those of a vector. accelerated is their
// package's switch.
func Compare(t *testing.T, accelerated *bool, kernels ...any) {
	t.Helper()
	if !*accelerated {
		t.Skip("skipped: the processor has no AVX2")
	}
	defer func() { *accelerated = true }()
	for i, kernel := range kernels {
		for _, n := range []int{0, 1, 7, 8, 9, 16, 31, 67} {
			*accelerated = false
			want := call(kernel, n)
			*accelerated = true
			for array, values := range call(kernel, n) {
				for at, got := range values {
					if w := want[array][at]; math.IsNaN(got) != math.IsNaN(w) || math.Abs(got-w) > 1e-5*(1+math.Abs(w)) {
						t.Fatalf("kernel %d, n = %d: array %d at %d is %v, the twin has %v", i, n, array, at, got, w)
					}
				}
			}
		}
	}
}
