package simd

import (
	"fmt"
	"testing"

	"github.com/voxtop/voxtop/internal/testing/twins"
)

func TestEachSetIsInUse(t *testing.T) {
	sets.InUse(t, func(y, x []float32) { Affine(y, x, 0.5, 1) })
}

func stencilCase[T Float](n int) twins.Case {
	const reach = 9
	var stencil Stencil[T]
	for i, weight := range twins.Random[T](1, 5) {
		stencil.Add(4*i-reach, weight)
	}
	x := twins.Random[T](2, n+2*reach)
	return twins.Case{Name: fmt.Sprintf("%T, n = %d", x, n), Run: func() [][]float64 {
		y := twins.Random[T](3, n+16)
		stencil.Apply(y[8:8+n], x, reach)
		return [][]float64{twins.Widen(y)}
	}}
}

func TestTheSetsAgreeOnStencils(t *testing.T) {
	var cases []twins.Case
	for _, n := range []int{1, 31, 32, 63, 64, 65, 127, 128, 200, 300} {
		cases = append(cases, stencilCase[float32](n), stencilCase[float64](n))
	}
	sets.Agree(t, cases...)
}

func TestTheSetsAgreeOnConvolutionTiles(t *testing.T) {
	x, w := twins.Random[float32](1, 200), twins.Random[float32](2, 300)
	inputs, outputs := []int{1, 6, 7, 30, 55, 90}, []int{2, 27, 60, 85, 110, 140}
	runs := []Run{{Input: 3, Row: 1, Length: 4}, {Input: 20, Row: 5, Length: 1}, {Input: 41, Row: 8, Length: 3}}
	var cases []twins.Case
	for _, lanes := range []int{8, 16, 24} {
		cases = append(cases, twins.Case{Name: fmt.Sprintf("Convolve, %d lanes", lanes), Run: func() [][]float64 {
			y := twins.Random[float32](3, 200)
			Convolve(y, x, w, twins.Random[float32](4, lanes), inputs, outputs, runs)
			return [][]float64{twins.Widen(y)}
		}})
		for rows := 1; rows <= TileRows(lanes); rows++ {
			cases = append(cases, twins.Case{Name: fmt.Sprintf("Correlate, %d rows of %d lanes", rows, lanes), Run: func() [][]float64 {
				dw := twins.Random[float32](5, 200)
				Correlate(dw[8:][:rows*lanes], x, w, inputs, outputs, 5, lanes)
				return [][]float64{twins.Widen(dw)}
			}})
		}
	}
	sets.Agree(t, cases...)
}
