package simp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// GradientCheck compares one gradient with central differences.
type GradientCheck struct {
	Name string `json:"name"`
	// RelativeError is the largest difference, relative to the largest slope.
	RelativeError float64 `json:"relative_error"`
}

// CheckGradients checks the objective, the budget and each constraint, through filter, projection and solve. It takes
// random grey variables, drawn by the seed, and by default a solver tolerance of 1e-9.
func CheckGradients(ctx context.Context, problem *voxel.Problem, options Options) (checks []GradientCheck, err error) {
	defer backend.Recover(&err)
	if err := options.Validate(); err != nil {
		return nil, err
	}
	if options.Filter.Kind == SensitivityFilter {
		return nil, errors.New("the sensitivity filter gives no true gradient; check with another filter")
	}
	r := &run{Options: options.withDefaults(), ctx: ctx, tight: true}
	r.keepsToGraph = true
	r.iteration, r.Sharpness = r.Iterations, min(r.Sharpness, 4)
	defer r.close()
	if err := r.prepare([]voxel.Design{{Problem: problem}}); err != nil {
		return nil, err
	}
	limits, err := r.limits()
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(r.Seed, 0))
	values := make([]float64, len(problem.Roles))
	for i := range values {
		values[i] = 0.4 + 0.4*random.Float64()
	}
	x := tensor.Variable(r.batch.Density(values))
	defer x.Free()
	for _, l := range slices.Insert(limits, 0, limit{measure: measureOf(r.loss)}) {
		var designs *criteria.Designs
		worst, err := tensor.CheckGradient(func() (*tensor.Tensor, error) {
			if designs != nil {
				designs.Release()
			}
			designs = criteria.NewDesigns(ctx, r.batch, r.physical(x), criteria.Options{})
			return l.value(designs, x)
		}, []*tensor.Tensor{x}, tensor.Check{Step: 1e-3, Entries: 6, Seed: r.Seed})
		designs.Release()
		if cmp.Or(err, ctx.Err()) != nil {
			return nil, cmp.Or(err, ctx.Err())
		}
		if worst == 0 {
			return nil, fmt.Errorf("%s does not change with the design, so its gradient cannot be checked", l.name)
		}
		checks = append(checks, GradientCheck{l.name, worst})
	}
	return checks, nil
}
