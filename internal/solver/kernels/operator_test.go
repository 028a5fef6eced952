package kernels

import (
	"fmt"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// slab is one plane of 6×2 elements, between two planes of nodes.
var slab = Strides{Row: 8, Plane: 24, Component: 64}

func isElement(place int) bool { return place%slab.Row < 6 && place/slab.Row < 2 }

func cornerPlace(element, row, unknowns int) int {
	corner := row / unknowns
	return row%unknowns*slab.Component + element + corner&1 + corner>>1&1*slab.Row + corner>>2*slab.Plane
}

// assembled multiplies element by element with dense matrices, of which each has a field of weights.
func assembled(e hex.Element, matrices []hex.Matrix, weights, u []float64) []float64 {
	forces := make([]float64, len(u))
	for m, matrix := range matrices {
		for element := range slab.Plane {
			for i, entry := range matrix {
				if isElement(element) {
					row, column := cornerPlace(element, i/e.Size(), e.Unknowns()), cornerPlace(element, i%e.Size(), e.Unknowns())
					forces[row] += weights[m*slab.Component+element] * entry * u[column]
				}
			}
		}
	}
	return forces
}

// swept runs a kernel and then its last plane, and lays the result out as a field.
func swept[C, T Float](unknowns int, first, last func(out []T, carry Carry[C])) []float64 {
	const stride = 40
	carry := NewCarry[C](unknowns, stride)
	out := make([]T, unknowns*stride)
	forces := make([]float64, unknowns*slab.Component)
	for plane, kernel := range []func([]T, Carry[C]){first, last} {
		kernel(out, carry)
		for i := range unknowns * slab.Plane {
			forces[i/slab.Plane*slab.Component+plane*slab.Plane+i%slab.Plane] = float64(out[i/slab.Plane*stride+i%slab.Plane])
		}
	}
	return forces
}

func narrow(values []float64) (rounded []float32) {
	for _, v := range values {
		rounded = append(rounded, float32(v))
	}
	return rounded
}

func TestOperatorsMultiplyByTheElementsMatrices(t *testing.T) {
	for _, material := range []hex.Material{hex.NewElastic(0.27, false), hex.Conductor{}} {
		e := hex.Element{Edges: [3]float64{1, 1.3, 2.1}, Material: material}
		o, n, unknowns := NewOperator(e, slab), slab.Plane, e.Unknowns()
		u := kit.Uniform(1, unknowns*slab.Component, -1, 1)
		weights := kit.Uniform(2, hex.MomentCount*slab.Component, 0.5, 1)
		for i := range weights {
			if !isElement(i % slab.Component) {
				weights[i] = 0
			}
		}
		what := fmt.Sprintf("%T: ", material)
		last32 := func(out []float32, c Carry[float32]) { o.LastPlane32(out, c, n) }
		want := assembled(e, []hex.Matrix{e.Matrix()}, weights, u)
		kit.AllNear(t, what+"float64", swept(unknowns,
			func(out []float64, c Carry[float64]) { o.Uniform64(out, u, weights, c, n) },
			func(out []float64, c Carry[float64]) { o.LastPlane64(out, c, n) }), want, 1e-14)
		kit.AllNear(t, what+"mixed", swept(unknowns,
			func(out []float32, c Carry[float64]) { o.UniformMixed(out, narrow(u), weights, c, n) },
			func(out []float32, c Carry[float64]) { o.LastPlaneMixed(out, c, n) }), want, 2e-7)
		kit.AllNear(t, what+"float32", swept(unknowns,
			func(out []float32, c Carry[float32]) { o.Uniform32(out, narrow(u), narrow(weights), c, n) }, last32), want, 1e-6)
		kit.AllNear(t, what+"moments", swept(unknowns,
			func(out []float32, c Carry[float32]) { o.Moments(out, narrow(u), narrow(weights), c, n) }, last32),
			assembled(e, e.PerMoment(), weights, u), 1e-6)

		v := kit.Uniform(3, len(u), -1, 1)
		energies := slices.Repeat([]float64{1}, n)
		o.Energy(energies, u, v, 2)
		var byElements, byNodes float64
		for element, energy := range energies {
			byElements += weights[element] * (energy - 1) / 2
		}
		for i, force := range want {
			byNodes += force * v[i]
		}
		kit.Near(t, what+"energy", byElements, byNodes, 1e-13)
	}
}
