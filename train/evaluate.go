package train

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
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
	// Criteria defaults to each of criteria.Standard and criteria.Measures that applies. Their names must differ. The one that
	// criteria.FindFail picks among them decides which designs fail.
	Criteria []criteria.Criterion
	// Continuous judges the densities as they are, not thresholded at 0.5.
	Continuous bool
	// Unfit gives the rows a compliance_error even where Criteria lacks it, which Table.UnfitPercent needs.
	Unfit bool
	// Refine, unless 0, is the most solves that simp.Refine, or a Predictor that is a Refiner, spends on each design. The rows are
	// then those of the refined designs.
	Refine int
	// Repair also mends each design that fails, and judges it again.
	Repair bool
	Solver fem.Options
	// Devices defaults to the CPU, and Memory to half of the machine's.
	Devices []tensor.Device
	Memory  int64
	// Checkpoint, unless empty, is a file that gets each sample's rows as soon as they are known. A later call
	// predicts and refines again, but neither judges nor repairs a design that is in it with the same problem, ground truth and
	// options. A user's own criterion is told apart by its fields, and by its value for the first sample, which is always
	// judged. A change that shows only in other samples is missed.
	Checkpoint string
	// OnSample is called once per sample, with the error of one that could not be judged. Calls do not overlap,
	// and an error that one returns ends the evaluation.
	OnSample func(id string, err error) error
	// OnDesign gets each design, after any repair, with its rows from before and after. It may be called concurrently,
	// and an error ends the evaluation.
	OnDesign func(design voxel.Design, raw, final Row) error

	// onPrediction gets each judged sample's design as it was before any refinement or repair. It may be called concurrently.
	onPrediction func(design voxel.Design)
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
	// Unrefined, with Refine, has them before refinement.
	Unrefined *Table
	Failed    []Failure
	// Skipped counts the rows that came from the checkpoint.
	Skipped int
}

const evaluateBytesPerVoxel = 700

// Evaluate judges a dataset on every core. It returns an error only if it is cancelled, cannot write, or its options
// are wrong.
func Evaluate(ctx context.Context, dataset *datasets.Dataset, options EvaluateOptions) (*Evaluation, error) {
	return evaluateWith(ctx, dataset, options, &sync.Map{})
}

// evaluateWith takes the compliances of the dataset's truths that are known, by id, and adds to them.
func evaluateWith(ctx context.Context, dataset *datasets.Dataset, options EvaluateOptions, truthCompliance *sync.Map) (*Evaluation, error) {
	if err := options.Solver.Validate(); err != nil {
		return nil, err
	}
	if options.Refine < 0 || options.Refine > simp.MaxIterations {
		return nil, fmt.Errorf("the solves of a refinement are %d; they must be between 0 and %d", options.Refine, simp.MaxIterations)
	}
	e := &evaluator{EvaluateOptions: options, list: options.Criteria, truthCompliance: truthCompliance}
	// The measures are no part of an identity, so that checkpoints without them still match.
	identifying := e.list
	if e.list == nil {
		identifying = criteria.Standard()
		e.list = slices.Concat(identifying, criteria.Measures())
	}
	if e.Unfit && !slices.ContainsFunc(e.list, func(c criteria.Criterion) bool { return c != nil && c.Info().Name == complianceError }) {
		e.unlisted = []criteria.Criterion{criteria.ComplianceError{}}
	}
	if err := e.checkCriteria(); err != nil {
		return nil, err
	}
	e.fail = criteria.FindFail(e.list...)
	if e.Repair {
		e.result.Repaired = &Table{}
	}
	if e.Refine > 0 {
		e.result.Unrefined = &Table{}
	}
	var err error
	if e.Checkpoint != "" {
		if e.journal, err = openJournal(e.Checkpoint); err != nil {
			return nil, err
		}
		defer e.journal.close()
		for _, c := range identifying {
			e.criteriaTexts = append(e.criteriaTexts, trace.Text(c))
		}
		e.trace = trace.New(trace.OwnCriteria(e.list...), 1)
	}
	ctx, e.cancel = context.WithCancelCause(ctx)
	defer e.cancel(nil)
	err = e.run(ctx, dataset)
	slices.SortFunc(e.result.Failed, func(a, b Failure) int { return datasets.CompareIDs(a.ID, b.ID) })
	for _, table := range []*Table{&e.result.Table, e.result.Repaired, e.result.Unrefined} {
		if table != nil {
			e.finish(table)
		}
	}
	return &e.result, err
}

type evaluator struct {
	EvaluateOptions
	// list has the columns, and unlisted the criteria that rows get besides.
	list, unlisted  []criteria.Criterion
	truthCompliance *sync.Map
	fail            criteria.Fail
	cancel          context.CancelCauseFunc
	journal         *journal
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
	sample voxel.Design
	// prediction is the design before any refinement or repair.
	prediction      voxel.Design
	design, truth   voxel.Design
	identity        store.Identity
	raw, final      Row
	mended, skipped bool
	// repairs says that the design is to be mended if it fails.
	repairs bool
	// ofPart says that the rows judge the part, and amended that stored ones were brought up to date.
	ofPart, amended bool
	// unrefined is the same sample before its refinement, or nil.
	unrefined *outcome
}

func (e *evaluator) work(ctx context.Context, device tensor.Device, samples []voxel.Design) error {
	var all, unrefined []*outcome
	for _, sample := range samples {
		o, err := e.begin(ctx, device, sample)
		if err != nil {
			return err
		}
		all = append(all, o)
		if o.unrefined != nil {
			unrefined = append(unrefined, o.unrefined)
		}
	}
	if err := e.decide(ctx, device, all); err != nil {
		return err
	}
	if err := e.decide(ctx, device, unrefined); err != nil {
		return err
	}
	for _, o := range all {
		if err := e.deliver(o); err != nil {
			return stream.Stop(err)
		}
	}
	return nil
}

func (e *evaluator) begin(ctx context.Context, device tensor.Device, sample voxel.Design) (_ *outcome, err error) {
	o := &outcome{sample: sample, design: sample, repairs: e.Repair, ofPart: e.fail.JudgesPart(e.Solver.Physics)}
	if e.Predictor != nil {
		o.truth = sample
		o.design, err = e.Predictor.Predict(ctx, sample.Problem)
	} else if sample.Density == nil {
		err = errors.New("the sample has no design")
	}
	o.prediction = o.design
	if err == nil && e.Refine > 0 {
		o.unrefined = new(*o)
		o.unrefined.repairs = false
		o.design, err = e.refine(ctx, device, o.design)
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
		if o.repairs && o.raw.Fail {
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
			o.identity = e.identity(o)
			stored := *o
			holds := e.journal.restore(&stored) && (stored.ofPart == o.ofPart || e.confirm(ctx, device, o.design, &stored))
			if holds && e.complete(ctx, device, o.design, &stored) {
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
	stored.ofPart, stored.amended = true, true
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
	for _, stage := range []*outcome{o.unrefined, o} {
		if stage != nil && (!stage.skipped || stage.amended) {
			if err := e.journal.add(stage); err != nil {
				return err
			}
		}
	}
	if o.unrefined != nil {
		o.raw.Unrefined = &o.unrefined.raw
	}
	if e.onPrediction != nil {
		e.onPrediction(o.prediction)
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
		if o.unrefined != nil {
			e.result.Unrefined.Rows = append(e.result.Unrefined.Rows, o.unrefined.raw)
		}
		if o.skipped {
			e.result.Skipped++
		}
	})
	return nil
}
