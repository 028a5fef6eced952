// Package learned is a learned optimizer: small networks that see a design with its strains, and step to a stiffer one.
//
// They are trained through the solver, on problems without designs, and serve any grid, units, supports, loads and budget.
// Builtin returns the model that ships with voxtop.
//
//	half the resolution   even density ─solve→ sketch network ─solve→ sketch network ─solve→ …
//	the problem's grid    … → arrival network → the prediction ─solve→ step network ─solve→ step network → …
//	                                            └ Predict ends here    └ Refine takes one step for each solve
//
// A network gives SIMP's variables, which pass SIMP's filter and a projection that meets the budget. Everything runs on the
// processor.
//
//	model.go     Predict and Refine
//	course.go    the steps from a problem to its design
//	refine.go    the guards of a refinement
//	standard.go  a problem without its units
//	stage.go     a problem on one grid, and its solve
//	design.go    filter, projection, and the gradient of the compliance
//	hinges.go    the price of checkerboards
//	observe.go   what the networks see
//	network.go   their layers
//	store.go     files, and the built-in model
//	train.go     training, with options.go, lesson.go and checkpoint.go
package learned
