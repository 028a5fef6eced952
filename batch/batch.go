// Package batch optimizes many problems on many cores, cards or machines, and survives being killed.
//
// Each result is written atomically as soon as it is finished. A rerun skips finished work, resumes a long problem
// from its checkpoint, and refuses to replace a result that has other settings.
package batch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Options configures Run.
type Options struct {
	// Folder gets <id>.npz and <id>.png.
	Folder string
	// SIMP is for every problem that is not in PerProblem.
	SIMP       simp.Options
	PerProblem map[string]simp.Options
	// BudgetsOfUnsolved turns simp.Options.RecordedBudget on for the samples that have no design.
	BudgetsOfUnsolved bool
	// Start, unless nil, gives the design that a problem starts from. A model's Predict fits.
	Start func(ctx context.Context, p *voxel.Problem) (voxel.Design, error)
	// Overwrite replaces results and checkpoints that have other settings.
	Overwrite bool
	// Inputs lists files that no export may replace even then, such as the STL that a problem came from.
	Inputs     []string
	NoPictures bool
	// Exports lists formats of package export, in which each design is written too.
	Exports []string
	// Animate writes <id>.gif of the iterations that this process ran, and <id>.history.png.
	Animate bool
	// Snapshots, unless 0, writes every so many iterations' design to the dataset Folder/snapshots.
	Snapshots int
	// Devices defaults to the CPU. Memory is the budget in bytes, by default half of the machine's.
	Devices []tensor.Device
	Memory  int64
	// Queue, unless its URL is empty, has the problems solved by Work, elsewhere. It takes no criterion or transform of
	// the user's own.
	Queue Queue
	// CheckpointEvery defaults to a minute.
	CheckpointEvery time.Duration
	// OnStep may be called concurrently. OnOutcome is called once per sample, and calls do not overlap.
	OnStep    func(simp.Step)
	OnOutcome func(Outcome)
}

// Outcome is what became of one sample.
type Outcome struct {
	ID string
	// Err says why there is no result.
	Err error
	// Skipped says that an earlier run had finished it.
	Skipped        bool
	VolumeFraction float64
	datasets.Record
}

// ErrOtherRun is wrapped by the error of a sample whose file would have to be replaced.
var ErrOtherRun = fmt.Errorf("a file from another problem or other settings %w", atomicfile.ErrExists)

// simpBytesPerVoxel is a little above what docs/performance.md measures.
const simpBytesPerVoxel = 300

// Run optimizes every problem of a dataset, and returns the outcomes ordered by id. Its error says that the whole
// batch stopped early, because it was cancelled or could not write; the outcomes until then still hold.
func Run(ctx context.Context, dataset *datasets.Dataset, options Options) ([]Outcome, error) {
	r, err := newRunner(options)
	if err != nil {
		return nil, err
	}
	r.isLarge = dataset.Len() > fewProblems
	if r.Queue.URL != "" {
		err = r.submitAll(ctx, dataset)
		return r.sorted(), err
	}
	err = stream.Job{
		Devices: r.Devices, Memory: r.Memory, BytesPerVoxel: simpBytesPerVoxel, Work: r.work, Fail: r.fail,
		Alone: func(id string) bool { _, own := r.PerProblem[id]; return own },
	}.Run(ctx, dataset)
	return r.sorted(), err
}

type runner struct {
	Options
	mutex    sync.Mutex
	outcomes []Outcome
	// isLarge says that there are more than a few problems.
	isLarge bool
	// films holds an *export.Animation per running id.
	films sync.Map
}

// Validate checks all that does not depend on the problems.
func (o Options) Validate() error {
	if o.Queue.URL != "" && (o.Animate || o.Snapshots != 0) {
		return errors.New("a queue returns final designs only, so it gives no animation and no snapshots")
	}
	if o.Queue.URL != "" {
		for _, options := range append(slices.Collect(maps.Values(o.PerProblem)), o.SIMP) {
			if err := checkSendable(options); err != nil {
				return err
			}
		}
	}
	for _, format := range o.Exports {
		if err := (export.Options{}).Validate(format); err != nil {
			return err
		}
	}
	return o.SIMP.Validate()
}

func newRunner(options Options) (*runner, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	atomicfile.Sweep(options.Folder)
	return &runner{Options: options}, os.MkdirAll(options.Folder, 0o755)
}

func (r *runner) record(outcome Outcome) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.outcomes = append(r.outcomes, outcome)
	if r.OnOutcome != nil {
		r.OnOutcome(outcome)
	}
}

