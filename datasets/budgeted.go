package datasets

import (
	"iter"

	"github.com/voxtop/voxtop/voxel"
)

// WithBudget gives every problem the same budget, or none for 0.
func (d *Dataset) WithBudget(budget float64) *Dataset {
	return &Dataset{d.ids, func(wanted func(int) bool) iter.Seq2[int, loader] {
		return func(yield func(int, loader) bool) {
			for i, load := range d.stream(wanted) {
				if !yield(i, withBudget(load, budget)) {
					return
				}
			}
		}
	}}
}

func withBudget(load loader, budget float64) loader {
	return func() (voxel.Design, error) {
		design, err := load()
		if err == nil && design.Problem != nil {
			design.Problem = new(*design.Problem)
			design.Problem.Budget = budget
		}
		return design, err
	}
}
