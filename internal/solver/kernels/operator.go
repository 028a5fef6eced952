// Package kernels holds the multigrid's inner loops. Like those of package simd, each is generated as assembly
// with a plain Go twin.
//
// An element kernel runs along a plane of elements. It transforms each one's corners (see package hex), multiplies by
// the couplings, and transforms back. The forces on an element's upper corners belong to nodes that come later, so
// they are carried there: to the next lane, the next row and the next plane. Each node is then written once.
package kernels

//go:generate go run ../../generate -pkg kernels

import "github.com/voxtop/voxtop/internal/solver/hex"

// Field is lines of values that lie Stride apart: the components of nodes, or the stored moments of elements. An element
// has the index of its lowest node.
type Field[T Float] struct {
	Values []T
	Stride int
}

// From drops the start of each line.
func (f Field[T]) From(start int) Field[T] {
	return Field[T]{Values: f.Values[start:], Stride: f.Stride}
}

// Line returns n values of one line.
func (f Field[T]) Line(line, n int) []T { return f.Values[line*f.Stride:][:n] }

// Planes holds the nodes below and above a plane of elements, each as the Values of a Field.
type Planes[T Float] struct {
	Lower, Upper []T
	Stride       int
}

// From drops the start of each line.
func (p Planes[T]) From(start int) Planes[T] {
	return Planes[T]{Lower: p.Lower[start:], Upper: p.Upper[start:], Stride: p.Stride}
}

// A Run is the nodes that one call finishes, and the elements of which they are the lowest corners.
type Run struct {
	// Start is their place in the planes and the carry, and Len their number. Both are multiples of 16.
	Start, Len int
	// Top says that they are above the last plane of elements.
	Top bool
}

// Carry holds the forces that elements leave for the nodes of the next plane and the next row. Between planes, it is zero
// wherever no element has left any. So a sweep may skip all nodes that have no element.
type Carry[T Float] struct {
	// Plane has four values per element and unknown, and Row two lines of Stride values per unknown.
	// Plane's layout follows the vectors' length, and that follows whether a call's n is a multiple of 16. So the calls
	// that share a part of it must have the same n, or starts and lengths that are multiples of 16.
	Plane, Row []T
	Stride     int
	unknowns   int
}

// NewCarry makes room for runs that end a row before stride.
func NewCarry[T Float](unknowns, stride int) Carry[T] {
	return Carry[T]{Plane: make([]T, 4*unknowns*stride), Row: make([]T, 2*unknowns*stride), Stride: stride, unknowns: unknowns}
}

// Clear starts a sweep over the first n nodes of each plane.
func (c Carry[T]) Clear(n int) {
	clear(c.Plane[:4*c.unknowns*n])
	for line := range 2 * c.unknowns {
		clear(c.Row[line*c.Stride:][:n])
	}
}

func (c Carry[T]) from(start int) Carry[T] {
	return Carry[T]{Plane: c.Plane[4*c.unknowns*start:], Row: c.Row[start:], Stride: c.Stride}
}

// Relaxation is what Operator.Relax makes of the forces Ku. On each free unknown of component c,
//
//	Out = Keep·u + (Plain + Weights[c]·Inverse[c])·(B − Ku − Springs·u)
//
// which is a smoothing step, a residual or a product. The others have an Inverse of zero, and get Keep·u. Uniform elements
// must come with Springs of zero.
type Relaxation struct {
	Out, B, Springs Field[float32]
	Inverse         [hex.MaxUnknowns][]float32
	Weights         [hex.MaxUnknowns]float32
	Keep, Plain     float32
}

// coefficients are the constants of the kernels, but for the couplings.
type coefficients struct {
	// Slope is that of a mode, per axis. The next have that slope times the volume times a material's constant:
	// Bulk, Shear and Stretch have λ, μ and 2μ, and Flux a conductivity of 1.
	Slope, Bulk, Shear, Stretch, Flux [3]float32
	// Element and Faces are those of hex.JumpBound.
	Element float32
	Faces   [3]float32
	// Modes is hex.MomentBound, and Lines says where the moments are that it takes.
	Modes [hex.MaxUnknowns][8]float32
	Lines [8]int
}

type (
	relaxKernel func(r *Relaxation, u Planes[float32], moduli Field[float32], couplings []float32, c *coefficients,
		carry Carry[float32], row, n int)
	boundKernel  func(out, moduli Field[float32], c *coefficients, carry Carry[float32], row, n int)
	energyKernel func(out []float64, u, v Planes[float64], couplings []float64, weight float64, row int)
)

// product is the kernels that compute in float64 on fields of T.
type product[T Float] struct {
	inner func(out Field[T], u Planes[T], moduli Field[float32], couplings []float64, carry Carry[float64], row, n int)
	top   func(out Field[T], carry Carry[float64], row, n int)
}

func (p product[T]) apply(o *Operator, out Field[T], u Planes[T], moduli Field[float32], carry Carry[float64], run Run) {
	if run.Top {
		p.top(out, carry.from(run.Start), o.row, run.Len)
	} else {
		p.inner(out, u.From(run.Start), moduli, o.couplings, carry.from(run.Start), o.row, run.Len)
	}
}

