package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A Predictor gives a design for a problem, and may be called concurrently. A model is one.
type Predictor interface {
	Predict(ctx context.Context, p *voxel.Problem) (voxel.Design, error)
}

// EvaluateOptions configures Evaluate.
type EvaluateOptions struct {
	// Predictor gives the designs, and the dataset's own are then the ground truth. If it is nil, those are judged.
	Predictor Predictor
	// Criteria defaults to each of criteria.Standard that applies. Their names must differ. The one that
	// criteria.FindFail picks among them decides which designs fail.
	Criteria []criteria.Criterion
	// Continuous judges the densities as they are, not thresholded at 0.5.
	Continuous bool
	// Repair also mends each design that fails, and judges it again.
	Repair bool
	Solver fem.Options
	// Devices defaults to the CPU, and Memory to half of the machine's.
	Devices []tensor.Device
	Memory  int64
	// Checkpoint, unless empty, is a file that gets each sample's rows as soon as they are known. A later call
	// predicts again, but neither judges nor repairs a design that is in it with the same problem, ground truth and
	// options. A user's own criterion is told apart by its fields, and by its value for the first sample, which is always
	// judged. A change that shows only in other samples is missed.
	Checkpoint string
	// OnSample is called once per sample, with the error of one that could not be judged. Calls do not overlap,
	// and an error that one returns ends the evaluation.
	OnSample func(id string, err error) error
	// OnDesign gets each design, after any repair, with its rows from before and after. It may be called concurrently,
	// and an error ends the evaluation.
	OnDesign func(design voxel.Design, raw, final Row) error
}

// Failure is a sample that could not be judged.
type Failure struct {
	ID  string
	Err error
}

// Evaluation is the result of Evaluate.
type Evaluation struct {
	Table
	// Repaired, if asked for, has the same rows after repair.
	Repaired *Table
	Failed   []Failure
	// Skipped counts the rows that came from the checkpoint.
	Skipped int
}

const evaluateBytesPerVoxel = 700

// Evaluate judges a dataset on every core. It returns an error only if it is cancelled, cannot write, or its options
// are wrong.
func Evaluate(ctx context.Context, dataset *datasets.Dataset, options EvaluateOptions) (*Evaluation, error) {
	if err := options.Solver.Validate(); err != nil {
		return nil, err
	}
	e := &evaluator{EvaluateOptions: options, list: options.Criteria}
	if e.list == nil {
		e.list = criteria.Standard()
	}
	if err := e.checkCriteria(); err != nil {
		return nil, err
	}
	e.fail = criteria.FindFail(e.list...)
	if e.Repair {
		e.result.Repaired = &Table{}
	}
	var err error
	if e.Checkpoint != "" {
		if e.journal, err = openJournal(e.Checkpoint); err != nil {
			return nil, err
		}
		defer e.journal.close()
		for _, c := range e.list {
			e.criteriaTexts = append(e.criteriaTexts, trace.Text(c))
		}
		e.trace = trace.New(trace.OwnCriteria(e.list...), 1)
	}
	ctx, e.cancel = context.WithCancelCause(ctx)
	defer e.cancel(nil)
	err = e.run(ctx, dataset)
	slices.SortFunc(e.result.Failed, func(a, b Failure) int { return datasets.CompareIDs(a.ID, b.ID) })
	e.finish(&e.result.Table)
	if e.Repair {
		e.finish(e.result.Repaired)
	}
	return &e.result, err
}

type evaluator struct {
	EvaluateOptions
	list    []criteria.Criterion
	fail    criteria.Fail
	cancel  context.CancelCauseFunc
	journal *journal
	// criteriaTexts and trace go into the identities in the journal. tracing says that the trace still lacks its sample.
	criteriaTexts []string
	trace         *trace.Trace
	tracing       bool
	mutex         sync.Mutex
	result        Evaluation
}

func (e *evaluator) checkCriteria() error {
	named := map[string]bool{}
	for i, c := range e.Criteria {
		if c == nil {
			return fmt.Errorf("criterion %d of the list is nil", i+1)
		}
		name := c.Info().Name
		switch {
		case c.Info().NeedsTruth && e.Predictor == nil:
			return fmt.Errorf("%s compares designs with the dataset's, so it needs a model or other designs", name)
		case named[name]:
			return fmt.Errorf("%s is listed twice, and a row has one value for each name; give one another name with criteria.Func", name)
		}
		named[name] = true
	}
	return nil
}

