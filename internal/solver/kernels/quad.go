package kernels

// Quad is the element of a plane body, with the unknowns u along a row and v across it.
//
// The Hadamard transform of its four corners gives 4·u = u₀ + u₁ξ + u₂η + u₃ξη for ξ, η ∈ [−1, 1], and the same for v.
// But for constant factors, the two stretches and the shear are
//
//	p = u₁ + u₃η,   q = v₂ + v₃ξ,   g = Aspect·(u₂ + u₃ξ) + v₁ + v₃η
//
// and uᵀKu is the mean over the element of
//
//	modulus · (Along·p² + 2·Cross·p·q + Across·q² + Shear·g² + Hourglass[0]·u₃² + Hourglass[1]·v₃²).
//
// Each voxel's modulus counts as if it were all at the voxel's centre. Hourglass makes up for that, and is all that
// incompatible modes change. So an element of many voxels has their exact Galerkin matrix, from the six means of the
// modulus times 1, ξ, η, ξ², ξη and η². The kernels named PlaneCoarse read those, and the others the first alone.
//
// A kernel runs along n elements of one row, and writes to their lowest nodes. The lines of its fields lie row apart.
// carry has four values per element, and takes the forces on the upper corners to the call for the next row.
type Quad[T Float] struct {
	Along, Cross, Across, Shear, Aspect T
	Hourglass                           [2]T
}