// set is the generated kernels of one physics.
type set struct {
	// relax has a kernel per hex.Detail.
	relax                  []relaxKernel
	relaxTop               func(r *Relaxation, u Planes[float32], carry Carry[float32], row, n int)
	exact                  product[float64]
	mixed                  product[float32]
	jumpBound, momentBound boundKernel
	energy, mutualEnergy   energyKernel
}

var (
	elastic = set{
		relax: []relaxKernel{elasticRelaxUniform, elasticRelaxOctants, elasticRelaxMoments}, relaxTop: elasticRelaxTop,
		exact: product[float64]{elasticExact, elasticExactTop}, mixed: product[float32]{elasticMixed, elasticMixedTop},
		jumpBound: elasticJumpBound, momentBound: elasticMomentBound, energy: elasticEnergy, mutualEnergy: elasticMutualEnergy,
	}
	conduction = set{
		relax: []relaxKernel{conductionRelaxUniform, conductionRelaxOctants, conductionRelaxMoments}, relaxTop: conductionRelaxTop,
		exact: product[float64]{conductionExact, conductionExactTop}, mixed: product[float32]{conductionMixed, conductionMixedTop},
		jumpBound: conductionJumpBound, momentBound: conductionMomentBound, energy: conductionEnergy, mutualEnergy: conductionMutualEnergy,
	}
)

// Operator applies one element's matrix along the planes of one grid. The Fields that its methods take start at the
// run's first node.
type Operator struct {
	*set
	detail       hex.Detail
	row          int
	couplings    []float64
	couplings32  []float32
	coefficients coefficients
	// BoundWeights has, per component, the factor that Bound leaves out.
	BoundWeights []float32
}

func rounded(values []float64) (narrow []float32) {
	for _, value := range values {
		narrow = append(narrow, float32(value))
	}
	return narrow
}

// NewOperator picks the kernels of the element's material. row is the distance between rows of nodes, at least 16.
func NewOperator(e hex.Element, detail hex.Detail, row int) *Operator {
	o := &Operator{detail: detail, row: row, couplings: e.Modal()}
	o.couplings32 = rounded(o.couplings)
	weighted := func(constant float64) (values [3]float32) {
		for axis := range values {
			values[axis] = float32(e.Volume() * e.Slope(axis) * constant)
		}
		return values
	}
	switch material := e.Material.(type) {
	case hex.Elastic:
		o.coefficients = coefficients{Bulk: weighted(material.Lambda), Shear: weighted(material.Mu), Stretch: weighted(2 * material.Mu)}
		o.set = &elastic
	case hex.Conductor:
		o.coefficients = coefficients{Flux: weighted(1)}
		o.set = &conduction
	default:
		panic("kernels: the material has no kernels")
	}
	for axis := range 3 {
		o.coefficients.Slope[axis] = float32(e.Slope(axis))
	}
	o.setBound(e)
	return o
}

func (o *Operator) setBound(e hex.Element) {
	c := &o.coefficients
	if o.detail == hex.Uniform {
		bound := e.JumpBound()
		c.Element = float32(bound.Element)
		copy(c.Faces[:], rounded(bound.Faces[:]))
		o.BoundWeights = rounded(bound.Weights)
		return
	}
	for component, modes := range e.MomentBound(o.detail) {
		copy(c.Modes[component][:], rounded(modes[:]))
		o.BoundWeights = append(o.BoundWeights, 1)
	}
	for mode := range c.Lines {
		c.Lines[mode], _ = o.detail.Source(hex.Product(mode, 0))
	}
}

// Relax computes in float32. Of a uniform element's modulus it takes only the first line.
func (o *Operator) Relax(r *Relaxation, u Planes[float32], moduli Field[float32], carry Carry[float32], run Run) {
	if run.Top {
		o.relaxTop(r, u.From(run.Start), carry.from(run.Start), o.row, run.Len)
	} else {
		o.relax[o.detail](r, u.From(run.Start), moduli, o.couplings32, &o.coefficients, carry.from(run.Start), o.row, run.Len)
	}
}

// Exact sets out to Ku, in float64, for uniform elements. Their modulus is the sum of two lines: its nearest float32, and
// the rest.
func (o *Operator) Exact(out Field[float64], u Planes[float64], moduli Field[float32], carry Carry[float64], run Run) {
	o.exact.apply(o, out, u, moduli, carry, run)
}

// Mixed is Exact for fields that are stored in float32.
func (o *Operator) Mixed(out Field[float32], u Planes[float32], moduli Field[float32], carry Carry[float64], run Run) {
	o.mixed.apply(o, out, u, moduli, carry, run)
}

// Bound sets out to a diagonal matrix that, times BoundWeights, is no less than K. For uniform elements it writes only the
// first line, which serves every component. The moduli of a top run must be zero.
func (o *Operator) Bound(out, moduli Field[float32], carry Carry[float32], run Run) {
	kernel := o.momentBound
	if o.detail == hex.Uniform {
		kernel = o.jumpBound
	}
	kernel(out, moduli, &o.coefficients, carry.from(run.Start), o.row, run.Len)
}

// Energy adds weight·uᵀKu of each element, at a modulus of 1, to out.
func (o *Operator) Energy(out []float64, u Planes[float64], weight float64) {
	o.energy(out, u, u, o.couplings, weight, o.row)
}

// MutualEnergy is Energy for vᵀKu.
func (o *Operator) MutualEnergy(out []float64, u, v Planes[float64], weight float64) {
	o.mutualEnergy(out, u, v, o.couplings, weight, o.row)
}
