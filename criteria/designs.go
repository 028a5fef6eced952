package criteria

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Designs is what criteria are evaluated on: a density for each problem of a batch. It solves on first demand.
type Designs struct {
	ctx                        context.Context
	batch                      *fem.Batch
	density, continuous, truth *tensor.Tensor
	forces, free, underpinned  *tensor.Tensor
	solution                   *fem.Solution
	// binary is that of Options, and truthCompliance is nil until it is known.
	binary          bool
	truthCompliance []float64
	// knownPeaks has those of the free voxels under true, and those of all under false.
	knownPeaks map[bool][]*peak
	// err says that the density or the truth does not fit the batch.
	err, solveErr error
	results       []*tensor.Tensor
}

// Options configures Designs.
type Options struct {
	// Truth is the ground truth, shaped like the density.
	Truth *tensor.Tensor
	// Forces, unless nil, add to the problems' loads, as in fem.Batch.SolveWith.
	Forces *tensor.Tensor
	// Binary thresholds the density and the truth at 0.5, which leaves no gradient.
	Binary bool
	// TruthCompliance, unless nil, points to what Designs.TruthCompliance gave for the same problems and truth. It spares a
	// solve. It is a pointer so that Options stay comparable.
	TruthCompliance *[]float64
}

// The errors of criteria that do not apply.
var (
	ErrNoTruth = errors.New("the criterion needs a ground truth")
	ErrNoYield = errors.New("the criterion needs the material's yield stress")
)

// NewDesigns pairs a density of the batch's shape with its problems, and forces it on void and solid voxels. It keeps
// the values that the density has now. If the shape is wrong, the density is NaN and every evaluation says so.
func NewDesigns(ctx context.Context, batch *fem.Batch, density *tensor.Tensor, options Options) *Designs {
	d := &Designs{ctx: ctx, batch: batch, knownPeaks: map[bool][]*peak{}, binary: options.Binary}
	if options.TruthCompliance != nil {
		d.truthCompliance = *options.TruthCompliance
	}
	if options.Forces != nil {
		d.forces = raw.Snapshot(options.Forces)
	}
	if options.Truth != nil {
		d.truth = d.enforced(options.Truth)
		if options.Binary {
			d.truth = tensor.Above(d.truth, 0.5)
		}
	}
	d.continuous = d.enforced(density)
	d.density = d.continuous
	if options.Binary {
		d.density = batch.Enforce(tensor.Above(d.continuous, 0.5))
	}
	return d
}

func (d *Designs) enforced(density *tensor.Tensor) *tensor.Tensor {
	var err error
	func() {
		defer backend.Recover(&err)
		density = raw.Snapshot(d.batch.Enforce(density))
	}()
	if err == nil {
		return density
	}
	d.err = err
	d.results = append(d.results, density)
	return density.Full(math.NaN(), d.batch.Shape()...).As(tensor.Float64)
}

// Evaluate returns a criterion's value as float64 [design], which Release frees. A value of another shape, or a
// failure of the device, comes back as an error.
func (d *Designs) Evaluate(c Criterion) (value *tensor.Tensor, err error) {
	defer backend.Recover(&err)
	if d.err != nil {
		return nil, d.err
	}
	value, err = c.Evaluate(d)
	d.results = append(d.results, value)
	designs := d.density.Dim(0)
	switch {
	case err != nil:
		return nil, err
	case value == nil:
		return nil, fmt.Errorf("the criterion %s gives neither a value nor an error", c.Info().Name)
	case value.Len() != designs || designs > 1 && value.Dim(0) != designs:
		return nil, fmt.Errorf("the criterion %s gives shape %v, but must give [%d]: one value for each design; fold any other axis with tensor.Sum or tensor.Max",
			c.Info().Name, value.Shape(), designs)
	case len(value.Shape()) != 1 || value.DType() != tensor.Float64:
		value = tensor.Reshape(value.As(tensor.Float64), designs)
		d.results = append(d.results, value)
	}
	return value, nil
}

// Release frees all that was computed, and the graph behind the density.
func (d *Designs) Release() {
	if d.solution != nil {
		d.solution.Release()
	}
	d.free.Free()
	tensor.Release(append(d.results, d.density, d.continuous, d.truth, d.underpinned)...)
}

// Batch holds the problems.
func (d *Designs) Batch() *fem.Batch { return d.batch }

// Density is [design, nx, ny, nz].
func (d *Designs) Density() *tensor.Tensor { return d.density }

// Continuous is the density before any thresholding.
func (d *Designs) Continuous() *tensor.Tensor { return d.continuous }

// Truth is the ground truth, or nil.
func (d *Designs) Truth() *tensor.Tensor { return d.truth }

// Solution solves the designs, once.
func (d *Designs) Solution() (*fem.Solution, error) {
	if d.err != nil {
		return nil, d.err
	}
	if d.solution == nil && d.solveErr == nil {
		d.solution, d.solveErr = d.batch.SolveWith(d.ctx, d.density, d.forces)
	}
	return d.solution, d.solveErr
}

// Solved is the solution if a criterion has needed it, and nil otherwise.
func (d *Designs) Solved() *fem.Solution { return d.solution }

// Underpinned is fem.Batch.Underpinned, computed once.
func (d *Designs) Underpinned() *tensor.Tensor {
	if d.underpinned == nil {
		d.underpinned = d.batch.Underpinned(d.density)
	}
	return d.underpinned
}

// perDesign returns one constant per problem.
func (d *Designs) perDesign(value func(*voxel.Problem) float64) *tensor.Tensor {
	var values []float64
	for _, p := range d.batch.Problems() {
		values = append(values, value(p))
	}
	return raw.Upload(d.batch.Device(), values, len(values))
}
