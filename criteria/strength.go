package criteria

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// ForcesUnderpinned is 1 if, on each axis, every load reaches a support of that axis through the faces of solid
// voxels. Over the free voxels, it counts only the forces on their nodes.
type ForcesUnderpinned struct{ Over Over }

// Info implements Criterion.
func (ForcesUnderpinned) Info() Info { return Info{Name: "forces_underpinned"} }

// Evaluate implements Criterion.
func (c ForcesUnderpinned) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err != nil {
		return nil, err
	}
	if !s.freeOnly {
		return d.Underpinned(), nil
	}
	var values []float64
	for i, p := range d.batch.Problems() {
		reduced := *p
		reduced.Cases = []voxel.LoadCase{{}}
		for _, loadCase := range p.Cases {
			reduced.Cases[0].Forces = append(reduced.Cases[0].Forces, forcesOnFreeVoxels(p, loadCase)...)
		}
		// The problem itself is valid, so an error says that no load is left to carry.
		values = append(values, 1)
		if batch, err := fem.NewBatch(d.batch.Device(), []*voxel.Problem{&reduced}, fem.Options{}); err == nil {
			values[i] = raw.Read(batch.Underpinned(tensor.Slice(d.density.Detached(), 0, i, i+1)))[0]
			batch.Close()
		}
	}
	return raw.Upload(d.batch.Device(), values, len(values)), nil
}

func (d *Designs) yield() *tensor.Tensor {
	return d.perDesign(func(p *voxel.Problem) float64 { return p.Material.Yield })
}

func (d *Designs) anyUnderpinned() bool { return slices.Contains(d.Underpinned().Float64s(), 1) }

// ofStress applies f to the von Mises stress. Unless asked regardless, designs that are not underpinned get NaN.
func (d *Designs) ofStress(regardless bool, f func(vonMises *tensor.Tensor) *tensor.Tensor) (*tensor.Tensor, error) {
	if !regardless && !d.anyUnderpinned() {
		return d.density.Full(math.NaN(), d.density.Dim(0)), nil
	}
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	value := f(solution.VonMises())
	if regardless {
		return value, nil
	}
	// 0/0 marks the value and leaves the gradient finite.
	return tensor.Add(value, tensor.Div(tensor.Scale(d.Underpinned(), 0), d.Underpinned())), nil
}

// MaxStress is the largest von Mises stress of any load case, over the yield stress.
type MaxStress struct {
	// Absolute leaves out the division by the yield stress.
	Absolute bool
	// Regardless gives a value also to designs that are not underpinned.
	Regardless bool
	Over       Over
}

// Info implements Criterion.
func (MaxStress) Info() Info { return loss("max_stress") }

// Evaluate implements Criterion.
func (c MaxStress) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err := cmp.Or(err, d.suit(c)); err != nil {
		return nil, err
	}
	if c.Absolute {
		return d.ofStress(c.Regardless, s.peak)
	}
	return d.ofStress(c.Regardless, func(vonMises *tensor.Tensor) *tensor.Tensor { return tensor.Div(s.peak(vonMises), d.yield()) })
}

// StressConstraint is the mean of Threshold(von Mises − yield)² / 2, in the units of stress squared.
type StressConstraint struct {
	Threshold Threshold
	Over      Over
}

// Info implements Criterion.
func (StressConstraint) Info() Info { return loss("stress_constraint") }

// Evaluate implements Criterion.
func (c StressConstraint) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	threshold, thresholdErr := c.Threshold.function()
	if err := cmp.Or(err, thresholdErr, d.suit(c)); err != nil {
		return nil, err
	}
	return d.ofStress(true, func(vonMises *tensor.Tensor) *tensor.Tensor {
		excess := threshold(tensor.Sub(vonMises, tensor.Reshape(d.yield(), -1, 1, 1, 1, 1)))
		return tensor.Scale(s.Mean(tensor.Pow(excess, 2)), 0.5)
	})
}

// StressEfficiency is the mean von Mises stress over the largest.
type StressEfficiency struct {
	// Regardless gives a value also to designs that are not underpinned.
	Regardless bool
	Over       Over
}

// Info implements Criterion.
func (StressEfficiency) Info() Info { return Info{Name: "stress_efficiency", Differentiable: true} }

// Evaluate implements Criterion.
func (c StressEfficiency) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err != nil {
		return nil, err
	}
	return d.ofStress(c.Regardless, func(vonMises *tensor.Tensor) *tensor.Tensor { return tensor.Div(s.Mean(vonMises), s.peak(vonMises)) })
}