func (r *runner) fail(id string, err error) {
	r.films.Delete(id)
	r.record(Outcome{ID: id, Err: err})
}

func (r *runner) sorted() []Outcome {
	return slices.SortedFunc(slices.Values(r.outcomes), func(a, b Outcome) int { return datasets.CompareIDs(a.ID, b.ID) })
}

// A task is a problem with its start and settings.
type task struct {
	start       voxel.Design
	options     simp.Options
	fingerprint string
}

// plan returns the task for a sample, or the outcome if an earlier run has finished it. The task's problem has the run's
// budget, and so passes it on to a model, the snapshots and the result.
func (r *runner) plan(ctx context.Context, device tensor.Device, sample voxel.Design) (t task, finished *Outcome, err error) {
	p := sample.Problem
	options, own := r.PerProblem[p.Name]
	if !own {
		options = r.SIMP
	}
	options.Device = device
	if r.BudgetsOfUnsolved && sample.Density == nil {
		options.RecordedBudget = true
	}
	options = options.For(p)
	if err := checkInput(p, options); err != nil {
		return t, nil, err
	}
	if p, err = options.Budgeted(p); err != nil {
		return t, nil, err
	}
	t = task{start: voxel.Design{Problem: p}, options: options}
	if r.Start != nil {
		if t.start, err = r.Start(ctx, p); err != nil {
			return t, nil, err
		}
	}
	t.fingerprint = options.Fingerprint(t.start)
	finished, err = r.finished(ctx, t)
	return t, finished, err
}

func (r *runner) work(ctx context.Context, device tensor.Device, designs []voxel.Design) error {
	var tasks []task
	var outcomes []Outcome
	for _, d := range designs {
		t, finished, err := r.plan(ctx, device, d)
		switch {
		case err != nil:
			return err
		case finished != nil:
			outcomes = append(outcomes, *finished)
		default:
			tasks = append(tasks, t)
		}
	}
	if tasks != nil {
		results, err := r.optimize(ctx, device, tasks)
		if err != nil {
			return err
		}
		for _, result := range results {
			outcome, err := r.store(ctx, result)
			if err != nil {
				return stream.Stop(err)
			}
			outcomes = append(outcomes, outcome)
		}
	}
	for _, outcome := range outcomes {
		r.record(outcome)
	}
	return nil
}

func (r *runner) optimize(ctx context.Context, device tensor.Device, tasks []task) ([]datasets.Result, error) {
	options := tasks[0].options
	if slices.ContainsFunc(tasks, func(t task) bool { return t.options.Volume != options.Volume }) {
		// Recorded budgets are all that can differ within a card's batch.
		options.Volume = 0
		options.RecordedBudget = true
	}
	options.Device, options.OnStep = device, r.step
	options.Checkpoint = r.path(tasks[0].start.Problem.Name, checkpointSuffix)
	options.CheckpointEvery = r.CheckpointEvery
	results, err := solve(ctx, tasks, options)
	if errors.Is(err, simp.ErrOtherRun) && r.Overwrite {
		if err = os.Remove(options.Checkpoint); err == nil {
			results, err = solve(ctx, tasks, options)
		}
	}
	switch {
	case errors.Is(err, simp.ErrOtherRun):
		return nil, otherSettings(options.Checkpoint)
	case errors.Is(err, simp.ErrInfeasible):
		// It would only stand in the way of a run with eased limits.
		_ = os.Remove(options.Checkpoint)
	case errors.Is(err, atomicfile.ErrWrite):
		return nil, stream.Stop(err)
	}
	return results, err
}

func solve(ctx context.Context, tasks []task, options simp.Options) ([]datasets.Result, error) {
	var starts []voxel.Design
	for _, t := range tasks {
		starts = append(starts, t.start)
	}
	began := time.Now()
	solved, err := simp.RunBatch(ctx, starts, options)
	var results []datasets.Result
	for i, s := range solved {
		results = append(results, datasets.Result{Design: s.Design, Record: datasets.Record{
			History: s.History, HistoryOf: s.HistoryOf, Values: s.Values, SolverIterations: s.SolverIterations,
			Seconds: time.Since(began).Seconds() / float64(len(tasks)), Warnings: s.Warnings(), Part: s.Part,
			Settings: s.Fingerprint(tasks[i].fingerprint), ColdSettings: tasks[i].coldFingerprint(),
		}})
	}
	return results, err
}
