package criteria

import "github.com/voxtop/voxtop/tensor"

func loss(name string) Info { return Info{Name: name, Differentiable: true, LowerIsBetter: true} }

func complement(x *tensor.Tensor) *tensor.Tensor { return tensor.Affine(x, -1, 1) }

// Volume is the sum of the density, over all voxels by default.
type Volume struct{ Over Over }

// Info implements Criterion.
func (Volume) Info() Info { return loss("volume") }

// Evaluate implements Criterion.
func (c Volume) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.within(c.Over, AllVoxels, func(s Scope) *tensor.Tensor { return s.Sum(d.density) })
}

// VolumeFraction is the mean of the density, over all voxels by default.
type VolumeFraction struct{ Over Over }

// Info implements Criterion.
func (VolumeFraction) Info() Info { return loss("volume_fraction") }

// Evaluate implements Criterion.
func (c VolumeFraction) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.within(c.Over, AllVoxels, func(s Scope) *tensor.Tensor { return s.Mean(d.density) })
}

// VolumeConstraint is Threshold(VolumeFraction − Limit). Limit defaults to 0.2.
type VolumeConstraint struct {
	Limit     *float64
	Threshold Threshold
	Over      Over
}

// Info implements Criterion.
func (VolumeConstraint) Info() Info { return loss("volume_constraint") }

// Evaluate implements Criterion.
func (c VolumeConstraint) Evaluate(d *Designs) (*tensor.Tensor, error) {
	threshold, err := c.Threshold.function()
	if err != nil {
		return nil, err
	}
	return d.within(c.Over, AllVoxels, func(s Scope) *tensor.Tensor {
		return threshold(tensor.Affine(s.Mean(d.density), 1, -valueOr(c.Limit, 0.2)))
	})
}

// Binariness is the share of densities below Low (0.1) or above High (0.9), over the free voxels by default. It looks
// at the density before any thresholding.
type Binariness struct {
	Low, High *float64
	Over      Over
}

// Info implements Criterion.
func (Binariness) Info() Info { return Info{Name: "binariness"} }

// Evaluate implements Criterion.
func (c Binariness) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.within(c.Over, FreeVoxels, func(s Scope) *tensor.Tensor {
		low := tensor.Above(tensor.Scale(d.continuous, -1), -valueOr(c.Low, 0.1))
		crisp := tensor.Above(tensor.Add(low, tensor.Above(d.continuous, valueOr(c.High, 0.9))), 0)
		return s.Mean(crisp)
	})
}

// SoftBinariness is 1 − mean 4θ(1 − θ), over the free voxels by default. It looks at the density before any
// thresholding.
type SoftBinariness struct{ Over Over }

// Info implements Criterion.
func (SoftBinariness) Info() Info { return Info{Name: "soft_binariness", Differentiable: true} }

// Evaluate implements Criterion.
func (c SoftBinariness) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.within(c.Over, FreeVoxels, func(s Scope) *tensor.Tensor {
		grey := tensor.Mul(d.continuous, complement(d.continuous))
		return tensor.Affine(s.Mean(grey), -4, 1)
	})
}
