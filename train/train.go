package train

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/run/spill"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// Epoch is one line of the history.
type Epoch struct {
	Epoch   int     `json:"epoch"`
	Seconds float64 `json:"seconds"`
	Rate    float64 `json:"rate"`
	Loss    float64 `json:"loss"`
	// The validation figures are nil without a validation set, and the IoU also without its labels. They come from one
	// pass, without averaging over the group.
	ValidationLoss *float64 `json:"validation_loss"`
	ValidationIoU  *float64 `json:"validation_iou"`
}

// Score is one validation sample's figures.
type Score struct {
	ID   string   `json:"id"`
	Loss float64  `json:"loss"`
	IoU  *float64 `json:"iou"`
}

// Result is a finished run.
type Result struct {
	// Model is that of BestEpoch: the best on the validation set, or else the last.
	Model     *models.Model
	History   []Epoch
	BestEpoch int
	// Scores are the validation samples' figures at BestEpoch.
	Scores []Score
}

type trainer struct {
	Options
	ctx                  context.Context
	model                *models.Model
	adam                 tensor.Adam
	store                *spill.Store[float32]
	training, validation *corpus
	state
	// best is the best model, where that is not the last.
	best           []byte
	started, saved time.Time
	// settings and trace make the checkpoint's identity.
	settings string
	trace    *trace.Trace
	// ofVersion1 says that the run began with a model of that format version, and ends with one.
	ofVersion1 bool
}

// Train trains a model. If ctx is cancelled, it saves a checkpoint and returns the context's error.
func Train(ctx context.Context, dataset *datasets.Dataset, options Options) (result *Result, err error) {
	defer backend.Recover(&err)
	if err := options.Validate(); err != nil {
		return nil, err
	}
	t := &trainer{Options: options.withDefaults(), ctx: ctx, started: time.Now(), saved: time.Now()}
	if err := t.makeFolder(); err != nil {
		return nil, err
	}
	t.store = spill.New[float32](cmp.Or(t.Memory, stream.DefaultMemory()/2), t.Folder)
	defer t.store.Close()
	if err := t.setUp(dataset); err != nil {
		return nil, err
	}
	for !t.Finished {
		if err := t.epoch(); err != nil {
			return nil, err
		}
	}
	if err := t.save(); err != nil {
		return nil, err
	}
	result = &Result{Model: t.model, History: t.History, BestEpoch: t.BestEpoch, Scores: t.Scores}
	if t.BestEpoch != len(t.History) {
		result.Model, err = models.Unmarshal(t.best, t.Parts)
	}
	return result, err
}

func (t *trainer) setUp(dataset *datasets.Dataset) error {
	if t.IgnoreBudgets {
		dataset = dataset.WithBudget(0)
		if t.Validation != nil {
			t.Validation = t.Validation.WithBudget(0)
		}
	}
	network, err := t.startModel(dataset)
	if err != nil {
		return err
	}
	if t.training, err = t.prepare(dataset); err != nil {
		return err
	}
	// The ranges come first, since they give a budget to a validation sample that has none.
	t.model.SetRanges(t.training.ranges)
	if t.Validation != nil {
		if t.validation, err = t.prepare(t.Validation); err != nil {
			return err
		}
	}
	t.Prepared = t.elapsed()
	t.Orthogonal = t.Update != AdamW
	t.startAdam()
	return t.resume(network)
}

func (t *trainer) startAdam() {
	t.adam = tensor.Adam{Variables: t.model.Variables(), WeightDecay: *t.WeightDecay, Orthogonal: t.Orthogonal, Steps: t.AdamSteps}
}

