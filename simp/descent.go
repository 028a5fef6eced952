package simp

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// descent runs Adam on logits, which are free or come from a network per design. The variables are
// sigmoid(logits + shift), with each design's shift chosen to meet its budget, so no penalty needs tuning. The
// network and the shift follow Hoyer, Sohl-Dickstein and Greydanus (2019), arXiv:1909.04240.
type descent struct {
	*run
	adam     tensor.Adam
	start    *tensor.Tensor
	networks []*models.UNet
	noise    *tensor.Tensor
	shifts   []float64

	// The graph is cut at the logits, so that the networks need only one backward pass.
	logits, cut *tensor.Tensor
}

func newDescent(r *run, x *tensor.Tensor) (*descent, error) {
	d := &descent{run: r, adam: tensor.Adam{Rate: r.Move}, shifts: make([]float64, len(r.budgets))}
	inside := tensor.Clamp(x, startFloor, 1-startFloor)
	d.start = raw.Keep(tensor.Log(tensor.Div(inside, tensor.Affine(inside, -1, 1))))
	if r.Method == Adam {
		d.adam.Variables = []*tensor.Tensor{tensor.Variable(d.start)}
		return d, nil
	}
	const noiseChannels = 4
	builder := models.NewBuilder(r.Device, tensor.Float32, r.Seed)
	d.noise = builder.Noise(1, x.Dim(1), x.Dim(2), x.Dim(3), noiseChannels)
	for range r.budgets {
		builder := models.NewBuilder(r.Device, tensor.Float32, r.Seed)
		network, err := models.NewUNet(builder, models.UNetOptions{
			In: noiseChannels, Out: 1, Depth: 3, Width: 4, Norm: models.InstanceNorm, Upsampling: models.Trilinear,
		})
		if err != nil {
			return d, err
		}
		d.networks = append(d.networks, network)
		d.adam.Variables = append(d.adam.Variables, builder.Variables()...)
	}
	return d, nil
}

func (d *descent) computeLogits() *tensor.Tensor {
	if d.networks == nil {
		return tensor.Reshape(d.adam.Variables[0], d.batch.Shape()...)
	}
	var outputs []*tensor.Tensor
	for _, network := range d.networks {
		outputs = append(outputs, network.Forward(d.noise, nil))
	}
	return tensor.Add(tensor.Reshape(tensor.Concat(0, outputs...), d.batch.Shape()...).As(tensor.Float64), d.start)
}

func (d *descent) fromLogits(logits *tensor.Tensor) *tensor.Tensor {
	return tensor.Sigmoid(tensor.Add(logits, raw.Upload(d.Device, d.shifts, len(d.shifts), 1, 1, 1)))
}

func (d *descent) shiftedDensity() *tensor.Tensor {
	return d.field.Density(d.fromLogits(d.cut), d.sharpness(d.iteration))
}

func (d *descent) density() *tensor.Tensor {
	tensor.Release(d.logits)
	d.cut.Free()
	d.logits = d.computeLogits()
	d.cut = tensor.Variable(d.logits)
	if d.budgets[0] > 0 {
		// A step of Adam moves a logit by about this much.
		const shiftStep = 0.1
		meetBudgets(d.shifts, d.budgets, shiftStep, d.shiftedDensity)
	}
	return d.shiftedDensity()
}

func perDesignSum(x *tensor.Tensor) *tensor.Tensor {
	return tensor.Reshape(tensor.Sum(x, 1, 2, 3), -1, 1, 1, 1)
}

func positive(x *tensor.Tensor) *tensor.Tensor { return tensor.Clamp(x, 1e-300, math.Inf(1)) }

func (d *descent) update(_ *criteria.Designs, objective, volume *tensor.Tensor) ([]float64, error) {
	slope, err := gradient(objective, d.cut)
	if err != nil {
		return nil, err
	}
	defer slope.Free()
	if d.networks == nil {
		d.mirrors.even(slope)
	}
	direction := slope
	if d.budgets[0] > 0 {
		cost, err := gradient(volume, d.cut)
		if err != nil {
			return nil, err
		}
		defer cost.Free()
		if d.networks == nil {
			d.mirrors.even(cost)
		}
		// The shift follows the logits so as to keep the volume; this is the chain rule through it.
		direction = tensor.Sub(slope, tensor.Mul(cost, tensor.Div(perDesignSum(slope), positive(perDesignSum(cost)))))
	}
	// Scaling to a mean size of 1 makes the steps independent of units.
	size := tensor.Scale(perDesignSum(tensor.Abs(direction)), float64(direction.Dim(0))/float64(direction.Len()))
	push := tensor.Mul(d.logits, tensor.Div(direction, positive(size)))
	defer tensor.Release(push)
	if err := push.Backward(); err != nil {
		return nil, err
	}
	d.adam.Steps = d.iteration - 1
	d.adam.Step()
	if d.networks != nil {
		return slices.Repeat([]float64{math.Inf(1)}, len(d.budgets)), nil
	}
	return largestChange(d.fromLogits(d.cut), d.fromLogits(d.adam.Variables[0])), nil
}

func (d *descent) variables() *tensor.Tensor { return d.cut }

func (d *descent) tensors() []*tensor.Tensor {
	return slices.Concat(d.adam.Variables, d.adam.Moments())
}

func (d *descent) numbers() []float64 { return d.shifts }

func (d *descent) setNumbers(values []float64) { copy(d.shifts, values) }

func (d *descent) close() {
	tensor.Release(d.logits)
	for _, t := range slices.Concat(d.adam.Moments(), d.adam.Variables, []*tensor.Tensor{d.start, d.noise, d.cut}) {
		t.Free()
	}
}
