// Package multigrid solves a voxel body on the CPU: conjugate gradients, with a matrix-free geometric multigrid cycle
// as the preconditioner. It works for any element of package hex.
//
// The pairing is that of Amir, Aage and Lazarov (2014), Struct. Multidiscip. Optim. 49, 815. For multigrid itself, see
// Briggs, Henson and McCormick (2000), A Multigrid Tutorial.
//
//	solver.go     conjugate gradients
//	cycle.go      the preconditioner
//	hierarchy.go  the levels' supports and operators
//	transfer.go   moving vectors between levels, and moduli (average.go)
//	direct.go     the last level, and the stiff part (stiff.go)
//	passes.go     the loops over a level, and their threads
//	plan.go       all that does not depend on the moduli
//	layout.go     the numbers of the nodes
//	packing.go    which of them are stored, and each thread's view of them (scratch.go)
//	voxels.go     the caller's fields of voxels, and of nodes (fields.go)
//
// # Units
//
// Inside, the shortest edge and the body's modulus are 1, so that float32 neither overflows nor underflows in any
// user's units. Both an elastic and a conducting element's matrix grow in proportion to its size, so the true matrix
// is Solver.unit times ours, and a solution is stored times that unit.
package multigrid
