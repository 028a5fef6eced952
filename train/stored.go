package train

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/run/trace"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/models"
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
	Precision    Precision     `json:"Precision,omitempty"`
}

func (o Options) stored() storedOptions {
	stored := storedOptions{
		Model: o.Model, Solver: storeSolver(o.Solver), Epochs: o.Epochs, MaxTime: o.MaxTime, BatchSize: o.BatchSize,
		Rate: o.Rate, WeightDecay: o.WeightDecay, ConstantRate: o.ConstantRate, Views: o.Views, NoAugment: o.NoAugment,
		Seed: o.Seed, Patience: o.Patience,
	}
	// It is the precision that was asked for, so that a run can go on on a machine that lacks it.
	if o.Precision != Float32 {
		stored.Precision = o.Precision
	}
	return stored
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

// settingsHash covers the options and both datasets.
func (t *trainer) settingsHash() (string, error) {
	settings, err := json.Marshal([]any{t.stored(), trace.Text(t.Loss), t.Parts.DType})
	parts := [][]byte{settings, {'\n'}}
	for _, c := range []*corpus{t.training, t.validation} {
		if c != nil {
			for _, e := range c.examples {
				parts = append(parts, e.digest[:])
				// A digest leaves the budget out.
				if e.budget > 0 {
					parts = append(parts, fmt.Append(nil, e.budget))
				}
			}
		}
		parts = append(parts, []byte{0})
	}
	return store.Hash(parts...), err
}

// newTrace follows the user's own loss, features and network, which is nil for the U-Net, through the first step. Later
// ones cannot be repeated where the learning rate follows the clock.
func (t *trainer) newTrace(network models.Network) *trace.Trace {
	parts := trace.OwnCriteria(t.Loss)
	if network != nil {
		parts = append(parts, network)
	}
	for _, feature := range t.Parts.Features {
		parts = append(parts, feature)
	}
	return trace.New(parts, 1)
}

// traceStep notes the losses and their gradient, which also shows what lies behind a weight that starts at zero.
func (t *trainer) traceStep(losses []float64) {
	step := t.adam.Steps + 1
	if !t.trace.Wants(step) {
		return
	}
	figures := slices.Clone(losses)
	for _, v := range t.model.Variables() {
		if v.Grad() != nil {
			figures = append(figures, trace.Summary(v.Grad().Float64s()))
		}
	}
	t.trace.Note(step, figures...)
}

// identity changes with all that decides a sample's rows. It takes the predicted design, and so serves any Predictor.
func (e *evaluator) identity(o *outcome) store.Identity {
	parts := []any{
		o.sample.Digest(), o.design.Digest(), e.Predictor != nil, e.Criteria == nil, e.criteriaTexts, e.Continuous, o.repairs,
		storeSolver(e.Solver),
	}
	// A repair keeps to the budget, which no digest has.
	if budget := o.sample.Problem.Budget; o.repairs && budget > 0 {
		parts = append(parts, budget)
	}
	// The options have passed their validation, so JSON can hold them.
	text, _ := json.Marshal(parts)
	return e.trace.Identity(store.ShortHash(text))
}

// traceSample notes what the user's own criteria gave for the first sample.
func (e *evaluator) traceSample(row Row) {
	for _, c := range e.list {
		if criteria.Own(c) != nil {
			e.trace.Note(1, row.Value(c.Info().Name))
		}
	}
	e.tracing = false
}
