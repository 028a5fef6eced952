package learned

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Progress is one line of a training's history: the means since the line before.
type Progress struct {
	// Problems counts those that were taken in all.
	Problems int     `json:"problems"`
	Seconds  float64 `json:"seconds"`
	// Predicted and Refined are geometric means of the compliance, over that of the budget spread evenly without a penalty.
	Predicted float64 `json:"predicted"`
	Refined   float64 `json:"refined"`
}

// Result is a finished training.
type Result struct {
	Model   *Model
	History []Progress
}

type trainer struct {
	Options
	ctx   context.Context
	model *Model
	adam  tensor.Adam
	// usable has the samples that can be learned from.
	usable *datasets.Dataset
	state
	started, saved time.Time
}

// Train trains a model on a dataset's problems, through the solver; it looks at no design. Problems without a budget get 30% of
// their free voxels. If ctx is cancelled, it saves a checkpoint and returns the context's error.
func Train(ctx context.Context, dataset *datasets.Dataset, options Options) (result *Result, err error) {
	defer backend.Recover(&err)
	if err := options.Validate(); err != nil {
		return nil, err
	}
	t := &trainer{Options: options, ctx: ctx, model: &Model{networks: map[int]*networks{}}, started: time.Now(), saved: time.Now()}
	digest, err := t.survey(dataset)
	if err != nil {
		return nil, err
	}
	t.Options = options.withDefaults(t.usable.Len())
	t.Prepared = t.elapsed()
	if err := t.resume(digest); err != nil {
		return nil, err
	}
	for t.Problems == 0 || t.progress() < 1 {
		if err := t.epoch(); err != nil {
			return nil, err
		}
	}
	t.endLine()
	if len(t.History) == 0 {
		return nil, errors.New("no problem could be solved at half its resolution, so nothing was learned")
	}
	return &Result{Model: t.model, History: t.History}, t.save()
}

// inBatches streams a dataset without its first samples, and loads each batch on all threads. It ends early if use says so.
func inBatches(dataset *datasets.Dataset, skip, size int, use func(batch []loaded) (more bool, err error)) error {
	var pending []datasets.Sample
	place := 0
	for sample := range dataset.All() {
		place++
		if place <= skip {
			continue
		}
		pending = append(pending, sample)
		if len(pending) < size && place < dataset.Len() {
			continue
		}
		batch := make([]loaded, len(pending))
		parallel.Each(len(batch), func(i int) { batch[i] = load(pending[i]) })
		pending = nil
		if more, err := use(batch); !more || err != nil {
			return err
		}
	}
	return nil
}

type loaded struct {
	id      string
	problem *voxel.Problem
	budget  float64
	err     error
}

func load(sample datasets.Sample) loaded {
	design, err := sample.Load()
	l := loaded{id: sample.ID, problem: design.Problem, err: err}
	if err == nil {
		l.err = checkProblem(l.problem)
	}
	switch {
	case l.err != nil:
	case !setup.HasFixedLoads(l.problem):
		l.err = errors.New("a learned optimizer takes forces, and no gravity, spin or prescribed displacement")
	case l.problem.Share(voxel.Free) == 0:
		l.err = errors.New("the problem has no free voxel")
	default:
		l.budget, l.err = budgetFor(voxel.Design{Problem: l.problem})
	}
	return l
}

// survey reads every problem once, builds the networks that they need, and returns their digest.
func (t *trainer) survey(dataset *datasets.Dataset) ([]byte, error) {
	const batchSize = 16
	hash, usable := sha256.New(), map[string]bool{}
	err := inBatches(dataset, 0, batchSize, func(batch []loaded) (bool, error) {
		for _, l := range batch {
			if err := t.report(l); err != nil {
				return false, err
			}
			if l.err != nil {
				continue
			}
			usable[l.id] = true
			hash.Write(fmt.Appendln(nil, voxel.Design{Problem: l.problem}.Digest(), l.budget))
			dimensions := dimensionsOf(l.problem)
			if t.model.networks[dimensions] == nil {
				t.model.networks[dimensions] = newNetworks(dimensions, defaultLayouts[dimensions], t.Seed)
			}
			budgeted := *l.problem
			budgeted.Budget = l.budget
			t.model.networks[dimensions].ranges.Add(models.TraitsOf(&budgeted))
		}
		return true, t.ctx.Err()
	})
	t.usable = dataset.Filter(func(id string) bool { return usable[id] })
	if err == nil && t.usable.Len() == 0 {
		err = errors.New("there is no problem to train on")
	}
	return hash.Sum(nil), err
}

