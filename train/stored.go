package train

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/run/probe"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// storedOptions is the options that decide a training's result, as its identity hashes them.
type storedOptions struct {
	Model        models.Config `json:"Model"`
	Solver       storedSolver  `json:"Solver"`
	Epochs       int           `json:"Epochs"`
	MaxTime      time.Duration `json:"MaxTime"`
	BatchSize    int           `json:"BatchSize"`
	Rate         float64       `json:"Rate"`
	WeightDecay  *float64      `json:"WeightDecay"`
	ConstantRate bool          `json:"ConstantRate"`
	Views        int           `json:"Views"`
	NoAugment    bool          `json:"NoAugment"`
	Seed         uint64        `json:"Seed"`
	Patience     int           `json:"Patience"`
}

func (o Options) stored() storedOptions {
	return storedOptions{
		Model: o.Model, Solver: storeSolver(o.Solver), Epochs: o.Epochs, MaxTime: o.MaxTime, BatchSize: o.BatchSize,
		Rate: o.Rate, WeightDecay: o.WeightDecay, ConstantRate: o.ConstantRate, Views: o.Views, NoAugment: o.NoAugment,
		Seed: o.Seed, Patience: o.Patience,
	}
}

type storedSolver struct {
	Penalty       float64     `json:"Penalty"`
	Floor         float64     `json:"Floor"`
	Tolerance     float64     `json:"Tolerance"`
	MaxIterations int         `json:"MaxIterations"`
	Physics       fem.Physics `json:"Physics"`
	Element       fem.Element `json:"Element,omitempty"`
}

func storeSolver(o fem.Options) storedSolver {
	stored := storedSolver{Penalty: o.Penalty, Floor: o.Floor, Tolerance: o.Tolerance, MaxIterations: o.MaxIterations, Physics: o.Physics}
	// Naming the default makes no other run.
	if o.Element != fem.AutoElement {
		stored.Element = o.Element
	}
	return stored
}

// identity covers the options, both datasets, and the user's own loss, network and features. It needs the untrained
// model, and one of the problems.
func (t *trainer) identity(p *voxel.Problem) (store.Identity, error) {
	settings, err := json.Marshal([]any{t.stored(), probe.Text(t.Loss), t.Parts.DType})
	parts := [][]byte{settings, {'\n'}}
	for _, c := range []*corpus{t.training, t.validation} {
		if c != nil {
			for _, e := range c.examples {
				parts = append(parts, e.digest[:])
			}
		}
		parts = append(parts, []byte{0})
	}
	own := probe.Criteria(t.Loss)
	if t.Parts.Network != nil || len(t.Parts.Features) > 0 {
		own = append(own, modelPart(context.WithoutCancel(t.ctx), t.model, p))
	}
	return store.NewIdentity(store.Hash(parts...), probe.Describe(t.Parts.Device, p, own)), err
}

// modelPart describes a model by the shapes of its weights, a problem's features, and its prediction before training.
func modelPart(ctx context.Context, m *models.Model, p *voxel.Problem) probe.Part {
	var shapes [][]int
	for _, v := range m.Variables() {
		shapes = append(shapes, v.Shape())
	}
	figures := sync.OnceValues(func() ([]float64, error) {
		input, err := m.Encode(ctx, p)
		if err != nil {
			return nil, err
		}
		design, err := m.Predict(ctx, p)
		return []float64{probe.Summary(input.Values), probe.Summary(design.Density)}, err
	})
	return probe.Part{Value: shapes, Compute: func(*criteria.Designs) ([]float64, error) { return figures() }}
}

// identity changes with all that decides a sample's rows. It takes the predicted design, and so serves any Predictor.
func (e *evaluator) identity(sample, design voxel.Design) store.Identity {
	// The options have passed their validation, so JSON can hold them.
	text, _ := json.Marshal([]any{
		sample.Digest(), design.Digest(), e.Predictor != nil, e.Criteria == nil, e.criteriaTexts, e.Continuous, e.Repair, storeSolver(e.Solver),
	})
	return store.NewIdentity(store.ShortHash(text), e.ownCriteria)
}

// describeCriteria prepares the criteria's share of each identity. The user's own are tried on one problem only: the
// first that loads, by id.
func (e *evaluator) describeCriteria(dataset *datasets.Dataset) {
	for _, c := range e.list {
		e.criteriaTexts = append(e.criteriaTexts, probe.Text(c))
	}
	parts := probe.Criteria(e.list...)
	if parts == nil {
		return
	}
	device := append(slices.Clone(e.Devices), tensor.Device{})[0]
	for _, first := range slices.SortedFunc(slices.Values(dataset.IDs()), datasets.CompareIDs) {
		for sample := range dataset.Filter(func(id string) bool { return id == first }).All() {
			if design, err := sample.Load(); err == nil {
				e.ownCriteria = probe.Describe(device, design.Problem, parts)
				return
			}
		}
	}
}