// startModel builds an untrained model that suits the dataset. It returns the network if that is the user's own.
func (t *trainer) startModel(dataset *datasets.Dataset) (network models.Network, err error) {
	problems, err := calibrationProblems(dataset)
	if err != nil {
		return nil, err
	}
	typical := typicalProblem(problems)
	build := models.NewVersion1
	t.ofVersion1 = t.continuesVersion1()
	if t.ofVersion1 {
		t.Model.ScaleBy = ""
	} else {
		s, err := surveyOf(t.ctx, dataset)
		if err != nil {
			return nil, err
		}
		t.Model = s.suit(t.Model, t.Loss, typical)
		build = models.New
	}
	parts := t.Parts
	if parts.Network != nil {
		parts.Network = func(b *models.Builder, in, out int) (_ models.Network, err error) {
			network, err = t.Parts.Network(b, in, out)
			return network, err
		}
	}
	if t.model, err = build(t.Model, typical.Grid.Shape, parts); err != nil {
		return nil, err
	}
	// Naming the default makes no other run.
	t.Model.ScaleBy = t.model.Config().ScaleBy
	if t.Model.Scales == nil {
		err = t.model.Calibrate(t.ctx, problems)
	}
	if err != nil && t.ofVersion1 && t.ctx.Err() == nil {
		return nil, fmt.Errorf("%w: %w", ErrOtherRun, err)
	}
	return network, err
}

func (t *trainer) elapsed() float64 { return time.Since(t.started).Seconds() }

// progress is the share of the run that is done, by epochs or by time.
func (t *trainer) progress(batches int) float64 {
	progress := 0.0
	if t.Epochs > 0 {
		progress = (float64(len(t.History)) + float64(t.Step)/float64(batches)) / float64(t.Epochs)
	}
	if t.MaxTime > 0 {
		// A little is kept back for the last validation and the files.
		available := 0.995*t.MaxTime.Seconds() - t.Prepared
		progress = max(progress, (t.elapsed()-t.Prepared)/max(available, 1e-9))
	}
	return min(progress, 1)
}

// random depends on the seed, the epoch and the draw alone, so that a resumed run repeats an undisturbed one. Draw 0
// orders the samples, and the others are the steps'.
func (t *trainer) random(draw int) *rand.Rand {
	epoch := uint64(len(t.History) + 1)
	return rand.New(rand.NewPCG(t.Seed, epoch<<32+uint64(draw)))
}

func (t *trainer) epochBatches() [][]*example { return t.training.batches(t.BatchSize, t.random(0)) }

// epoch runs what is left of the current epoch.
func (t *trainer) epoch() error {
	batches := t.epochBatches()
	for t.Step < len(batches) && (t.Step == 0 || t.progress(len(batches)) < 1) {
		if err := t.ctx.Err(); err != nil || time.Since(t.saved) >= t.CheckpointEvery {
			if err := cmp.Or(t.save(), err); err != nil {
				return err
			}
		}
		t.adam.Rate = t.rate(t.progress(len(batches)))
		if err := t.step(batches[t.Step]); err != nil {
			return fmt.Errorf("epoch %d: %w", len(t.History)+1, err)
		}
		t.Step++
		if t.OnStep != nil {
			t.OnStep(t.progress(len(batches)))
		}
	}
	t.Finished = t.progress(len(batches)) >= 1
	return t.endEpoch()
}

func (t *trainer) step(examples []*example) error {
	random := t.random(t.Step + 1)
	symmetries := make([][]models.Symmetry, len(examples))
	for i := range symmetries {
		group := t.model.SymmetriesFor(&examples[i].problem)
		if !t.NoAugment {
			random.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
		}
		symmetries[i] = group[:min(t.Views, len(group))]
	}
	training := &models.Training{Random: random, Conv: tensor.ConvOptions{BFloat16: t.Precision == BFloat16}}
	return t.judge(t.training, examples, symmetries, training, func(_ *criteria.Designs, loss *tensor.Tensor) error {
		values := loss.Float64s()
		if !vec.Finite(values...) {
			return fmt.Errorf("the loss is %v; lower the learning rate, or give a stress criterion the parameter regardless", values)
		}
		for _, v := range values {
			t.LossSum, t.LossCount = t.LossSum+v, t.LossCount+1
		}
		mean := tensor.Mean(loss)
		defer tensor.Release(mean)
		if err := mean.Backward(); err != nil {
			return err
		}
		t.traceStep(values)
		t.adam.Step()
		return nil
	})
}