func (t *trainer) report(l loaded) error {
	switch {
	case t.OnSample != nil:
		return t.OnSample(l.id, l.err)
	case l.err != nil:
		return fmt.Errorf("%s: %w", l.id, l.err)
	}
	return nil
}

func (t *trainer) elapsed() float64 { return time.Since(t.started).Seconds() }

// progress is the share of the run that is done, by epochs or by time.
func (t *trainer) progress() float64 {
	progress := 0.0
	if t.Epochs > 0 {
		progress = float64(t.Problems) / (float64(t.Epochs) * float64(t.usable.Len()))
	}
	if t.MaxTime > 0 {
		progress = max(progress, (t.elapsed()-t.Prepared)/max(t.MaxTime.Seconds()-t.Prepared, 1e-9))
	}
	return min(progress, 1)
}

// epoch runs what is left of the current pass. It keeps the dataset's order, and so needs no memory for its problems.
func (t *trainer) epoch() error {
	return inBatches(t.usable, t.Problems%t.usable.Len(), t.BatchSize, func(batch []loaded) (bool, error) {
		if err := t.ctx.Err(); err != nil || time.Since(t.saved) >= t.CheckpointEvery {
			if err := cmp.Or(t.save(), err); err != nil {
				return false, err
			}
		}
		if err := t.step(batch); err != nil {
			return false, err
		}
		const lines = 50
		if t.progress()*lines >= float64(len(t.History)+1) {
			t.endLine()
		}
		if t.OnStep != nil {
			t.OnStep(t.progress())
		}
		return t.progress() < 1, nil
	})
}

func (t *trainer) step(batch []loaded) error {
	progress := t.progress()
	outcomes := make([]outcome, len(batch))
	parallel.Each(len(batch), func(i int) {
		random := rand.New(rand.NewPCG(t.Seed, uint64(t.Problems+i)))
		outcomes[i] = t.model.learnFrom(batch[i], &lesson{
			training: models.Training{Random: random, Conv: tensor.ConvOptions{BFloat16: t.BFloat16}},
			soften:   func(slope float64) float64 { return softened(slope, progress) },
		})
	})
	for i, o := range outcomes {
		if err := t.take(o); err != nil {
			return fmt.Errorf("%s: %w", batch[i].id, err)
		}
	}
	t.adam.Rate = t.rate(progress)
	t.adam.Step()
	t.Problems += len(batch)
	return nil
}

// take adds a problem's gradient, cut to twice the typical size: that of a design which has come apart would swamp all others.
func (t *trainer) take(o outcome) error {
	if o.err != nil || o.gradients == nil {
		return o.err
	}
	const adaptation = 0.01
	t.TypicalNorm = cmp.Or(t.TypicalNorm, o.norm)
	share := min(1, 2*t.TypicalNorm/o.norm)
	t.TypicalNorm *= math.Pow(o.norm/t.TypicalNorm, adaptation)
	t.Line.Count++
	t.Line.Predicted += o.predicted
	t.Line.Refined += o.refined
	for i, gradient := range o.gradients {
		// The slope of this product by the variable is the share of the gradient.
		product := tensor.Scale(tensor.Mul(o.variables[i], gradient), share)
		err := product.Backward()
		tensor.Release(product)
		gradient.Free()
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *trainer) endLine() {
	if count := float64(t.Line.Count); count > 0 {
		t.History = append(t.History, Progress{
			Problems: t.Problems, Seconds: t.elapsed(), Predicted: math.Exp(t.Line.Predicted / count), Refined: math.Exp(t.Line.Refined / count),
		})
	}
	t.Line = tally{}
}
