// Package optim minimises smooth functions under constraints. It knows nothing of voxels.
//
// A Problem has a Space of named, bounded variables, an objective, and constraints c(x) ≤ 0 or c(x) = 0. The methods
// are made for millions of variables with few dense constraints: their time and memory grow linearly with the
// variables. Each reports multipliers and KKT residuals, and can restart from a checkpoint.
//
// # Reading the source
//
// Start at Run.Step. Every method works on the scaled problem of model.go, where ranges and slopes are near 1, and all
// tuned constants are in those units.
//
//	InteriorPoint  interior.go lowers the barrier, search.go finds a step's length, refine.go uses true Hessians
//	TrustRegion    region.go
//	both of these  barrier.go, newton.go, curvature.go
//	MMA, GCMMA     mma.go approximates the problem, and dual.go solves the approximation
package optim
