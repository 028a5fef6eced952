package hex_test

import (
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var edges = [3]float64{0.5, 0.8, 1.9}

// gaussConductor integrates ∇Nᵀ∇N over a part of the unit cube, given by its lowest corner and its size.
func gaussConductor(corner [3]float64, size float64) []float64 {
	k := make([]float64, 64)
	for i := range 8 {
		point := kit.GaussPoint(i)
		for axis := range point {
			point[axis] = corner[axis] + size*point[axis]
		}
		g := kit.ShapeGradients(edges, point)
		for entry := range k {
			for axis := range 3 {
				k[entry] += g[entry/8][axis] * g[entry%8][axis] * edges[0] * edges[1] * edges[2] * size * size * size / 8
			}
		}
	}
	return k
}

func TestAConductorsMatrixIsTheGaussIntegral(t *testing.T) {
	kit.AllNear(t, "matrix", hex.Element{Edges: edges, Material: hex.Conductor{}}.Matrix(), gaussConductor([3]float64{}, 1), 1e-14)
}

func TestCouplingsAreAllThatAUniformElementHas(t *testing.T) {
	for material, count := range map[hex.Material]int{hex.NewElastic(0.3, false): 45, hex.Conductor{}: 7} {
		e := hex.Element{Edges: edges, Material: material}
		kit.Near(t, "couplings", float64(len(e.Couplings())), float64(count), 0)
		sum := mat.NewVecDense(e.Size()*e.Size(), nil)
		for m, matrix := range e.PerMoment() {
			sum.AddScaledVec(sum, hex.Moments[m].Uniform(), mat.NewVecDense(len(matrix), matrix))
		}
		kit.AllNear(t, fmt.Sprintf("%T", material), e.Matrix(), sum.RawVector().Data, 1e-14)
	}
}

func TestMomentsGiveTheGalerkinMatrixOfUnequalChildren(t *testing.T) {
	fine := hex.Level{Cells: [3]int{2, 2, 2}, Edges: [3]float64{1, 1, 1}}
	coarse := fine.Coarser(hex.NoFlatAxis)
	got, want := make([]float64, 64), make([]float64, 64)
	for child, modulus := range kit.Uniform(1, 8, 0, 1) {
		for entry, value := range gaussConductor([3]float64{float64(child&1) / 2, float64(child>>1&1) / 2, float64(child>>2) / 2}, 0.5) {
			want[entry] += modulus * value
		}
		for m, matrix := range (hex.Element{Edges: edges, Material: hex.Conductor{}}).PerMoment() {
			for entry, value := range matrix {
				got[entry] += modulus * coarse.ChildWeights(m, child, true)[0] * value
			}
		}
	}
	// The padding adds 1e-5.
	kit.AllNear(t, "matrix", got, want, 1.2e-5)
}

func TestOnlyShortEdgesAreHalved(t *testing.T) {
	got := hex.Level{Cells: [3]int{7, 4, 1}, Edges: [3]float64{1, 2, 1}}.Coarser(2)
	want := hex.Level{Cells: [3]int{4, 4, 1}, Edges: [3]float64{2, 2, 2}, Halved: [3]bool{true, false, false}, Dilution: 0.5}
	if got != want {
		t.Fatalf("%+v, want %+v", got, want)
	}
}
