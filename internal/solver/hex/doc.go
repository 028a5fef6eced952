// Package hex holds the mathematics of the box-shaped 8-node element, for any number of unknowns per node.
//
// # The element
//
// With a modulus E(x) and a material's constants C, the element's matrix is the bilinear form
//
//	a(v, u) = ∫ E(x) · Σ ∂ⱼvᵢ · C[i,j,k,l] · ∂ₗuₖ dx
//
// where i and k run over a node's unknowns, and j and l over the axes. Elasticity has three unknowns, and conduction
// one. The integral is exact, which on a box equals 2×2×2 Gauss points.
//
// # Corners and modes
//
// Both are 3-bit numbers in which bit a belongs to axis a. A corner's bit says that it is on the upper side:
//
//	  6───────7      z
//	 ╱│      ╱│      │ y
//	4───────5 │      │╱
//	│ 2─────│─3      └── x
//	│╱      │╱
//	0───────1
//
// A mode's bit says that the corner values are differenced along that axis, not summed. This is the Hadamard
// transform, and it gives the coefficients of the trilinear field in the local coordinates ξ, η, ζ ∈ [-1, 1]:
//
//	8·u = û₀ + û₁ξ + û₂η + û₃ξη + û₄ζ + û₅ξζ + û₆ηζ + û₇ξηζ
//
// These monomials are orthogonal. So of the 24×24 entries of a uniform elastic element only 45 are left, and of a
// conductor's 8×8 only 7; see Couplings.
//
// # Moments
//
// A derivative of a monomial is another monomial. The matrix of an element whose modulus varies inside it therefore
// depends only on the means of E·ξᵃηᵇζᶜ, of which 23 occur. A coarse element that stores these moments has the exact
// Galerkin matrix PᵀKP of the elements inside it, in 23 numbers where the matrix has 300.
package hex
