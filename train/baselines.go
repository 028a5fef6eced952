package train

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// A Comparison sets a predictor beside two that have learned nothing.
type Comparison struct {
	*Evaluation
	// Lookup judges the nearest training designs, refined as the predictions are. It is nil without training designs.
	Lookup *Evaluation
	// Cold judges SIMP from a uniform start, with ColdSolves solves: those of the refinement, and those that a prediction
	// takes. A problem without a budget gives it the volume of the prediction, so neither sees the truth's.
	Cold       *Evaluation
	ColdSolves int
	// Twins maps the id of each sample that has a twin in the training set to that twin's. It is nil without a training set.
	Twins map[string]string
}

// predictionSolves is what a predictor spends before any refinement. Most take the solid part's solve, for their inputs.
func predictionSolves(predictor Predictor, p *voxel.Problem) int {
	if counted, ok := predictor.(interface{ PredictionSolves(*voxel.Problem) int }); ok {
		return counted.PredictionSolves(p)
	}
	return 1
}

// Compare is Evaluate with baselines. The training set may be nil. The baselines take the samples that the predictor has a row for,
// are not repaired, and call OnSample but not OnDesign.
func Compare(ctx context.Context, dataset *datasets.Dataset, training *TrainingSet, options EvaluateOptions) (*Comparison, error) {
	if options.Predictor == nil {
		return nil, errors.New("baselines need a model or other designs to stand beside")
	}
	c := &Comparison{ColdSolves: options.Refine + 1}
	if training != nil {
		c.Twins = map[string]string{}
	}
	cold := &coldStart{budgets: map[string]float64{}, options: simp.RefineOptions{Element: options.Solver.Element}}
	var mutex sync.Mutex
	predicting := options
	predicting.onPrediction = func(design voxel.Design) {
		id := design.Problem.Name
		twin, hasTwin := "", false
		if training != nil {
			twin, hasTwin = training.Twin(design.Problem)
		}
		mutex.Lock()
		defer mutex.Unlock()
		cold.budgets[id] = simp.BudgetFor(design)
		c.ColdSolves = max(c.ColdSolves, options.Refine+predictionSolves(options.Predictor, design.Problem))
		if hasTwin {
			c.Twins[id] = twin
		}
	}
	truthCompliance := &sync.Map{}
	var err error
	if c.Evaluation, err = evaluateWith(ctx, dataset, predicting, truthCompliance); err != nil {
		return c, err
	}

	dataset = dataset.Filter(func(id string) bool { return cold.budgets[id] > 0 })
	if training != nil && training.HasDesigns() {
		if c.Lookup, err = evaluateWith(ctx, dataset, options.forBaseline("the look-up", training), truthCompliance); err != nil {
			return c, err
		}
	}
	options.Refine = 0
	cold.options.Solves = c.ColdSolves
	c.Cold, err = evaluateWith(ctx, dataset, options.forBaseline("cold SIMP", cold), truthCompliance)
	return c, err
}

// forBaseline names the baseline in the errors of its samples, so that they are not taken for the predictor's.
func (o EvaluateOptions) forBaseline(name string, baseline Predictor) EvaluateOptions {
	o.Predictor = baseline
	o.Repair = false
	o.OnDesign = nil
	if report := o.OnSample; report != nil {
		o.OnSample = func(id string, err error) error {
			if err != nil {
				err = fmt.Errorf("%s: %w", name, err)
			}
			return report(id, err)
		}
	}
	return o
}

// coldStart is a Predictor that runs a short SIMP, with a budget for each id.
type coldStart struct {
	budgets map[string]float64
	options simp.RefineOptions
}

func (c *coldStart) Predict(ctx context.Context, p *voxel.Problem) (voxel.Design, error) {
	options := c.options
	options.Volume = c.budgets[p.Name]
	design, _, err := simp.Refine(ctx, voxel.Design{Problem: p}, options)
	return design, err
}