// run judges samples one at a time until the trace has one, since every identity needs it, and then the rest at once.
func (e *evaluator) run(ctx context.Context, dataset *datasets.Dataset) error {
	job := stream.Job{
		Devices: e.Devices, Memory: e.Memory, BytesPerVoxel: evaluateBytesPerVoxel, Work: e.work,
		Fail: func(id string, err error) {
			e.record(id, err, func() { e.result.Failed = append(e.result.Failed, Failure{id, err}) })
		},
	}
	done := map[string]bool{}
	e.tracing = e.trace != nil
	for _, first := range dataset.IDs() {
		if !e.tracing {
			break
		}
		if err := job.Run(ctx, dataset.Filter(func(id string) bool { return id == first })); err != nil {
			return err
		}
		done[first] = true
	}
	return job.Run(ctx, dataset.Filter(func(id string) bool { return !done[id] }))
}

func (e *evaluator) record(id string, err error, add func()) {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	add()
	if e.OnSample != nil {
		if err := e.OnSample(id, err); err != nil {
			e.cancel(err)
		}
	}
}

func (e *evaluator) finish(t *Table) {
	slices.SortFunc(t.Rows, func(a, b Row) int { return datasets.CompareIDs(a.ID, b.ID) })
	for _, c := range e.list {
		name := c.Info().Name
		if slices.ContainsFunc(t.Rows, func(r Row) bool { _, has := r.Values[name]; return has }) {
			t.Criteria = append(t.Criteria, name)
		}
	}
}

// An outcome is one sample on its way through an evaluation.
type outcome struct {
	sample          voxel.Design
	design, truth   voxel.Design
	identity        store.Identity
	raw, final      Row
	mended, skipped bool
	// ofPart says that the rows judge the part, and confirmed that stored ones which did not were found to agree with it.
	ofPart, confirmed bool
}

func (e *evaluator) work(ctx context.Context, device tensor.Device, samples []voxel.Design) error {
	var all []*outcome
	for _, sample := range samples {
		o, err := e.begin(ctx, sample)
		if err != nil {
			return err
		}
		all = append(all, o)
	}
	if err := e.decide(ctx, device, all); err != nil {
		return err
	}
	for _, o := range all {
		if err := e.deliver(o); err != nil {
			return stream.Stop(err)
		}
	}
	return nil
}

func (e *evaluator) begin(ctx context.Context, sample voxel.Design) (_ *outcome, err error) {
	o := &outcome{sample: sample, design: sample, ofPart: e.fail.JudgesPart(e.Solver.Physics)}
	if e.Predictor != nil {
		o.truth = sample
		o.design, err = e.Predictor.Predict(ctx, sample.Problem)
	} else if sample.Density == nil {
		err = errors.New("the sample has no design")
	}
	return o, err
}

// decide gives each outcome its rows, from the journal if it can.
func (e *evaluator) decide(ctx context.Context, device tensor.Device, all []*outcome) error {
	var open []*outcome
	if e.tracing {
		if err := e.judgeRaw(ctx, device, all); err != nil {
			return err
		}
		e.traceSample(all[0].raw)
		open = e.restore(ctx, device, all)
	} else {
		open = e.restore(ctx, device, all)
		if err := e.judgeRaw(ctx, device, open); err != nil {
			return err
		}
	}
	for _, o := range open {
		if e.Repair && o.raw.Fail {
			if err := e.repair(ctx, device, o); err != nil {
				return fmt.Errorf("repair: %w", err)
			}
		}
	}
	return nil
}

// restore returns the outcomes that the journal lacks.
func (e *evaluator) restore(ctx context.Context, device tensor.Device, all []*outcome) (open []*outcome) {
	for _, o := range all {
		if e.journal != nil {
			o.identity = e.identity(o.sample, o.design)
			stored := *o
			if e.journal.restore(&stored) && (stored.ofPart == o.ofPart || e.confirm(ctx, device, o.design, &stored)) {
				*o = stored
				o.skipped = true
			}
		}
		if !o.skipped {
			open = append(open, o)
		}
	}
	return open
}

