// Package packed takes the steps of the commonest optimization, the least compliance by optimality criteria, on the processor.
//
// They are those that package simp takes on the tensor graph, and a test there holds the two together. But the graph keeps
// fifteen arrays the size of the grid, and passes over each. Here there are four, which hold the design space alone, and the
// chain rule is written out:
//
//	variables x ─filter→ x̃ ─projection→ ρ ─law→ moduli ─solve→ compliance C
//	∂C/∂x = filterᵀ(−energy · law′(ρ) · ρ′),   ∂V/∂x = filterᵀ(ρ′)
//
// A voxel may also be partly free, solid and void, which lets a coarser grid stand in for a problem.
//
//	design.go   a design and its solve
//	step.go     the step of optimality criteria
//	filter.go   the filter
//	layout.go   memory
//	coarsen.go  the coarser grid, and the way back from it
package packed
