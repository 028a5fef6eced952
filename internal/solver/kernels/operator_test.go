package kernels

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/voxtop/voxtop/internal/solver/hex"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// The slab is two planes of 4×2 elements, between three planes of nodes.
const (
	slabRow   = 16
	slabPlane = 3 * slabRow
	slabLine  = 3*slabPlane + 2*slabRow
)

var materials = []hex.Material{hex.NewElastic(0.27, false), hex.Conductor{}}

func isElement(place int) bool {
	return place%slabRow < 4 && place%slabPlane/slabRow < 2 && place/slabPlane < 2
}

func cornerPlace(element, row, unknowns int) int {
	corner := row / unknowns
	return row%unknowns*slabLine + element + corner&1 + corner>>1&1*slabRow + corner>>2*slabPlane
}

// eachEntry visits the terms of the slab's matrix. Each of an element's matrices has a line of weights.
func eachEntry(e hex.Element, matrices []hex.Matrix, weights []float64, visit func(row, column int, value float64)) {
	for m, matrix := range matrices {
		for element := range slabLine {
			if !isElement(element) {
				continue
			}
			for i, entry := range matrix {
				row, column := cornerPlace(element, i/e.Size(), e.Unknowns()), cornerPlace(element, i%e.Size(), e.Unknowns())
				visit(row, column, weights[m*slabLine+element]*entry)
			}
		}
	}
}

func assembled(e hex.Element, matrices []hex.Matrix, weights, u []float64) []float64 {
	forces := make([]float64, len(u))
	eachEntry(e, matrices, weights, func(row, column int, value float64) { forces[row] += value * u[column] })
	return forces
}

func onElements(weights []float64) []float64 {
	for i := range weights {
		if !isElement(i % slabLine) {
			weights[i] = 0
		}
	}
	return weights
}

func fieldAt[T Float](values []T, place int) Field[T] {
	return Field[T]{Values: values[place:], Stride: slabLine}
}

func planesAt[T Float](values []T, place int) Planes[T] {
	return Planes[T]{Lower: values[place:], Upper: values[place+slabPlane:], Stride: slabLine}
}

// swept runs a kernel up the slab, in two runs per plane. It gets the places of the plane and of the run.
func swept[C, T Float](unknowns int, kernel func(out Field[T], plane, place int, carry Carry[C], run Run)) (forces []float64) {
	carry := NewCarry[C](unknowns, slabPlane+slabRow)
	out := make([]T, unknowns*slabLine)
	for plane := 0; plane < 3*slabPlane; plane += slabPlane {
		for _, run := range []Run{{Len: slabRow}, {Start: slabRow, Len: 2 * slabRow}} {
			run.Top = plane == 2*slabPlane
			kernel(fieldAt(out, plane+run.Start), plane, plane+run.Start, carry, run)
		}
	}
	for _, force := range out {
		forces = append(forces, float64(force))
	}
	return forces
}

func TestOperatorsMultiplyByTheElementsMatrices(t *testing.T) {
	for _, material := range materials {
		e := hex.Element{Edges: [3]float64{1, 1.3, 2.1}, Material: material}
		o, unknowns := NewOperator(e, hex.Uniform, slabRow), e.Unknowns()
		u := kit.Uniform(1, unknowns*slabLine+slabPlane, -1, 1)
		moduli := onElements(kit.Uniform(2, slabLine, 0.5, 1))
		split := rounded(moduli)
		for i, modulus := range moduli {
			split = append(split, float32(modulus-float64(split[i])))
		}
		what := fmt.Sprintf("%T: ", material)
		want := assembled(e, []hex.Matrix{e.Matrix()}, moduli, u)[:unknowns*slabLine]
		kit.AllNear(t, what+"exact", swept(unknowns, func(out Field[float64], plane, place int, carry Carry[float64], run Run) {
			o.Exact(out, planesAt(u, plane), fieldAt(split, place), carry, run)
		}), want, 1e-14)
		kit.AllNear(t, what+"mixed", swept(unknowns, func(out Field[float32], plane, place int, carry Carry[float64], run Run) {
			o.Mixed(out, planesAt(rounded(u), plane), fieldAt(split, place), carry, run)
		}), want, 2e-7)

		v := kit.Uniform(3, len(u), -1, 1)
		own, mutual := slices.Repeat([]float64{1}, 2*slabPlane), slices.Repeat([]float64{1}, 2*slabPlane)
		o.Energy(own, planesAt(u, 0), 2)
		o.MutualEnergy(mutual, planesAt(u, 0), planesAt(v, 0), 2)
		for name, c := range map[string]struct{ energies, partner []float64 }{"energy": {own, u}, "mutual energy": {mutual, v}} {
			var byElements, byNodes float64
			for element, energy := range c.energies {
				byElements += moduli[element] * (energy - 1) / 2
			}
			for i, force := range want {
				byNodes += force * c.partner[i]
			}
			kit.Near(t, what+name, byElements, byNodes, 1e-13)
		}
	}
}

