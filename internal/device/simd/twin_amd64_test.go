//go:build !noasm

package simd

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
)

// call runs a kernel on seeded slices of n values inside guard bands, and returns all memory and the results.
func call(kernel any, n int, assembly bool) (memory [][]float64) {
	defer func(before bool) { accelerated = before }(accelerated)
	accelerated = assembly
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

func TestAssemblyMatchesItsTwin(t *testing.T) {
	if !accelerated {
		t.Skip("skipped: the processor has no AVX2")
	}
	type (
		f = float32
		d = float64
	)
	for i, kernel := range []any{
		Add[f], Add[d], Sub[f], Sub[d], Mul[f], Mul[d], Div[f], Div[d], Where[f], Where[d], Affine[f], Affine[d], AddScaled[f], AddScaled[d],
		Clamp[f], Clamp[d], Dot[f], Dot[d], Dot4, SubtractFour, Sum[f], Sum[d], OptimalityTarget, OptimalityStep,
		AddMoments[f], AddMoments[d], Normalize[f], Normalize[d], AddNormalizeMoments[f], AddNormalizeMoments[d],
		NormalizeGradient[f], NormalizeGradient[d], KeepLarger[f], KeepLarger[d], Adam[f], Adam[d],
		SmoothFromZero, Smooth, Residual, AddProduct, AddMagnitude, Reciprocal, DotWide, Advance, TrueResidual,
		Blend, Average, AddAverage, Decimate, Interpolate,
	} {
		for _, n := range []int{0, 1, 7, 8, 9, 16, 31, 67} {
			want := call(kernel, n, false)
			for array, values := range call(kernel, n, true) {
				for at, got := range values {
					if w := want[array][at]; math.IsNaN(got) != math.IsNaN(w) || math.Abs(got-w) > 1e-5*(1+math.Abs(w)) {
						t.Fatalf("kernel %d, n = %d: array %d at %d is %v, the twin has %v", i, n, array, at, got, w)
					}
				}
			}
		}
	}
}
