package simp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Run optimizes a problem from a uniform start.
func Run(ctx context.Context, problem *voxel.Problem, options Options) (*Result, error) {
	results, err := RunBatch(ctx, []voxel.Design{{Problem: problem}}, options)
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

// RunBatch optimizes problems of one shape in step, which is what fills a GPU. Each starts from its density or, where
// that is nil, from a uniform one.
func RunBatch(ctx context.Context, starts []voxel.Design, options Options) (results []*Result, err error) {
	defer backend.Recover(&err)
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options.tracing.wanted = options.tracing.wanted || options.Checkpoint != ""
	if options.Method == "" && options.Objective == nil && options.Filter.Kind != SensitivityFilter && slices.ContainsFunc(starts, hasBodyLoad) {
		if len(starts) > 1 {
			return runEach(ctx, starts, options)
		}
		// OC assumes that more material always helps, which is not so under its own weight.
		options.Method = MMA
	}
	if len(starts) > 1 && options.withDefaults().stepsAlone() {
		return runEach(ctx, starts, options)
	}
	r := &run{Options: options.withDefaults(), ctx: ctx, tight: options.NoProjection && options.Solver.Tolerance == 0}
	defer r.close()
	if err := r.begin(options, starts); err != nil {
		return nil, err
	}
	for r.goesOn() {
		if err := cmp.Or(r.saveIfDue(ctx), ctx.Err()); err != nil {
			return nil, err
		}
		r.iteration++
		err := r.iterate()
		if r.tight && errors.Is(err, fem.ErrNotConverged) {
			r.tight = false
			err = cmp.Or(r.batch.SetOptions(r.solver(false)), r.iterate())
		}
		if errors.Is(err, ErrInfeasible) {
			return nil, err
		} else if err != nil {
			return nil, fmt.Errorf("iteration %d: %w", r.iteration, err)
		}
	}
	// The optimizer's memory is free for the check.
	r.close()
	for _, result := range r.results {
		if result.Density != nil {
			err = cmp.Or(err, r.finishPart(result))
		}
	}
	return r.results, err
}

// last is the iteration with which the run ends, unless it settles sooner.
func (r *run) last() int { return r.Iterations + r.overtime }

func (r *run) goesOn() bool {
	if r.tracing.stopAfter > 0 && r.iteration == r.tracing.stopAfter {
		return false
	}
	return slices.ContainsFunc(r.results, func(result *Result) bool { return result.Density == nil })
}

func hasBodyLoad(d voxel.Design) bool {
	return slices.ContainsFunc(d.Problem.Cases, voxel.LoadCase.HasBodyLoad)
}

// runEach is for methods that step one design at a time.
func runEach(ctx context.Context, starts []voxel.Design, options Options) (results []*Result, err error) {
	options.Checkpoint = ""
	for i := range starts {
		result, err := RunBatch(ctx, starts[i:i+1], options)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", starts[i].Problem.Name, err)
		}
		results = append(results, result...)
	}
	return results, nil
}

const stressAdvice = "for the stress of a grey design, use relaxed_stress, or the parameter regardless"

// An optimizer owns the variables.
type optimizer interface {
	// density builds the graph from the variables.
	density() *tensor.Tensor
	variables() *tensor.Tensor
	// update steps, and returns how far each design's variables moved at most.
	update(designs *criteria.Designs, objective, volume *tensor.Tensor) ([]float64, error)
	// tensors and numbers are all that update carries over. A checkpoint overwrites the tensors in place.
	tensors() []*tensor.Tensor
	numbers() []float64
	setNumbers(values []float64)
	close()
}

type run struct {
	Options
	ctx       context.Context
	batch     *fem.Batch
	field     *Field
	optimizer optimizer
	loss      criteria.Criterion
	reported  criteria.ComplianceJoule
	budgets   []float64
	mirrors   mirrors
	// sparesMaterial says that, under a minimum size, the objective depends on the shape alone.
	sparesMaterial bool
	iteration      int
	// overtime is the iterations that were added for the part to meet its limits.
	overtime int
	// sturdy says that the run has chosen its minimum size itself; see chooseSturdiness.
	sturdy bool
	// unguarded says that the run goes on from a checkpoint that has no guard.
	unguarded bool
	// tight says that the tight default tolerance is in force.
	tight bool
	// steepness is 0, or the largest slope of the volume through a Transform, in voxels per unit of a variable.
	steepness float64
	saved     time.Time
	// settings is the hash in the checkpoint, and empty for a run without one.
	settings string
	// results get their density when they are finished.
	results []*Result
}

