package kernels

import (
	"fmt"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/device/isa"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/testing/twins"
)

func TestEachSetIsInUse(t *testing.T) {
	sets.InUse(t, func(y, x []float32) { Average(y, x, slices.Repeat([]float32{2}, len(y))) })
}

// twoPlanes runs a kernel twice and then its last plane, so that every carry is both written and read.
func twoPlanes[C, T Float](at Strides, n int, kernel, last func(out []T, carry Carry[C])) (outputs [][]float64) {
	const unknowns = 3
	carry := NewCarry[C](unknowns, n+at.Row)
	for _, plane := range []func([]T, Carry[C]){kernel, kernel, last} {
		out := make([]T, unknowns*carry.Stride)
		plane(out, carry)
		outputs = append(outputs, twins.Widen(out), twins.Widen(carry.Row))
	}
	return outputs
}

func elementCases(material hex.Material, row, n int) []twins.Case {
	at := Strides{Row: row, Plane: n + row, Component: 2*(n+row) + 1}
	o := NewOperator(hex.Element{Edges: [3]float64{0.1, 0.13, 0.21}, Material: material}, at)
	u32, weights32 := twins.Random[float32](1, 3*at.Component), twins.Random[float32](2, hex.MomentCount*at.Component)
	u64, weights64 := twins.Random[float64](3, 3*at.Component), twins.Random[float64](4, 3*at.Component)
	last32 := func(out []float32, c Carry[float32]) { o.LastPlane32(out, c, n) }
	name := fmt.Sprintf("%T, rows of %d, n = %d: ", material, row, n)
	return []twins.Case{
		{Name: name + "float32", Run: func() [][]float64 {
			return twoPlanes(at, n, func(out []float32, c Carry[float32]) { o.Uniform32(out, u32, weights32, c, n) }, last32)
		}},
		{Name: name + "moments", Run: func() [][]float64 {
			return twoPlanes(at, n, func(out []float32, c Carry[float32]) { o.Moments(out, u32, weights32, c, n) }, last32)
		}},
		{Name: name + "float64", Run: func() [][]float64 {
			return twoPlanes(at, n, func(out []float64, c Carry[float64]) { o.Uniform64(out, u64, weights64, c, n) },
				func(out []float64, c Carry[float64]) { o.LastPlane64(out, c, n) })
		}},
		{Name: name + "mixed", Run: func() [][]float64 {
			return twoPlanes(at, n, func(out []float32, c Carry[float64]) { o.UniformMixed(out, u32, weights64, c, n) },
				func(out []float32, c Carry[float64]) { o.LastPlaneMixed(out, c, n) })
		}},
		{Name: name + "energy", Run: func() [][]float64 {
			out := twins.Random[float64](5, n)
			o.Energy(out[:n-3], u64, weights64, 0.7)
			return [][]float64{out}
		}},
	}
}

// Rows shorter than 16 and counts that are no multiple of it must keep off 16 lanes.
func TestTheSetsAgreeOnElements(t *testing.T) {
	var cases []twins.Case
	for _, material := range []hex.Material{hex.NewElastic(0.27, false), hex.Conductor{}} {
		for _, row := range []int{8, 15, 16, 21} {
			for _, n := range []int{16, 40, 64} {
				cases = append(cases, elementCases(material, row, n)...)
			}
		}
	}
	sets.Agree(t, cases...)
}

func TestEverySetRefusesASliceThatIsTooShort(t *testing.T) {
	const n = 32
	at := Strides{Row: 16, Plane: 48, Component: 100}
	o := NewOperator(hex.Element{Edges: [3]float64{1, 1, 1}, Material: hex.NewElastic(0.3, false)}, at)
	carry := NewCarry[float32](3, n+at.Row)
	panics := func(nodes int) (panicked bool) {
		defer func() { panicked = recover() != nil }()
		o.Uniform32(make([]float32, 3*carry.Stride), make([]float32, nodes), make([]float32, n), carry, n)
		return false
	}
	lastNode := 2*at.Component + at.Plane + at.Row + n
	sets.Each(t, func(t *testing.T, _ isa.Set) {
		for nodes, want := range map[int]bool{0: true, n: true, lastNode: true, lastNode + 1: false} {
			if got := panics(nodes); got != want {
				t.Errorf("with %d nodes, panicking is %v", nodes, got)
			}
		}
	})
}
