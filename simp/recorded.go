package simp

import "github.com/voxtop/voxtop/voxel"

// For returns the options as they apply to one problem: where RecordedBudget takes effect, it becomes a Volume.
func (o Options) For(p *voxel.Problem) Options {
	if o.RecordedBudget && !o.hasBudget() {
		o.Volume = p.Budget
	}
	o.RecordedBudget = false
	return o
}

// Budgeted returns a copy of a problem whose Budget is the one that a run with these options has, or 0 if it has none.
// The copy shares the problem's slices.
func (o Options) Budgeted(p *voxel.Problem) (*voxel.Problem, error) {
	budget, err := o.withDefaults().budget(p)
	if err != nil {
		return nil, err
	}
	budgeted := *p
	budgeted.Budget = budget
	return &budgeted, nil
}
