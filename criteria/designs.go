package criteria

import (
	"cmp"
	"context"
	"errors"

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
	solveErr                   error
	results                    []*tensor.Tensor
}

// Options configures Designs.
type Options struct {
	// Truth is the ground truth, shaped like the density.
	Truth *tensor.Tensor
	// Forces, unless nil, add to the problems' loads, as in fem.Batch.SolveWith.
	Forces *tensor.Tensor
	// Binary thresholds the density and the truth at 0.5, which leaves no gradient.
	Binary bool
}

// The errors of criteria that do not apply.
var (
	ErrNoTruth = errors.New("the criterion needs a ground truth")
	ErrNoYield = errors.New("the criterion needs the material's yield stress")
)

// NewDesigns pairs a density of the batch's size with its problems, and forces it on void and solid voxels.
func NewDesigns(ctx context.Context, batch *fem.Batch, density *tensor.Tensor, options Options) *Designs {
	d := &Designs{ctx: ctx, batch: batch, forces: options.Forces}
	if options.Truth != nil {
		d.truth = batch.Enforce(options.Truth)
		if options.Binary {
			d.truth = tensor.Above(d.truth, 0.5)
		}
	}
	d.continuous = batch.Enforce(density)
	d.density = d.continuous
	if options.Binary {
		d.density = batch.Enforce(tensor.Above(d.continuous, 0.5))
	}
	return d
}

// Evaluate returns a criterion's value, which Release frees. A failure of the device comes back as an error.
func (d *Designs) Evaluate(c Criterion) (value *tensor.Tensor, err error) {
	defer backend.Recover(&err)
	value, err = c.Evaluate(d)
	d.results = append(d.results, value)
	return value, err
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

// scope is the voxels that a criterion looks at.
type scope struct {
	*Designs
	freeOnly bool
}

func (d *Designs) over(choice, fallback Over) scope {
	return scope{d, cmp.Or(choice, fallback) == FreeVoxels}
}

// rows masks a field of voxels, with or without load cases, and flattens it to [design, value].
func (s scope) rows(field *tensor.Tensor) *tensor.Tensor {
	designs := s.density.Dim(0)
	if s.freeOnly {
		if s.free == nil {
			s.free = s.batch.Mask(voxel.Free)
		}
		voxels := s.density.Len() / designs
		field = tensor.Mul(tensor.Reshape(field, designs, -1, voxels), tensor.Reshape(s.free, designs, 1, voxels))
	}
	return tensor.Reshape(field, designs, -1)
}

func (s scope) sum(field *tensor.Tensor) *tensor.Tensor { return tensor.Sum(s.rows(field), 1) }

// max is for fields that are nowhere negative.
func (s scope) max(field *tensor.Tensor) *tensor.Tensor { return tensor.Max(s.rows(field), 1) }

func (s scope) count() *tensor.Tensor {
	return s.perDesign(func(p *voxel.Problem) float64 {
		if s.freeOnly {
			return p.Share(voxel.Free) * float64(len(p.Roles))
		}
		return float64(len(p.Roles))
	})
}

func (s scope) mean(field *tensor.Tensor) *tensor.Tensor {
	return tensor.Div(s.sum(field), tensor.Scale(s.count(), float64(field.Len()/s.density.Len())))
}
