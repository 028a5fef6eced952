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
	"github.com/voxtop/voxtop/internal/device/machine"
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
	if len(starts) > 1 && (slices.ContainsFunc(starts, options.isOpenEnded) || slices.ContainsFunc(starts, options.withDefaults().isPackable)) {
		return runSideBySide(ctx, starts, options)
	}
	r := &run{Options: options.withDefaults(), ctx: ctx, tight: options.NoProjection && options.Solver.Tolerance == 0}
	if slices.ContainsFunc(starts, options.isOpenEnded) {
		r.pace = &pace{Stage: forming, Sharpness: r.StartSharpness}
		r.sharpest = cmp.Or(options.Sharpness, 2*r.Sharpness)
	}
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
			err = cmp.Or(r.loosen(), r.iterate())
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

// loosen gives up the tight default tolerance.
func (r *run) loosen() error {
	r.tight = false
	err := r.batch.SetOptions(r.solver(false))
	if r.stiffest != nil {
		r.stiffest.rebuild()
	}
	return err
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
	// stiffest, unless nil, stands in for field and optimizer. pace is nil on the fixed schedule.
	stiffest *stiffest
	pace     *pace
	// sharpest is the β to which a pace may go on: twice the default, or the one that was given.
	sharpest float64
	loss     criteria.Criterion
	reported criteria.ComplianceJoule
	budgets  []float64
	mirrors  mirrors
	// sparesMaterial says that, under a minimum size, the objective depends on the shape alone.
	sparesMaterial bool
	iteration      int
	// overtime is the iterations that were added for the part to meet its limits, or for a sketch that did not hold.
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
	// settings is the hash in the checkpoint, and empty for a run without one. cold is that of EarlierRun.
	settings, cold string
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
	if r.skipsVoid() {
		r.batch.SkipVoid()
	}
	for i, start := range starts {
		budget, err := r.budget(start.Problem)
		err = cmp.Or(err, r.checkMemory(start.Problem, machine.Memory()))
		if err == nil && start.Density != nil {
			err = start.Validate()
		}
		if err != nil {
			return err
		}
		if r.Objective == nil && len(r.Constraints) == 0 {
			r.results[i].expected = budget
		}
		r.budgets = append(r.budgets, budget)
	}
	r.chooseSturdiness(problems[0])
	for _, result := range r.results {
		result.notes = r.WarningsFor(result.Problem)
	}
	if r.Objective == nil && len(r.Constraints) == 0 && !r.NoProjection && r.Transform == nil {
		r.mirrors = findMirrors(starts)
	}
	if r.isPackable(starts[0]) {
		r.stiffest = &stiffest{run: r, start: starts[0]}
		return nil
	}
	return r.prepareGraph(starts)
}

func (r *run) prepareGraph(starts []voxel.Design) (err error) {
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
		variables = append(variables, initialVariables(start, r.budgets[i]))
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

// firstVariable gives a free voxel's.
func firstVariable(start voxel.Design, budget float64) func(voxel int) float64 {
	if start.Density != nil {
		return func(voxel int) float64 { return max(startFloor, start.Density[voxel]) }
	}
	p, uniform := start.Problem, 0.5
	if budget > 0 {
		uniform = min(1, (budget-p.Share(voxel.Solid))/max(p.Share(voxel.Free), 1e-300))
	}
	return func(int) float64 { return uniform }
}

func initialVariables(start voxel.Design, budget float64) []float64 {
	variable := firstVariable(start, budget)
	x := make([]float64, len(start.Problem.Roles))
	for i, role := range start.Problem.Roles {
		if role == voxel.Free {
			x[i] = variable(i)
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
	r.optimizer, r.field, r.batch, r.stiffest = nil, nil, nil, nil
}
