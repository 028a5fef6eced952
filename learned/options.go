package learned

import (
	"cmp"
	"errors"
	"math"
	"time"
)

// The defaults of Options.
const (
	DefaultRate      = 0.01
	DefaultBatchSize = 4
	// DefaultProblems is how many a training takes in all, if neither its epochs nor its time are given.
	DefaultProblems = 5000
)

// Options configures Train.
type Options struct {
	// Epochs and MaxTime end the run, whichever comes first. Only a run that ends by Epochs is reproducible bit for bit.
	Epochs  int
	MaxTime time.Duration
	// BatchSize is the problems per step, and Rate the highest learning rate.
	BatchSize int
	Rate      float64
	Seed      uint64
	// BFloat16 speeds the convolutions up, where tensor.Device.HasBFloat16 is true.
	BFloat16 bool

	// Folder, unless empty, gets the model, the history and a checkpoint. A run resumes from a checkpoint there, and refuses
	// one that has other settings or data.
	Folder string
	// CheckpointEvery is the least time between checkpoints. The default is 30 seconds.
	CheckpointEvery time.Duration

	// OnSample is called as each sample is first read, with the error of one that has to be left out. If it is nil or returns an
	// error, such a sample ends the run.
	OnSample func(id string, err error) error
	// OnStep is called after each step with the share of the run that is done.
	OnStep func(progress float64)
}

// Validate checks the ranges.
func (o Options) Validate() error {
	switch {
	case min(o.Epochs, o.BatchSize) < 0 || o.MaxTime < 0:
		return errors.New("epochs, time and batch size must not be negative")
	case !(o.Rate >= 0 && o.Rate <= 1):
		return errors.New("the learning rate must be between 0 and 1")
	}
	return nil
}

func (o Options) withDefaults(samples int) Options {
	if o.Epochs == 0 && o.MaxTime == 0 {
		o.Epochs = (DefaultProblems + samples - 1) / samples
	}
	o.BatchSize = cmp.Or(o.BatchSize, DefaultBatchSize)
	o.Rate = cmp.Or(o.Rate, DefaultRate)
	o.CheckpointEvery = cmp.Or(o.CheckpointEvery, 30*time.Second)
	return o
}

// rate rises briefly, stays, and falls in a straight line.
func (o Options) rate(progress float64) float64 {
	const warmUp, coolDown = 0.02, 0.7
	return o.Rate * min(0.05+progress/warmUp, 1, 0.01+(1-progress)/coolDown)
}

// softened lets a projection's slope grow over the start of a run. A steep one passes gradients only along a design's border,
// which tells an untrained network too little.
func softened(slope, progress float64) float64 {
	const first, share = 8, 0.1
	return min(slope, first*math.Pow(slope/first, progress/share))
}
