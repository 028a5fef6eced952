// Package kernels holds the multigrid's inner loops. Like those of package simd, each is generated as assembly
// with a plain Go twin.
//
// An element kernel runs along a plane of elements. It transforms each one's corners (see package hex), multiplies by
// the couplings, and transforms back. The forces on an element's upper corners belong to nodes that come later, so
// they are carried there: to the next lane, the next row and the next plane. Each node is then written once.
package kernels

//go:generate go run ../../generate -pkg kernels

import "github.com/voxtop/voxtop/internal/solver/hex"

// Strides lays out a field of nodes: an element has the index of its lowest node. Row is at least 8.
type Strides struct{ Row, Plane, Component int }

// Carry holds the forces that elements leave for the nodes of the next plane and the next row.
type Carry[T Float] struct {
	// Plane has four values per element and unknown, and Row two lines of Stride values per unknown.
	// Plane's layout follows the vectors' length, and that follows whether a call's n is a multiple of 16. So the calls
	// that share a part of it must have the same n, or starts and lengths that are multiples of 16.
	Plane, Row []T
	// Stride also separates the components of a kernel's output.
	Stride   int
	unknowns int
}

// NewCarry makes room for calls of up to stride − Strides.Row elements.
func NewCarry[T Float](unknowns, stride int) Carry[T] {
	return Carry[T]{Plane: make([]T, 4*unknowns*stride), Row: make([]T, 2*unknowns*stride), Stride: stride, unknowns: unknowns}
}

// ClearRow starts a run of planes: nothing comes from before the first row.
func (c Carry[T]) ClearRow(at Strides) {
	for line := range 2 * c.unknowns {
		clear(c.Row[line*c.Stride:][:at.Row])
	}
}

// ClearPlane starts at the bottom: nothing comes from below the first n elements.
func (c Carry[T]) ClearPlane(n int) { clear(c.Plane[:4*c.unknowns*n]) }

// coefficients has, per axis, the slope of a mode, and that slope times the volume times a material's constant.
type coefficients struct {
	Slope [3]float32
	// Bulk, Shear and Stretch have λ, μ and 2μ, and Flux a conductivity of 1.
	Bulk, Shear, Stretch, Flux [3]float32
}

// set is the generated kernels of one physics.
type set struct {
	uniform32      func(out, u, modulus, couplings []float32, carry Carry[float32], at Strides, n int)
	uniform64      func(out, u, modulus, couplings []float64, carry Carry[float64], at Strides, n int)
	uniformMixed   func(out, u []float32, modulus, couplings []float64, carry Carry[float64], at Strides, n int)
	moments        func(out, u, moments []float32, c *coefficients, carry Carry[float32], at Strides, n int)
	lastPlane32    func(out []float32, carry Carry[float32], at Strides, n int)
	lastPlane64    func(out []float64, carry Carry[float64], at Strides, n int)
	lastPlaneMixed func(out []float32, carry Carry[float64], at Strides, n int)
	energy         func(out, u, v, couplings []float64, weight float64, at Strides)
}

// Operator applies one element's matrix along the planes of one grid. Each method takes the n elements that start at
// its slices, where n is a multiple of 8, and writes the forces on their lowest nodes to out.
type Operator struct {
	set
	at           Strides
	couplings    []float64
	couplings32  []float32
	coefficients coefficients
}

// NewOperator picks the kernels of the element's material.
func NewOperator(e hex.Element, at Strides) *Operator {
	o := &Operator{at: at, couplings: e.Modal()}
	for _, value := range o.couplings {
		o.couplings32 = append(o.couplings32, float32(value))
	}
	weighted := func(constant float64) (values [3]float32) {
		for axis := range values {
			values[axis] = float32(e.Volume() * e.Slope(axis) * constant)
		}
		return values
	}
	switch material := e.Material.(type) {
	case hex.Elastic:
		o.coefficients = coefficients{Bulk: weighted(material.Lambda), Shear: weighted(material.Mu), Stretch: weighted(2 * material.Mu)}
		o.set = set{
			elasticUniform[float32], elasticUniform[float64], elasticUniformMixed, elasticMoments,
			elasticLastPlane[float32], elasticLastPlane[float64], elasticLastPlaneMixed, elasticEnergy,
		}
	case hex.Conductor:
		o.coefficients = coefficients{Flux: weighted(1)}
		o.set = set{
			conductionUniform[float32], conductionUniform[float64], conductionUniformMixed, conductionMoments,
			conductionLastPlane[float32], conductionLastPlane[float64], conductionLastPlaneMixed, conductionEnergy,
		}
	default:
		panic("kernels: the material has no kernels")
	}
	for axis := range 3 {
		o.coefficients.Slope[axis] = float32(e.Slope(axis))
	}
	return o
}

// Uniform32 is for elements that have one modulus each.
func (o *Operator) Uniform32(out, u, modulus []float32, carry Carry[float32], n int) {
	o.uniform32(out, u, modulus, o.couplings32, carry, o.at, n)
}

// Uniform64 is Uniform32 in float64.
func (o *Operator) Uniform64(out, u, modulus []float64, carry Carry[float64], n int) {
	o.uniform64(out, u, modulus, o.couplings, carry, o.at, n)
}

// UniformMixed is Uniform32 with float64 arithmetic.
func (o *Operator) UniformMixed(out, u []float32, modulus []float64, carry Carry[float64], n int) {
	o.uniformMixed(out, u, modulus, o.couplings, carry, o.at, n)
}

// Moments is for elements that are given by the moments of their modulus, which lie Strides.Component apart.
func (o *Operator) Moments(out, u, moments []float32, carry Carry[float32], n int) {
	o.moments(out, u, moments, &o.coefficients, carry, o.at, n)
}

// LastPlane32 writes the forces on the plane of nodes above the last elements, after Uniform32 or Moments.
func (o *Operator) LastPlane32(out []float32, carry Carry[float32], n int) {
	o.lastPlane32(out, carry, o.at, n)
}

// LastPlane64 is LastPlane32 after Uniform64.
func (o *Operator) LastPlane64(out []float64, carry Carry[float64], n int) {
	o.lastPlane64(out, carry, o.at, n)
}

// LastPlaneMixed is LastPlane32 after UniformMixed.
func (o *Operator) LastPlaneMixed(out []float32, carry Carry[float64], n int) {
	o.lastPlaneMixed(out, carry, o.at, n)
}

// Energy adds weight·vᵀKu of each element, at a modulus of 1, to out.
func (o *Operator) Energy(out, u, v []float64, weight float64) {
	o.energy(out, u, v, o.couplings, weight, o.at)
}
