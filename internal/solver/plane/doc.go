// Package plane solves a plane body on the CPU, with two unknowns per node: conjugate gradients, preconditioned by a
// multigrid cycle or, where that is cheaper, by a factorisation.
//
// Its callers see a slab of voxels, one deep. This package solves for the mean of the slab's two layers of nodes, which
// is the whole solution if both layers have the same loads. kernels.Quad describes the element.
//
//	solver.go     conjugate gradients
//	strategy.go   which level is solved exactly, and when a slow solve gets more
//	cycle.go      the preconditioner
//	level.go      the levels and their operators
//	springs.go    supports on coarse levels
//	direct.go     exact solves on a level, or on its stiff part, in the order of order.go
//	passes.go     the loops over a level, and their threads
//	element.go    the element's constants and matrices
//	fields.go     from and to the caller's arrays
//	layout.go     memory
//
// # Units
//
// Inside, the modulus and the thickness are 1, and a plane element's matrix does not depend on its size. A load is that
// of one layer, so the true matrix is Solver.unit, half of the modulus times the thickness, times ours. A solution is
// stored times that unit.
package plane
