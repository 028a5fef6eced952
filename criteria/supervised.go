package criteria

import (
	"cmp"

	"github.com/voxtop/voxtop/tensor"
)

// smoothing keeps ratios finite where a class is absent.
const smoothing = 1e-6

func supervised(name string, lowerIsBetter bool) Info {
	return Info{Name: name, NeedsTruth: true, Differentiable: true, LowerIsBetter: lowerIsBetter}
}

// compare runs f on the voxels that count, the free ones by default.
func (d *Designs) compare(over Over, f func(s Scope) *tensor.Tensor) (*tensor.Tensor, error) {
	if d.truth == nil {
		return nil, ErrNoTruth
	}
	return d.within(over, FreeVoxels, f)
}

// hits is the soft count of true positives, and misses those of false positives and false negatives.
func (s Scope) hits() *tensor.Tensor { return s.Sum(tensor.Mul(s.designs.density, s.designs.truth)) }

func (s Scope) misses(hits *tensor.Tensor) (falsePositives, falseNegatives *tensor.Tensor) {
	return tensor.Sub(s.Sum(s.designs.density), hits), tensor.Sub(s.Sum(s.designs.truth), hits)
}

func ratio(part, whole *tensor.Tensor) *tensor.Tensor {
	return tensor.Div(part, tensor.Affine(whole, 1, smoothing))
}

// overlap is w·TP / (w·TP + fp·FP + fn·FN).
func (s Scope) overlap(w, fp, fn float64) *tensor.Tensor {
	hits := s.hits()
	falsePositives, falseNegatives := s.misses(hits)
	hits = tensor.Scale(hits, w)
	return ratio(hits, tensor.Add(hits, tensor.Add(tensor.Scale(falsePositives, fp), tensor.Scale(falseNegatives, fn))))
}

// IoU is TP / (TP + FP + FN), with soft counts such as TP = Σ θ·θ*.
type IoU struct{ Over Over }

// Info implements Criterion.
func (IoU) Info() Info { return supervised("iou", false) }

// Evaluate implements Criterion.
func (c IoU) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor { return s.overlap(1, 1, 1) })
}

// Dice is 1 − 2TP / (2TP + FP + FN).
type Dice struct{ Over Over }

// Info implements Criterion.
func (Dice) Info() Info { return supervised("dice", true) }

// Evaluate implements Criterion.
func (c Dice) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor { return complement(s.overlap(2, 1, 1)) })
}

// Tversky is 1 − TP / (TP + α·FN + (1 − α)·FP). Alpha defaults to 0.5.
type Tversky struct {
	Alpha *float64
	Over  Over
}

// Info implements Criterion.
func (Tversky) Info() Info { return supervised("tversky", true) }

// Evaluate implements Criterion.
func (c Tversky) Evaluate(d *Designs) (*tensor.Tensor, error) {
	alpha := valueOr(c.Alpha, 0.5)
	return d.compare(c.Over, func(s Scope) *tensor.Tensor { return complement(s.overlap(1, 1-alpha, alpha)) })
}

// FocalTversky is Tversky to the power Gamma, which defaults to 3.
type FocalTversky struct {
	Alpha *float64
	Gamma float64
	Over  Over
}

// Info implements Criterion.
func (FocalTversky) Info() Info { return supervised("focal_tversky", true) }

// Evaluate implements Criterion.
func (c FocalTversky) Evaluate(d *Designs) (*tensor.Tensor, error) {
	value, err := Tversky{c.Alpha, c.Over}.Evaluate(d)
	if err != nil {
		return nil, err
	}
	return tensor.Pow(value, cmp.Or(c.Gamma, 3)), nil
}

func (s Scope) crossEntropy(solidWeight float64) *tensor.Tensor {
	solid := tensor.Mul(s.designs.truth, tensor.FlooredLog(s.designs.density, -100))
	void := tensor.Mul(complement(s.designs.truth), tensor.FlooredLog(complement(s.designs.density), -100))
	return tensor.Sub(tensor.Scale(solid, -solidWeight), void)
}

// BCE is Weight times the mean cross-entropy, with logarithms floored at −100. Weight defaults to 0.5.
type BCE struct {
	Weight float64
	// SolidWeight counts solid voxels of the truth more than void ones. The default is 1.
	SolidWeight float64
	Over        Over
}

// Info implements Criterion.
func (BCE) Info() Info { return supervised("bce", true) }

// Evaluate implements Criterion.
func (c BCE) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor {
		return tensor.Scale(s.Mean(s.crossEntropy(cmp.Or(c.SolidWeight, 1))), cmp.Or(c.Weight, 0.5))
	})
}

// Focal is Weight times the mean of (1 − q)^Gamma·ce, where ce is the cross-entropy and q = exp(−ce). Weight defaults
// to 0.5 and Gamma to 3.
type Focal struct {
	Weight float64
	Gamma  *float64
	// SolidWeight counts solid voxels of the truth more than void ones. The default is 1.
	SolidWeight float64
	Over        Over
}

// Info implements Criterion.
func (Focal) Info() Info { return supervised("focal", true) }

// Evaluate implements Criterion.
func (c Focal) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor {
		certainty := tensor.Clamp(tensor.Exp(tensor.Scale(s.crossEntropy(1), -1)), smoothing, 1-smoothing)
		focus := tensor.Pow(complement(certainty), valueOr(c.Gamma, 3))
		return tensor.Scale(s.Mean(tensor.Mul(focus, s.crossEntropy(cmp.Or(c.SolidWeight, 1)))), cmp.Or(c.Weight, 0.5))
	})
}

// VoxelAccuracy is (TP + TN) / all.
type VoxelAccuracy struct{ Over Over }

// Info implements Criterion.
func (VoxelAccuracy) Info() Info { return supervised("voxel_accuracy", false) }

// Evaluate implements Criterion.
func (c VoxelAccuracy) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor { return complement(tensor.Div(tensor.Add(s.misses(s.hits())), s.Count())) })
}

// BalancedVoxelAccuracy is the mean of sensitivity and specificity.
type BalancedVoxelAccuracy struct{ Over Over }

// Info implements Criterion.
func (BalancedVoxelAccuracy) Info() Info { return supervised("balanced_voxel_accuracy", false) }

// Evaluate implements Criterion.
func (c BalancedVoxelAccuracy) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor {
		void := complement(d.truth)
		specificity := ratio(s.Sum(tensor.Mul(void, complement(d.density))), s.Sum(void))
		return tensor.Scale(tensor.Add(ratio(s.hits(), s.Sum(d.truth)), specificity), 0.5)
	})
}

// L2Accuracy is 1 − sqrt(mean (θ − θ*)² + 1e-6).
type L2Accuracy struct{ Over Over }

// Info implements Criterion.
func (L2Accuracy) Info() Info { return supervised("l2_accuracy", false) }

// Evaluate implements Criterion.
func (c L2Accuracy) Evaluate(d *Designs) (*tensor.Tensor, error) {
	return d.compare(c.Over, func(s Scope) *tensor.Tensor {
		return complement(tensor.Sqrt(tensor.Affine(s.Mean(tensor.Pow(tensor.Sub(d.density, d.truth), 2)), 1, smoothing)))
	})
}
