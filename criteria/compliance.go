package criteria

import (
	"cmp"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// ComplianceJoule is fᵀu. Over the free voxels, it counts only the forces on their nodes.
type ComplianceJoule struct {
	Cases Cases
	Over  Over
}

// Info implements Criterion.
func (ComplianceJoule) Info() Info { return loss("compliance_joule") }

// Evaluate implements Criterion.
func (c ComplianceJoule) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err != nil {
		return nil, err
	}
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	work := solution.Compliance()
	if s.freeOnly {
		work = workOnFreeVoxels(d, solution.Displacement())
	}
	return c.Cases.combine(d, work)
}

// worstPower makes SmoothWorstCase at most 6% more than the worst of two cases.
const worstPower = 12

func (c Cases) combine(d *Designs, work *tensor.Tensor) (*tensor.Tensor, error) {
	c, err := choose(c, SumOfCases)
	if err != nil {
		return nil, err
	}
	var weights []float64
	for _, p := range d.batch.Problems() {
		for _, loadCase := range p.Cases {
			weights = append(weights, cmp.Or(loadCase.Weight, 1))
		}
	}
	work = tensor.Mul(work, raw.Upload(work.Device(), weights, work.Shape()...))
	switch c {
	case WorstCase:
		return tensor.Max(work, 1), nil
	case SmoothWorstCase:
		return pNorm(tensor.ReLU(work), worstPower), nil
	default:
		return tensor.Sum(work, 1), nil
	}
}

// pNorm folds the last axis of [design, value], which is nowhere negative, to (Σ xᵖ)^(1/p). Dividing by the largest
// value first keeps the powers from overflowing.
func pNorm(x *tensor.Tensor, power float64) *tensor.Tensor {
	if math.IsInf(power, 1) {
		return tensor.Max(x, 1)
	}
	largest := tensor.Clamp(tensor.Max(x, 1), 1e-300, math.Inf(1))
	powers := tensor.Pow(tensor.Div(x, tensor.Reshape(largest, -1, 1)), power)
	return tensor.Mul(largest, tensor.Pow(tensor.Sum(powers, 1), 1/power))
}

// GeneralCompliance is 2fᵀu − uᵀKu. It equals ComplianceJoule unless displacements are prescribed, and unlike that,
// it always falls as a design gets stiffer.
type GeneralCompliance struct{ Cases Cases }

// Info implements Criterion.
func (GeneralCompliance) Info() Info { return loss("general_compliance") }

// Evaluate implements Criterion.
func (c GeneralCompliance) Evaluate(d *Designs) (*tensor.Tensor, error) {
	solution, err := d.Solution()
	if err != nil {
		return nil, err
	}
	return c.Cases.combine(d, solution.GeneralCompliance())
}

// forcesOnFreeVoxels leaves out force densities too, whose voxels are solid.
func forcesOnFreeVoxels(p *voxel.Problem, c voxel.LoadCase) []voxel.Load {
	return slices.DeleteFunc(slices.Clone(c.Forces), func(f voxel.Load) bool {
		around := p.Grid.Around(f.Index)
		return !slices.ContainsFunc(around[:], func(v int) bool { return v >= 0 && p.Roles[v] == voxel.Free })
	})
}

func workOnFreeVoxels(d *Designs, u *tensor.Tensor) *tensor.Tensor {
	forces, start := make([]float64, u.Len()), 0
	for _, p := range d.batch.Problems() {
		for _, c := range p.Cases {
			for _, f := range forcesOnFreeVoxels(p, c) {
				for axis, v := range f.Value {
					forces[start+3*f.Index+axis] += v
				}
			}
			start += 3 * p.Grid.Nodes()
		}
	}
	return tensor.Sum(tensor.Mul(u, raw.Upload(u.Device(), forces, u.Shape()...)), 2, 3, 4, 5)
}

// Compliance is DL4TO's α·Σ F·u with F per volume: Alpha·ComplianceJoule / voxel volume. Alpha defaults to 1e-9.
type Compliance struct {
	Alpha float64
	Cases Cases
	Over  Over
}

// Info implements Criterion.
func (Compliance) Info() Info { return loss("compliance") }

// Evaluate implements Criterion.
func (c Compliance) Evaluate(d *Designs) (*tensor.Tensor, error) {
	work, err := ComplianceJoule{c.Cases, c.Over}.Evaluate(d)
	if err != nil {
		return nil, err
	}
	return tensor.Mul(work, d.perDesign(func(p *voxel.Problem) float64 { return cmp.Or(c.Alpha, 1e-9) / p.Grid.VoxelVolume() })), nil
}

// LogCompliance is the logarithm of ComplianceJoule. Its gradient does not depend on units or on the size of the
// load, so it weighs the samples of a dataset equally.
type LogCompliance struct{ Cases Cases }

// Info implements Criterion.
func (LogCompliance) Info() Info { return loss("log_compliance") }

// Evaluate implements Criterion.
func (c LogCompliance) Evaluate(d *Designs) (*tensor.Tensor, error) {
	work, err := ComplianceJoule{Cases: c.Cases}.Evaluate(d)
	if err != nil {
		return nil, err
	}
	return tensor.Log(work), nil
}
