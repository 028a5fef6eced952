// Package train trains models on datasets and evaluates designs.
//
// The default recipe shows the network the solid part's stress tensor, turns each sample by a random symmetry, and
// lets the learning rate rise briefly and then fall to zero. The loss is any differentiable criterion: with labels,
// through the solver, or a mix.
package train

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// The defaults of Options.
const (
	DefaultRate        = 5e-3
	DefaultWeightDecay = 0.05
)

// Precision is what a training step's convolutions multiply in. Their sums, the weights, validation and the stored model
// keep the model's own precision.
type Precision string

// The values of Precision.
const (
	// Float32, the default, rounds nothing.
	Float32 Precision = "float32"
	// BFloat16 is faster where tensor.Device.HasBFloat16 is true, and the same as Float32 elsewhere.
	BFloat16 Precision = "bfloat16"
)

// Update is the rule by which a step changes the weights.
type Update string

// The values of Update.
const (
	// Muon evens out the singular values of each convolution's step. It takes a quarter longer, and learns in far fewer steps.
	Muon Update = "muon"
	// AdamW scales each weight's step by itself.
	AdamW Update = "adamw"
)

// Options configures Train.
type Options struct {
	// A field that decides the result needs its key in stored.go.

	// Model is suited to the dataset: the default features gain the budget where problems have one, and the ratio to yield
	// where the loss needs it. Several load cases turn SeveralCases on, and grids of several depths take the volume layout.
	Model models.Config
	// Parts holds the device and any custom parts. Its seed is replaced by Seed.
	Parts models.Parts `json:"-"`
	// IgnoreBudgets trains as if no problem had one, as a loss with a volume limit of its own needs. Otherwise each design
	// is shifted to its problem's budget.
	IgnoreBudgets bool
	// Loss defaults to SupervisedLoss.
	Loss criteria.Criterion `json:"-"`
	// Solver is for losses that solve. Its penalty defaults to 3, and its tolerance to 1e-3.
	Solver fem.Options

	// Epochs and MaxTime end the run, whichever comes first; with neither, it takes 100 epochs. The schedule follows
	// the nearer one, so only a run that ends by Epochs is reproducible bit for bit.
	Epochs  int
	MaxTime time.Duration
	// BatchSize defaults to 8, and Rate is the highest learning rate.
	BatchSize   int
	Rate        float64
	WeightDecay *float64
	// ConstantRate turns the schedule off.
	ConstantRate bool
	// Views is how many random symmetries of each sample a step averages over. The default, 1, is plain augmentation;
	// the size of the group trains the equivariant model itself.
	Views int
	// NoAugment shows samples as they are.
	NoAugment bool
	Seed      uint64
	// Precision defaults to Float32.
	Precision Precision
	// Update defaults to that of the run which is resumed, and else to Muon.
	Update Update

	// Validation is scored after each epoch, and the best epoch's model is kept: that of the highest IoU if the loss
	// needs labels, and of the lowest loss if not. Patience, unless 0, ends a run after so many epochs without a better.
	Validation *datasets.Dataset `json:"-"`
	Patience   int

	// Folder, unless empty, gets the model, the history and a checkpoint. A run resumes from a checkpoint there, and
	// refuses one that has other settings or data. To tell a loss, network or feature of your own from another version of
	// it, the first step is repeated and compared.
	Folder string `json:"-"`
	// CheckpointEvery is the least time between checkpoints. The default is 30 seconds.
	CheckpointEvery time.Duration `json:"-"`
	// Memory is the bytes of features and labels that stay in memory; the rest streams from a file. The default is a
	// quarter of the machine's.
	Memory int64 `json:"-"`

	// OnSample is called as each sample is prepared, with the error of one that has to be left out. If it is nil or
	// returns an error, such a sample ends the run.
	OnSample func(id string, err error) error `json:"-"`
	// OnStep is called after each step with the share of the run that is done.
	OnStep func(progress float64) `json:"-"`
	// OnEpoch is called after each epoch.
	OnEpoch func(Epoch) `json:"-"`
}

// Validate checks the ranges.
func (o Options) Validate() error {
	switch {
	case min(o.Epochs, o.BatchSize, o.Views, o.Patience) < 0 || o.MaxTime < 0:
		return errors.New("epochs, time, batch size, views and patience must not be negative")
	case !(o.Rate >= 0 && o.Rate <= 1) || o.WeightDecay != nil && !(*o.WeightDecay >= 0 && *o.WeightDecay <= 10):
		return errors.New("the learning rate must be between 0 and 1, and the weight decay between 0 and 10")
	case o.Patience > 0 && o.Validation == nil:
		return errors.New("patience needs a validation set")
	case o.Precision != "" && o.Precision != Float32 && o.Precision != BFloat16:
		return fmt.Errorf("the precision is %q; it must be float32 or bfloat16", o.Precision)
	case o.Update != "" && o.Update != Muon && o.Update != AdamW:
		return fmt.Errorf("the update is %q; it must be muon or adamw", o.Update)
	case o.Precision == BFloat16 && o.Parts.DType != tensor.Float32:
		return fmt.Errorf("a %v model cannot be trained in bfloat16", o.Parts.DType)
	case o.Solver.Physics == fem.FDM:
		return errors.New("fdm physics has no gradient, so it cannot be trained on")
	}
	if o.Loss != nil {
		if _, err := criteria.AsLoss(o.Loss); err != nil {
			return err
		}
	}
	return cmp.Or(o.Solver.Validate(), o.Model.Validate(o.Parts))
}

func (o Options) withDefaults() Options {
	if o.Epochs == 0 && o.MaxTime == 0 {
		o.Epochs = 100
	}
	o.BatchSize = cmp.Or(o.BatchSize, 8)
	o.Rate = cmp.Or(o.Rate, DefaultRate)
	o.WeightDecay = cmp.Or(o.WeightDecay, new(DefaultWeightDecay))
	o.Views = cmp.Or(o.Views, 1)
	o.CheckpointEvery = cmp.Or(o.CheckpointEvery, 30*time.Second)
	o.Parts.Seed = o.Seed
	o.Solver.Penalty, o.Solver.Tolerance = cmp.Or(o.Solver.Penalty, 3), cmp.Or(o.Solver.Tolerance, 1e-3)
	o.Loss, _ = criteria.AsLoss(cmp.Or(o.Loss, SupervisedLoss()))
	return o
}

// warmUp is the share of a run over which the learning rate rises.
const warmUp = 0.02

func (o Options) rate(progress float64) float64 {
	if o.ConstantRate {
		return o.Rate
	}
	return o.Rate * max(1e-3, min(0.05+progress/warmUp, (1+math.Cos(math.Pi*progress))/2))
}

func mustParse(text string) criteria.Criterion {
	c, err := criteria.Parse(text)
	if err != nil {
		panic(err)
	}
	return c
}

// SupervisedLoss is bce(weight=2) + dice.
func SupervisedLoss() criteria.Criterion { return mustParse("bce(weight=2) + dice") }

// PhysicsLoss needs no labels. It asks for the stiffest crisp design within a volume, given as a share of the grid.
func PhysicsLoss(volume float64) criteria.Criterion {
	// The price of volume must exceed what it buys, which is about 1.5 / volume in log compliance.
	return mustParse(fmt.Sprintf("log_compliance + %g*volume_constraint(limit=%g, threshold=relu) - soft_binariness", 4/volume, volume))
}