// judge predicts a batch and hands its loss to use.
func (t *trainer) judge(c *corpus, examples []*example, symmetries [][]models.Symmetry, training *models.Training,
	use func(*criteria.Designs, *tensor.Tensor) error,
) error {
	problems, inputs, labels, err := c.load(examples)
	if err != nil {
		return err
	}
	batch, err := fem.NewBatch(t.Parts.Device, problems, t.Solver)
	if err != nil {
		return err
	}
	defer batch.Close()
	var options criteria.Options
	if labels != nil {
		options.Truth = raw.Upload(t.Parts.Device, labels, batch.Shape()...)
	}
	// A step is short, and must end whole for the checkpoint to be exact.
	designs := criteria.NewDesigns(context.WithoutCancel(t.ctx), batch, t.model.Forward(inputs, symmetries, training), options)
	defer designs.Release()
	loss, err := designs.Evaluate(t.Loss)
	if err != nil {
		return err
	}
	return use(designs, loss)
}

func (t *trainer) validate() (scores []Score, err error) {
	for _, examples := range t.validation.batches(t.BatchSize, nil) {
		symmetries := slices.Repeat([][]models.Symmetry{{models.Identity()}}, len(examples))
		err := t.judge(t.validation, examples, symmetries, nil, func(d *criteria.Designs, loss *tensor.Tensor) error {
			first := len(scores)
			for i, v := range loss.Float64s() {
				scores = append(scores, Score{ID: examples[i].problem.Name, Loss: min(v, math.MaxFloat32)})
			}
			if d.Truth() == nil {
				return nil
			}
			density := asPredicted(d, examples)
			defer density.Free()
			binary := criteria.NewDesigns(t.ctx, d.Batch(), density, criteria.Options{Truth: d.Truth(), Binary: true})
			defer binary.Release()
			iou, err := binary.Evaluate(criteria.IoU{})
			for i := 0; err == nil && i < len(examples); i++ {
				scores[first+i].IoU = &iou.Float64s()[i]
			}
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("validation: %w", err)
		}
	}
	if slices.ContainsFunc(scores, func(s Score) bool { return math.IsNaN(s.Loss) }) {
		return nil, fmt.Errorf("validation: the loss %s has no value for a sample", t.Loss.Info().Name)
	}
	return scores, nil
}

// asPredicted gives the densities that Predict would, which meet a budget when they are binarised too.
func asPredicted(d *criteria.Designs, examples []*example) *tensor.Tensor {
	problems := d.Batch().Problems()
	densities := slices.Collect(slices.Chunk(d.Density().Float64s(), len(problems[0].Roles)))
	for i, e := range examples {
		if e.budget == 0 {
			continue
		}
		logits := densities[i]
		for v, density := range logits {
			logits[v] = models.Logit(density)
		}
		densities[i] = models.FitToBudget(logits, problems[i].Roles, e.budget)
	}
	return d.Batch().Density(densities...)
}

func (t *trainer) endEpoch() error {
	e := Epoch{Epoch: len(t.History) + 1, Rate: t.adam.Rate, Loss: t.LossSum / float64(t.LossCount)}
	t.Step, t.LossSum, t.LossCount = 0, 0, 0
	if t.validation == nil {
		t.BestEpoch = e.Epoch
	} else if err := t.keepIfBest(&e); err != nil {
		return err
	}
	e.Seconds = t.elapsed()
	t.History = append(t.History, e)
	t.Finished = t.Finished || t.Patience > 0 && e.Epoch-t.BestEpoch >= t.Patience
	if t.OnEpoch != nil {
		t.OnEpoch(e)
	}
	return nil
}

func (t *trainer) keepIfBest(e *Epoch) error {
	scores, err := t.validate()
	if err != nil {
		return err
	}
	var loss, iou float64
	for _, s := range scores {
		loss += s.Loss / float64(len(scores))
		iou += *cmp.Or(s.IoU, new(math.NaN())) / float64(len(scores))
	}
	e.ValidationLoss = &loss
	if !math.IsNaN(iou) {
		e.ValidationIoU = &iou
	}
	merit := -loss
	if t.Loss.Info().NeedsTruth {
		merit = iou
	}
	if t.BestEpoch == 0 || merit > t.BestMerit {
		t.BestEpoch, t.BestMerit, t.Scores = e.Epoch, merit, scores
		t.best, err = t.model.MarshalBinary()
	}
	return err
}