func (r *run) prepare(starts []voxel.Design) (err error) {
	var problems []*voxel.Problem
	for _, start := range starts {
		problems = append(problems, start.Problem)
		r.results = append(r.results, &Result{Design: voxel.Design{Problem: start.Problem}, HistoryOf: historyOf(start.Problem)})
	}
	if r.batch, err = fem.NewBatch(r.Device, problems, r.solver(r.tight)); err != nil {
		return err
	}
	r.chooseSturdiness(problems[0])
	if r.field, err = r.newField(); err != nil {
		return err
	}
	r.field.transform = r.Transform
	stiffness := criteria.GeneralCompliance{}
	if r.WorstCase {
		stiffness.Cases = criteria.SmoothWorstCase
		r.reported.Cases = criteria.WorstCase
	}
	if r.loss, err = criteria.AsLoss(cmp.Or[criteria.Criterion](r.Objective, stiffness)); err != nil {
		return err
	}
	if r.loss, err = r.lossForMinSize(r.loss); err != nil {
		return err
	}
	var variables [][]float64
	for i, start := range starts {
		budget, err := r.budget(start.Problem)
		if err == nil && start.Density != nil {
			err = start.Validate()
		}
		if err != nil {
			return err
		}
		if r.Objective == nil && len(r.Constraints) == 0 {
			r.results[i].expected = budget
		}
		r.results[i].notes = r.WarningsFor(start.Problem)
		r.budgets = append(r.budgets, budget)
		variables = append(variables, initialVariables(start, budget))
	}
	if r.Objective == nil && len(r.Constraints) == 0 && !r.NoProjection && r.Transform == nil {
		r.mirrors = findMirrors(starts)
	}
	x := r.batch.Density(variables...)
	defer x.Free()
	switch {
	case r.Method == OC:
		r.optimizer = &optimalityCriteria{run: r, x: tensor.Variable(x)}
	case r.Method.takesConstraints():
		r.optimizer, err = newProgram(r, x)
	default:
		r.optimizer, err = newDescent(r, x)
	}
	return err
}

// startFloor lets material grow where a given start has none; multiplicative steps never leave zero.
const startFloor = 0.02

func initialVariables(start voxel.Design, budget float64) []float64 {
	p, uniform := start.Problem, 0.5
	if budget > 0 {
		uniform = min(1, (budget-p.Share(voxel.Solid))/max(p.Share(voxel.Free), 1e-300))
	}
	x := make([]float64, len(p.Roles))
	for i, role := range p.Roles {
		switch {
		case role != voxel.Free:
		case start.Density == nil:
			x[i] = uniform
		default:
			x[i] = max(startFloor, start.Density[i])
		}
	}
	return x
}

func (r *run) close() {
	if r.optimizer != nil {
		r.optimizer.close()
	}
	if r.field != nil {
		r.field.Close()
	}
	if r.batch != nil {
		r.batch.Close()
	}
	r.optimizer, r.field, r.batch = nil, nil, nil
}

func (r *run) iterate() error {
	designs := criteria.NewDesigns(r.ctx, r.batch, r.optimizer.density(), criteria.Options{})
	defer designs.Release()
	compliance, err := r.compliances(designs)
	if err != nil {
		return err
	}
	objective, err := designs.Evaluate(r.loss)
	if err != nil {
		return err
	}
	volume, err := graphMeasure("", r.volume).value(designs, r.optimizer.variables())
	if err != nil {
		return err
	}
	if err := r.report(designs, compliance, objective.Float64s(), volume.Float64s()); err != nil {
		return err
	}
	var changes []float64
	if r.iteration < r.last() {
		if err := r.measureSteepness(volume); err != nil {
			return err
		}
		changes, err = r.optimizer.update(designs, objective, volume)
	} else if p, ok := r.optimizer.(*program); ok {
		err = cmp.Or(p.judge(designs))
	}
	if err != nil {
		return err
	}
	sharp := r.NoProjection || r.sharpness(r.iteration) == r.Sharpness
	for i, result := range r.results {
		if result.Density == nil && (changes == nil || sharp && changes[i] < *r.Change) {
			result.Density = densityOf(designs, i)
			result.Underpinned = designs.Underpinned().Float64s()[i] == 1
			if result.Values, err = r.values(designs, i); err != nil {
				return err
			}
			if err := r.checkTransformedBudget(i); err != nil {
				return err
			}
		}
	}
	return nil
}

func densityOf(designs *criteria.Designs, i int) []float64 {
	all := designs.Density().Detached()
	defer all.Free()
	return raw.Read(tensor.Clamp(tensor.Slice(all, 0, i, i+1), 0, 1))
}

func (r *run) report(designs *criteria.Designs, compliance, objective, volume []float64) error {
	for i, result := range r.results {
		if result.Density != nil {
			continue
		}
		if !vec.Finite(objective[i]) {
			return errors.New("the objective has no finite value; " + stressAdvice)
		}
		r.traceIteration(designs, i, objective[i])
		result.History = append(result.History[:r.iteration-1], compliance[i])
		result.SolverIterations += designs.Solved().Iterations()
		if r.OnStep == nil {
			continue
		}
		err := r.OnStep(Step{
			Problem: result.Problem, Iteration: r.iteration, Iterations: r.last(), Sharpness: r.sharpness(r.iteration),
			Compliance: compliance[i], Objective: objective[i], VolumeFraction: volume[i],
			Density: func() []float64 { return densityOf(designs, i) },
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// largestChange is, per design, the largest difference between two constants.
func largestChange(before, after *tensor.Tensor) []float64 {
	return raw.Read(tensor.Max(tensor.Abs(tensor.Sub(after, before)), 1, 2, 3))
}

// gradient is that of the sum of y by x. The caller frees it.
func gradient(y, x *tensor.Tensor) (*tensor.Tensor, error) {
	grads, err := tensor.Gradients(y, nil, x)
	if err != nil {
		return nil, err
	}
	return grads[0], nil
}
