package hex

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A smoother divides by a diagonal matrix D with uᵀKu ≤ uᵀDu for every u. The eigenvalues of D⁻¹K then lie in [0, 1], and
// none has to be estimated. The bounds of this file hold for any moduli, and take a few operations per node.

// JumpBound is for uniform elements. For component c of a node,
//
//	D = Weights[c]·(Element·Σ E + Σ Faces[a]·|E − E′|)
//
// where the first sum is over the node's 8 elements, and the second over the 12 faces between them, each across an axis a.
type JumpBound struct {
	Weights []float64
	Element float64
	Faces   [3]float64
}

// splitSteps is how finely JumpBound searches for α, from 0 to λ.
const splitSteps = 4

// JumpBound splits the matrix in two.
//
// An elastic element is stiffest when it swells, but in a uniform body its neighbours cannot all swell too. The matrix N of
// ∫ (div u)² − ∇u:∇uᵀ captures that: it is an integral over the element's faces, which cancels between equal neighbours.
// So K − α·N is bounded element by element, and α·N face by face. On cubes, α = λ gives the largest eigenvalue of a uniform
// body exactly, which the sums of a row's magnitudes overstate by about 60%.
func (e Element) JumpBound() JumpBound {
	k := e.Matrix()
	diagonal := make([]float64, e.Size())
	for i := range diagonal {
		diagonal[i] = k[i*e.Size()+i]
	}
	best := JumpBound{Weights: diagonal[:e.Unknowns()], Element: largestEigenvalue(k, diagonal)}
	material, elastic := e.Material.(Elastic)
	if !elastic {
		return best
	}
	surface, rest := e.surfaceMatrix(), make(Matrix, len(k))
	for step := 1; step <= splitSteps; step++ {
		alpha := material.Lambda * float64(step) / splitSteps
		floats.AddScaledTo(rest, k, -alpha, surface)
		bound := JumpBound{Weights: best.Weights, Element: largestEigenvalue(rest, diagonal)}
		for axis := range bound.Faces {
			bound.Faces[axis] = math.Abs(alpha) * e.faceEigenvalue(axis, best.Weights)
		}
		if bound.onSurface() < best.onSurface() {
			best = bound
		}
	}
	return best
}

// onSurface is the bound per element on a flat surface of the body, as a mean over the axes.
func (b JumpBound) onSurface() float64 { return b.Element + floats.Sum(b.Faces[:])/3 }

// surfaceMatrix is N. Its second term is its first with the two components swapped.
func (e Element) surfaceMatrix() Matrix {
	swelling := Element{Edges: e.Edges, Material: Elastic{Lambda: 1}}.Matrix()
	n := make(Matrix, len(swelling))
	for i := range n {
		row, column := i/e.Size(), i%e.Size()
		shift := column%3 - row%3
		n[i] = swelling[i] - swelling[(row+shift)*e.Size()+column-shift]
	}
	return n
}

// faceEigenvalue is the largest of one face's part of N, over the weights. Its mode moves the face along its normal, and
// stretches it along both of its own axes.
func (e Element) faceEigenvalue(normal int, weights []float64) float64 {
	first, second := (normal+1)%3, (normal+2)%3
	stretches := math.Hypot(e.Edges[second]/math.Sqrt(weights[first]), e.Edges[first]/math.Sqrt(weights[second]))
	return stretches / (4 * math.Sqrt(weights[normal]))
}

// MomentBound is for elements whose modulus varies. An element adds to component c at a corner
//
//	D = Σ Sign(corner, mode)·bound[c][mode]·(the moment of that mode's monomial)
//
// Octants are the sum of eight mirror images of one piece, each of which is bounded by itself. Any other element is no
// stiffer than if its material were shared out to its corners by the shape functions, since the energy at a point is
// convex along each axis. Its pieces are those corners.
func (e Element) MomentBound(detail Detail) [][8]float64 {
	// centre is the mean of each coordinate over the uppermost piece.
	centre := 1.0
	if detail == Octants {
		centre = 0.5
	}
	piece := make(Matrix, e.Size()*e.Size())
	for m, matrix := range e.PerStored(detail) {
		powers := detail.Stored()[m]
		floats.AddScaled(piece, math.Pow(centre, float64(powers[0]+powers[1]+powers[2])), matrix)
	}
	sums := make([]float64, e.Size())
	for row := range sums {
		sums[row] = floats.Norm(piece[row*e.Size():][:e.Size()], 1)
	}
	scale := largestEigenvalue(piece, sums) / 8
	bound := make([][8]float64, e.Unknowns())
	for row, sum := range sums {
		for mode := range 8 {
			powers := Product(mode, 0)
			moment := math.Pow(centre, float64(powers[0]+powers[1]+powers[2]))
			bound[row%e.Unknowns()][mode] += Sign(row/e.Unknowns(), mode) * scale * sum / moment
		}
	}
	return bound
}

// largestEigenvalue is that of D⁻¹K. Rows whose entry of D is zero are left out.
func largestEigenvalue(k Matrix, diagonal []float64) float64 {
	const roundingZero = 1e-12
	least := roundingZero * floats.Max(diagonal)
	scaled := mat.NewSymDense(len(diagonal), nil)
	for i, value := range k {
		row, column := i/len(diagonal), i%len(diagonal)
		if diagonal[row] > least && diagonal[column] > least {
			scaled.SetSym(row, column, value/math.Sqrt(diagonal[row]*diagonal[column]))
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(scaled, false) {
		return math.NaN()
	}
	return floats.Max(eigen.Values(nil))
}
