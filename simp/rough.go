package simp

// A step needs its solve only to a fraction of the change that the step itself makes: Amir, Stolpe and Sigmund (2010),
// Struct. Multidiscip. Optim. 42, 55. These are shares of fᵀu; see fem.Batch.SetRough.
const (
	// roughPerProgress is that fraction, between roughest and finest.
	roughPerProgress = 0.1
	roughest         = 1e-3
	finest           = 1e-4
	// limitRefinement makes up for a limit's being on the displacements, whose error is the root of the energy's.
	limitRefinement = 1e-2
)

// mayBeRough reports whether the options leave the solves' accuracy to the run. A line search compares values too closely
// for that, and code of the user's own may do anything.
func (o Options) mayBeRough() bool {
	return o.Solver.Tolerance == 0 && !o.NoProjection && (o.Method == OC || o.Method == MMA) && o.newTrace() == nil
}

// roughness is that of the current iteration's solves. It is 0 for the first design, whose figure people compare, and for
// any that the run may return.
func (r *run) roughness() float64 {
	mayBeReturned := r.isLast() || r.pace == nil && r.isSharp()
	if p, ok := r.optimizer.(*program); ok && p.checkIsDue() {
		mayBeReturned = true
	}
	if r.isFirst() || mayBeReturned || !r.mayBeRough() {
		return 0
	}
	// The designs of a batch must not depend on each other, nor a design on being in one.
	rough := finest
	if r.pace != nil {
		rough = min(max(roughPerProgress*progress(r.results[0].History), finest), roughest)
	}
	if r.Objective != nil || len(r.Constraints) > 0 {
		return limitRefinement * rough
	}
	return rough
}

// isFirst reports whether the current iteration is the first, or the first after a sketch was given up.
func (r *run) isFirst() bool { return r.iteration == 1 || r.pace != nil && r.pace.Stage == forming && r.pace.Steps == 0 }

// skipsVoid reports whether the floor, which is all the stiffness that void has, is too low for the solves to be held to it.
func (r *run) skipsVoid() bool {
	solver := r.batch.Options()
	return solver.Floor < solver.Tolerance && r.newTrace() == nil
}