// confirm reports whether stored rows, which judged the stress at the voxels' centres, hold for the part too. If so, a repair
// need not be made again.
func (e *evaluator) confirm(ctx context.Context, device tensor.Device, unmended voxel.Design, stored *outcome) bool {
	designs := []voxel.Design{unmended, stored.design}
	for i, row := range []*Row{&stored.raw, &stored.final} {
		fresh, err := e.judge(ctx, device, designs[i:i+1], []voxel.Design{stored.truth})
		if err != nil || fresh[0].Fail != row.Fail {
			return false
		}
		row.Reason = fresh[0].Reason
	}
	stored.ofPart, stored.confirmed = true, true
	return true
}

func (e *evaluator) judgeRaw(ctx context.Context, device tensor.Device, outcomes []*outcome) error {
	if len(outcomes) == 0 {
		return nil
	}
	var designs, truths []voxel.Design
	for _, o := range outcomes {
		designs = append(designs, o.design)
		truths = append(truths, o.truth)
	}
	rows, err := e.judge(ctx, device, designs, truths)
	for i, row := range rows {
		outcomes[i].raw = row
		outcomes[i].final = row
	}
	return err
}

func (e *evaluator) repair(ctx context.Context, device tensor.Device, o *outcome) error {
	mended, ok, err := simp.Repair(ctx, o.design, simp.RepairOptions{Device: device, Judge: e.Solver, Fail: e.fail})
	// A design may fail when it is continuous and pass when it is binary, and then comes back as it is.
	if err != nil || !ok || slices.Equal(mended.Density, o.design.Density) {
		return err
	}
	rows, err := e.judge(ctx, device, []voxel.Design{mended}, []voxel.Design{o.truth})
	if err == nil {
		o.design, o.final, o.mended = mended, rows[0], true
	}
	return err
}

func (e *evaluator) deliver(o *outcome) error {
	if !o.skipped || o.confirmed {
		if err := e.journal.add(o); err != nil {
			return err
		}
	}
	if e.OnDesign != nil {
		if err := e.OnDesign(o.design, o.raw, o.final); err != nil {
			return err
		}
	}
	e.record(o.raw.ID, nil, func() {
		e.result.Rows = append(e.result.Rows, o.raw)
		if e.Repair {
			e.result.Repaired.Rows = append(e.result.Repaired.Rows, o.final)
		}
		if o.skipped {
			e.result.Skipped++
		}
	})
	return nil
}

func (e *evaluator) judge(ctx context.Context, device tensor.Device, designs, truths []voxel.Design) ([]Row, error) {
	batch, err := fem.NewBatch(device, stream.Problems(designs), e.Solver)
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	upload := func(designs []voxel.Design) *tensor.Tensor {
		return raw.Upload(device, slices.Concat(stream.Densities(designs)...), batch.Shape()...)
	}
	options := criteria.Options{Binary: !e.Continuous}
	if !slices.ContainsFunc(truths, func(d voxel.Design) bool { return d.Density == nil }) {
		options.Truth = upload(truths)
	}
	subject := criteria.NewDesigns(ctx, batch, upload(designs), options)
	defer subject.Release()
	rows, err := e.verdicts(subject)
	if err != nil {
		return nil, err
	}
	for _, c := range e.list {
		value, err := subject.Evaluate(c)
		switch {
		case e.Criteria == nil && len(rows) == 1 && errors.Is(err, criteria.ErrNoYield):
			continue
		case e.Criteria == nil && errors.Is(err, criteria.ErrNoTruth):
			continue
		case errors.Is(err, fem.ErrNotConverged) && len(rows) == 1 && subject.Underpinned().Item() == 0:
			// The loads hang on the stiffness floor, so the figure would mean nothing anyway.
			rows[0].Values[c.Info().Name] = math.NaN()
			continue
		case err != nil:
			return nil, fmt.Errorf("%s: %w", c.Info().Name, err)
		}
		for i, v := range value.Float64s() {
			rows[i].Values[c.Info().Name] = v
		}
	}
	for i := range rows {
		rows[i].followFailColumn()
	}
	return rows, nil
}

func (e *evaluator) verdicts(d *criteria.Designs) (rows []Row, err error) {
	reasons, err := e.fail.Reasons(d)
	for i, reason := range reasons {
		rows = append(rows, Row{ID: d.Batch().Problems()[i].Name, Values: map[string]float64{}, Fail: reason != "", Reason: reason})
	}
	return rows, err
}