// allMoments spells out what a level stores.
func allMoments(detail hex.Detail, stored []float64) (moments []float64) {
	for _, m := range hex.Moments {
		line, weight := detail.Source(m)
		for _, value := range stored[line*slabLine:][:slabLine] {
			moments = append(moments, weight*value)
		}
	}
	return moments
}

func TestRelaxationsFollowTheirFormula(t *testing.T) {
	for _, material := range materials {
		for detail := range hex.AllMoments + 1 {
			e := hex.Element{Edges: [3]float64{1, 1.3, 2.1}, Material: material}
			o, size := NewOperator(e, detail, slabRow), e.Unknowns()*slabLine
			u, b, inverse := kit.Uniform(1, size+slabPlane, -1, 1), kit.Uniform(2, size, -1, 1), kit.Uniform(3, size, -0.2, 1)
			springs := kit.Uniform(4, size, 0, float64(detail))
			stored := onElements(kit.Uniform(5, len(detail.Stored())*slabLine, 0.5, 1))
			r := Relaxation{Keep: 0.75, Plain: 0.25, Weights: [3]float32{0.5, 0.375, 0.125}}
			want := assembled(e, e.PerMoment(), allMoments(detail, stored), u)[:size]
			for i, force := range want {
				inverse[i] = max(0, inverse[i])
				want[i] = 0.75 * u[i]
				if inverse[i] > 0 {
					want[i] += (0.25 + float64(r.Weights[i/slabLine])*inverse[i]) * (b[i] - force - springs[i]*u[i])
				}
				if i%slabLine >= 3*slabPlane {
					want[i] = 0
				}
			}
			got := swept(e.Unknowns(), func(out Field[float32], plane, place int, carry Carry[float32], run Run) {
				r.Out, r.B, r.Springs = out, fieldAt(rounded(b), place), fieldAt(rounded(springs), place)
				for c := range e.Unknowns() {
					r.Inverse[c] = rounded(inverse)[c*slabLine+place:]
				}
				o.Relax(&r, planesAt(rounded(u), plane), fieldAt(rounded(stored), place), carry, run)
			})
			kit.AllNear(t, fmt.Sprintf("%T at detail %d", material, detail), got, want, 1e-6)
		}
	}
}

// lumps returns the stored moments of elements whose material is in one place each, or all over a uniform one. The moduli span
// so many digits.
func lumps(detail hex.Detail, seed uint64, digits float64) (stored []float64) {
	exponents, points := kit.Uniform(seed, slabLine, -digits, 0), kit.Uniform(seed+1, 3*slabLine, -1, 1)
	for _, m := range detail.Stored() {
		for element, exponent := range exponents {
			moment := math.Pow(10, exponent)
			for axis, power := range m {
				coordinate := points[3*element+axis]
				if detail == hex.Octants {
					coordinate = math.Copysign(0.5, coordinate)
				}
				moment *= math.Pow(coordinate, float64(power))
			}
			stored = append(stored, moment)
		}
	}
	return onElements(stored)
}

// overBound is the largest eigenvalue of D⁻¹K on the slab.
func overBound(e hex.Element, detail hex.Detail, stored []float64) float64 {
	o := NewOperator(e, detail, slabRow)
	bound := swept(e.Unknowns(), func(out Field[float32], _, place int, carry Carry[float32], run Run) {
		o.Bound(out, fieldAt(rounded(stored), place), carry, run)
	})
	diagonal := func(place int) float64 {
		if detail == hex.Uniform {
			return bound[place%slabLine] * float64(o.BoundWeights[place/slabLine])
		}
		return bound[place]
	}
	const nodes = 5 * 3 * 3
	number := func(place int) int {
		node := place % slabLine
		return place/slabLine*nodes + node/slabRow*5 + node%slabRow
	}
	scaled := mat.NewSymDense(e.Unknowns()*nodes, nil)
	eachEntry(e, e.PerStored(detail), stored, func(row, column int, value float64) {
		if i, j := number(row), number(column); i <= j {
			scaled.SetSym(i, j, scaled.At(i, j)+value/math.Sqrt(diagonal(row)*diagonal(column)))
		}
	})
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, false) {
		return math.NaN()
	}
	return slices.Max(eigen.Values(nil))
}

func TestBoundsHoldAndAreNotFarOff(t *testing.T) {
	bending := hex.NewElastic(0.49, false)
	bending.Incompatible = true
	for i, material := range append(materials, bending, hex.NewElastic(-0.8, false)) {
		for detail := range hex.AllMoments + 1 {
			for seed, edges := range [][3]float64{{1, 1, 1}, {1, 1.3, 2.1}, {10, 10, 1}} {
				digits := float64(seed+i) * 1.5
				largest := overBound(hex.Element{Edges: edges, Material: material}, detail, lumps(detail, uint64(seed), digits))
				if !(largest > 0.5 && largest <= 1+1e-5) {
					t.Errorf("%+v of %v at detail %d: the largest eigenvalue is %g", material, edges, detail, largest)
				}
			}
		}
	}
}
