package hex

import "math/bits"

// Element is a box of a material, at a modulus of 1.
type Element struct {
	Edges [3]float64
	Material
}

// Size is the number of rows of the element's matrix.
func (e Element) Size() int { return 8 * e.Unknowns() }

// Volume is the product of the edges.
func (e Element) Volume() float64 { return e.Edges[0] * e.Edges[1] * e.Edges[2] }

// Slope turns a mode's amplitude into a derivative along the axis: 1/8 from the transform, times dξ/dx = 2/edge.
func (e Element) Slope(axis int) float64 { return 0.25 / e.Edges[axis] }

// terms visits what each moment adds to a coupling. A mode has a derivative along the axes of its bits, which is the
// monomial without that bit.
func (e Element) terms(c Coupling, visit func(Moment, float64)) {
	e.constants(c.Row.Component, c.Column.Component, func(j, l int, constant float64) {
		if c.Row.Mode>>j&1 == 1 && c.Column.Mode>>l&1 == 1 {
			moment := Product(c.Row.Mode^1<<j, c.Column.Mode^1<<l)
			visit(moment, constant*e.Volume()*e.Slope(j)*e.Slope(l))
		}
	})
}

func (e Element) uniform(c Coupling) float64 {
	if elastic, ok := e.Material.(Elastic); ok && elastic.Incompatible {
		return e.condensed(c)
	}
	total := 0.0
	e.terms(c, func(m Moment, weight float64) { total += weight * m.Uniform() })
	return total
}

// Modal returns the values of the material's Couplings.
func (e Element) Modal() []float64 {
	var values []float64
	for _, c := range e.Couplings() {
		values = append(values, e.uniform(c))
	}
	return values
}

// Matrix is an element's matrix, row by row. Rows and columns are numbered corner·unknowns + component.
type Matrix []float64

// Matrix returns the matrix of the uniform element.
func (e Element) Matrix() Matrix {
	k := make(Matrix, e.Size()*e.Size())
	for _, c := range e.Couplings() {
		e.spread(k, c, e.uniform(c))
	}
	return k
}

// PerMoment returns what a unit of each of Moments adds to the matrix.
func (e Element) PerMoment() []Matrix {
	matrices := make([]Matrix, MomentCount)
	for m := range matrices {
		matrices[m] = make(Matrix, e.Size()*e.Size())
	}
	unknowns := e.Unknowns()
	for row := range e.Size() {
		for column := range e.Size() {
			c := Coupling{
				Row:    Amplitude{Component: row % unknowns, Mode: row / unknowns},
				Column: Amplitude{Component: column % unknowns, Mode: column / unknowns},
			}
			e.terms(c, func(m Moment, weight float64) { e.spread(matrices[m.Index()], c, weight) })
		}
	}
	return matrices
}

// spread adds one entry of the Hadamard basis to a matrix of corners.
func (e Element) spread(k Matrix, c Coupling, value float64) {
	unknowns := e.Unknowns()
	for p := range 8 {
		row := k[(p*unknowns+c.Row.Component)*e.Size():]
		for q := range 8 {
			row[q*unknowns+c.Column.Component] += value * Sign(p, c.Row.Mode) * Sign(q, c.Column.Mode)
		}
	}
}

// Sign is the weight, 1 or -1, of a corner in a mode: each differenced axis on whose lower side it is turns it round.
func Sign(corner, mode int) float64 {
	lowerSides := bits.OnesCount(uint(mode &^ corner))
	return float64(1 - 2*(lowerSides%2))
}
