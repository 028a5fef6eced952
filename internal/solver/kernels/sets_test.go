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

// twoPlanes runs a kernel on two planes and the top one, so that every carry is both written and read.
func twoPlanes[C, T Float](row, n int, kernel func(out Field[T], carry Carry[C], run Run)) func() [][]float64 {
	return func() (outputs [][]float64) {
		const unknowns = 3
		carry := NewCarry[C](unknowns, n+row)
		for _, top := range []bool{false, false, true} {
			out := make([]T, unknowns*n)
			kernel(Field[T]{Values: out, Stride: n}, carry, Run{Len: n, Top: top})
			outputs = append(outputs, twins.Widen(out), twins.Widen(carry.Row))
		}
		return outputs
	}
}

func randomPlanes[T Float](seed uint64, stride int) Planes[T] {
	return Planes[T]{Lower: twins.Random[T](seed, 3*stride), Upper: twins.Random[T](seed+1, 3*stride), Stride: stride}
}

func elementCases(material hex.Material, detail hex.Detail, row, n int) []twins.Case {
	o := NewOperator(hex.Element{Edges: [3]float64{0.1, 0.13, 0.21}, Material: material}, detail, row)
	stride := n + row + 1
	field := func(seed uint64, lines int) Field[float32] {
		return Field[float32]{Values: twins.Random[float32](seed, lines*stride), Stride: stride}
	}
	u32, u64, moduli := randomPlanes[float32](1, stride), randomPlanes[float64](3, stride), field(5, hex.MomentCount)
	r := Relaxation{B: field(6, 3), Springs: field(7, 3), Weights: [3]float32{0.3, 0.4, 0.5}, Keep: 0.9, Plain: 0.2}
	for c := range r.Inverse {
		r.Inverse[c] = field(8, 3).Line(c, n)
	}
	name := fmt.Sprintf("%T at detail %d, rows of %d, n = %d: ", material, detail, row, n)
	cases := []twins.Case{
		{Name: name + "relax", Run: twoPlanes(row, n, func(out Field[float32], carry Carry[float32], run Run) {
			r.Out = out
			o.Relax(&r, u32, moduli, carry, run)
		})},
		{Name: name + "bound", Run: twoPlanes(row, n, func(out Field[float32], carry Carry[float32], run Run) {
			o.Bound(out, moduli, carry, run)
		})},
	}
	if detail != hex.Uniform {
		return cases
	}
	return append(cases,
		twins.Case{Name: name + "exact", Run: twoPlanes(row, n, func(out Field[float64], carry Carry[float64], run Run) {
			o.Exact(out, u64, moduli, carry, run)
		})},
		twins.Case{Name: name + "mixed", Run: twoPlanes(row, n, func(out Field[float32], carry Carry[float64], run Run) {
			o.Mixed(out, u32, moduli, carry, run)
		})},
		twins.Case{Name: name + "energies", Run: func() [][]float64 {
			own, mutual := twins.Random[float64](9, n), twins.Random[float64](10, n)
			o.Energy(own[:n-3], u64, 0.7)
			o.MutualEnergy(mutual[:n-3], u64, randomPlanes[float64](11, stride), 0.7)
			return [][]float64{own, mutual}
		}},
	)
}

// Rows shorter than 16 and counts that are no multiple of it must keep off 16 lanes.
func TestTheSetsAgreeOnElements(t *testing.T) {
	var cases []twins.Case
	for _, material := range materials {
		for detail := range hex.AllMoments + 1 {
			for _, row := range []int{8, 15, 16, 21} {
				for _, n := range []int{16, 40, 64} {
					cases = append(cases, elementCases(material, detail, row, n)...)
				}
			}
		}
	}
	sets.Agree(t, cases...)
}

func TestEverySetRefusesASliceThatIsTooShort(t *testing.T) {
	const n, row, stride = 32, 16, 100
	o := NewOperator(hex.Element{Edges: [3]float64{1, 1, 1}, Material: hex.NewElastic(0.3, false)}, hex.Uniform, row)
	field := Field[float32]{Values: make([]float32, 3*n), Stride: n}
	panics := func(nodes int) (panicked bool) {
		defer func() { panicked = recover() != nil }()
		u := Planes[float32]{Lower: make([]float32, 3*stride), Upper: make([]float32, nodes), Stride: stride}
		o.Mixed(field, u, field, NewCarry[float64](3, n+row), Run{Len: n})
		return false
	}
	const lastNode = 2*stride + row + n
	sets.Each(t, func(t *testing.T, _ isa.Set) {
		for nodes, want := range map[int]bool{0: true, n: true, lastNode: true, lastNode + 1: false} {
			if got := panics(nodes); got != want {
				t.Errorf("with %d nodes, panicking is %v", nodes, got)
			}
		}
	})
}
