package criteria

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Measures returns the criteria by which learned designs are commonly compared. They always judge the binarised designs.
func Measures() []Criterion { return []Criterion{ComplianceError{}, VolumeError{}, Floating{}} }

// ComplianceError is C / C* − 1, for the compliances of the binarised design and ground truth. It is infinite for a design that is
// not underpinned, and has no value where the truth is not. Under prescribed displacements it is (G − G*) / |G*| of the general
// compliance, so that a softer design still has the larger error.
type ComplianceError struct{}

// Info implements Criterion.
func (ComplianceError) Info() Info {
	return Info{Name: "compliance_error", NeedsTruth: true, LowerIsBetter: true}
}

// Evaluate implements Criterion.
func (ComplianceError) Evaluate(d *Designs) (*tensor.Tensor, error) {
	best, err := d.TruthCompliance()
	if err != nil {
		return nil, err
	}
	var own []float64
	switch {
	case slices.EqualFunc(d.binarised(d.continuous), d.binarised(d.truth), slices.Equal):
		own = best
	case d.binary && d.forces == nil:
		own, err = d.carriedCompliance()
	default:
		own, err = d.solveApart(d.continuous)
	}
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(best))
	for i := range values {
		// An infinite compliance of the truth gives NaN.
		values[i] = (own[i] - best[i]) / math.Abs(best[i])
	}
	return raw.Upload(d.batch.Device(), values, len(values)), nil
}

// TruthCompliance is that of each binarised ground truth, and infinite for one that is not underpinned. It takes a solve, unless
// Options has it from other Designs.
func (d *Designs) TruthCompliance() (compliance []float64, err error) {
	if d.truth == nil {
		return nil, ErrNoTruth
	}
	if d.truthCompliance == nil {
		d.truthCompliance, err = d.solveApart(d.truth)
	}
	return d.truthCompliance, err
}

// complianceSlack loosens a solve that gives nothing but a compliance, whose error goes with the square of the residual.
const complianceSlack = 100

// solveApart is carriedCompliance of another density, binarised. It has a batch of its own, since a solution lasts only until its
// batch's next solve.
func (d *Designs) solveApart(density *tensor.Tensor) ([]float64, error) {
	options := d.batch.Options()
	if options.Physics != fem.FDM {
		const loosest = 1e-5
		options.Tolerance = max(options.Tolerance, min(complianceSlack*options.Tolerance, loosest))
	}
	batch, err := fem.NewBatch(d.batch.Device(), d.batch.Problems(), options)
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	binary := raw.Upload(batch.Device(), slices.Concat(d.binarised(density)...), batch.Shape()...)
	other := NewDesigns(d.ctx, batch, binary, Options{Forces: d.forces})
	defer other.Release()
	return other.carriedCompliance()
}

// carriedCompliance is infinite for a design that is not underpinned, whose loads hang on the floor's stiffness.
func (d *Designs) carriedCompliance() ([]float64, error) {
	compliance := slices.Repeat([]float64{math.Inf(1)}, len(d.batch.Problems()))
	if !d.anyUnderpinned() {
		return compliance, nil
	}
	var stiffness Criterion = ComplianceJoule{}
	for _, p := range d.batch.Problems() {
		if slices.ContainsFunc(p.Cases, voxel.LoadCase.HasDisplacement) {
			stiffness = GeneralCompliance{}
		}
	}
	value, err := d.Evaluate(stiffness)
	if err != nil {
		return nil, err
	}
	underpinned := d.Underpinned().Float64s()
	for i, solved := range value.Float64s() {
		if underpinned[i] == 1 {
			compliance[i] = solved
		}
	}
	return compliance, nil
}

// binarised returns each design's part of a density, as zeros and ones.
func (d *Designs) binarised(density *tensor.Tensor) [][]float64 {
	all := voxel.Design{Density: density.Float64s()}.Binary().Density
	return slices.Collect(slices.Chunk(all, len(d.batch.Problems()[0].Roles)))
}

func countSolid(binary []float64) (count float64) {
	for _, solid := range binary {
		count += solid
	}
	return count
}

// VolumeError is V / V* − 1, for the volumes of the binarised design and ground truth. It has no value where the truth is empty.
type VolumeError struct{}

// Info implements Criterion.
func (VolumeError) Info() Info {
	return Info{Name: "volume_error", NeedsTruth: true, LowerIsBetter: true}
}

// Evaluate implements Criterion.
func (VolumeError) Evaluate(d *Designs) (*tensor.Tensor, error) {
	if d.truth == nil {
		return nil, ErrNoTruth
	}
	truths := d.binarised(d.truth)
	values := slices.Repeat([]float64{math.NaN()}, len(truths))
	for i, design := range d.binarised(d.continuous) {
		if wanted := countSolid(truths[i]); wanted > 0 {
			values[i] = countSolid(design)/wanted - 1
		}
	}
	return raw.Upload(d.batch.Device(), values, len(values)), nil
}

// Floating is the share of the binarised design's material that is joined to no support through the faces of solid voxels. It is 0
// without any material.
type Floating struct{}

// Info implements Criterion.
func (Floating) Info() Info { return Info{Name: "floating", LowerIsBetter: true} }

// Evaluate implements Criterion.
func (Floating) Evaluate(d *Designs) (*tensor.Tensor, error) {
	var values []float64
	for i, solid := range d.binarised(d.continuous) {
		p := d.batch.Problems()[i]
		material := countSolid(solid)
		var supported []int
		for v, axes := range setup.Anchors(p).Supported {
			if axes != 0 {
				supported = append(supported, v)
			}
		}
		// The flood wipes out all that it reaches.
		lattice.Flood(p.Grid.Shape, supported, func(v int) bool {
			enters := solid[v] == 1
			solid[v] = 0
			return enters
		})
		values = append(values, countSolid(solid)/max(material, 1))
	}
	return raw.Upload(d.batch.Device(), values, len(values)), nil
}
