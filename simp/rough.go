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

// roughIfAllowed is 0 unless the options leave the solves' accuracy to the run. A line search compares values too closely
// for that, and code of the user's own may do anything.
func (o Options) roughIfAllowed(rough float64) float64 {
	if o.Solver.Tolerance == 0 && !o.NoProjection && (o.Method == OC || o.Method == MMA) && o.newTrace() == nil {
		return rough
	}
	return 0
}

// roughness is that of the current iteration's solves. It is 0 for the first design, whose figure people compare, and for
// any that the run may return.
func (r *run) roughness() float64 {
	mayBeReturned := r.mayReturn(r.iteration)
	if p, ok := r.optimizer.(*program); ok && p.checkIsDue() {
		mayBeReturned = true
	}
	if r.isFirst() || mayBeReturned {
		return 0
	}
	// The designs of a batch must not depend on each other, nor a design on being in one.
	rough := finest
	if r.pace != nil {
		rough = min(max(roughPerProgress*progress(r.results[0].History), finest), roughest)
	}
	if r.Objective != nil || len(r.Constraints) > 0 {
		rough *= limitRefinement
	}
	return r.roughIfAllowed(rough)
}

// isFirst reports whether the current iteration is the first, or the first after a sketch was given up.
func (r *run) isFirst() bool {
	return r.iteration == 1 || r.pace != nil && r.pace.Stage == forming && r.pace.Steps == 0
}

// mayReturn reports whether the run may end on the design of the current iteration or, once the pace has advanced, of the next.
func (r *run) mayReturn(iteration int) bool {
	return r.endsAt(iteration) || r.pace == nil && r.isSharpAt(iteration)
}

// skipsVoid reports whether the floor, which is all the stiffness that void has, is too low for the solves to be held to it.
func (r *run) skipsVoid() bool {
	solver := r.batch.Options()
	return solver.Floor < solver.Tolerance && r.newTrace() == nil
}

// smallGrid is the number of voxels up to which solving the void too costs milliseconds.
const smallGrid = 60_000

// skipsVoidNext is for the next iteration. A small grid gets its void back for the designs that the run may return, so that
// their compliance is an analysis's: beside a slender part, the floor can amount to a thousandth.
func (s *stiffest) skipsVoidNext() bool {
	return s.skipsVoid() && (s.start.Problem.Grid.Voxels() > smallGrid || !s.mayReturn(s.iteration+1))
}
