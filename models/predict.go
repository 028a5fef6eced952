package models

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Forward returns the float64 densities [design, nx, ny, nz] for inputs of one shape. Each is the mean over its
// symmetries of: turn the input, run the network, and turn the output back. An input with a budget takes the mean of the
// logits, and ShiftToBudget.
func (m *Model) Forward(inputs []Input, symmetries [][]Symmetry, training *Training) *tensor.Tensor {
	shape := inputs[0].Shape
	var views []*view
	owners := map[*view]int{}
	for i, list := range symmetries {
		for _, s := range list {
			v := newView(inputs[i], s, m.fields)
			views = append(views, v)
			owners[v] = i
		}
	}
	outputs := make([][]*tensor.Tensor, len(inputs))
	for _, batch := range byShape(views) {
		logits := m.logits(batch, training)
		for i, v := range batch {
			back, owner := v.symmetry.Inverse(), owners[v]
			outputs[owner] = append(outputs[owner], tensor.Reorient(tensor.Slice(logits, 0, i, i+1), back.Axes, back.Flip))
		}
	}
	densities := make([]*tensor.Tensor, len(inputs))
	for i, list := range outputs {
		// In float64 a confident mistake still has a gradient.
		logits := tensor.Concat(0, list...).As(tensor.Float64)
		if inputs[i].Budget > 0 {
			densities[i] = tensor.Sigmoid(ShiftToBudget(tensor.Mean(logits, 0), inputs[i].Roles, inputs[i].Budget))
		} else {
			densities[i] = tensor.Mean(tensor.Sigmoid(logits), 0)
		}
	}
	return tensor.Reshape(tensor.Concat(0, densities...), len(inputs), shape[0], shape[1], shape[2])
}

// byShape sorts views into batches of one shape, and keeps their order otherwise.
func byShape(views []*view) (batches [][]*view) {
	for _, v := range views {
		i := slices.IndexFunc(batches, func(batch []*view) bool { return batch[0].shape == v.shape })
		if i < 0 {
			batches = append(batches, []*view{v})
		} else {
			batches[i] = append(batches[i], v)
		}
	}
	return batches
}

// logits takes views of one shape.
func (m *Model) logits(views []*view, training *Training) *tensor.Tensor {
	shape := views[0].shape
	size := lattice.Volume(shape) * m.channels
	// With channels last, folding z into them moves nothing.
	x := raw.Compute(m.device, func(values []float32) {
		parallel.Tasks(len(views), func(i int) { views[i].write(values[i*size:]) })
	}, len(views), shape[0], shape[1], shape[2]/m.config.NZ, m.config.NZ*m.channels)
	return tensor.Reshape(m.network.Forward(x.As(m.dtype), training), len(views), shape[0], shape[1], shape[2], 1)
}

// predictVoxels bounds the voxels that pass through the network at once.
const predictVoxels = 1 << 16

// Predict returns a problem's design, with densities between 0 and 1. It meets the problem's budget, as FitToBudget does.
func (m *Model) Predict(ctx context.Context, p *voxel.Problem) (d voxel.Design, err error) {
	defer backend.Recover(&err)
	if err := p.Validate(); err != nil {
		return d, err
	}
	predict := m.predictMean
	if len(p.Cases) > 1 && !m.config.SeveralCases {
		predict = m.uniteCases
	}
	mean, traits, err := predict(ctx, p)
	if err != nil {
		return d, err
	}
	if !vec.Finite(mean...) {
		return d, errors.New("the model predicts NaN")
	}
	d = voxel.Design{Problem: p, Density: mean}
	budget := m.budgetFor(p)
	warnings := m.compare(traits, budget)
	if budget > 0 {
		warnings = append(warnings, m.compareVolume(p, mean, budget)...)
		d.Density = FitToBudget(mean, p.Roles, budget)
	}
	d.Enforce()
	if m.warn != nil {
		for _, w := range warnings {
			m.warn(p, w)
		}
	}
	return d, nil
}

// predictMean returns densities, or logits for a problem that gets a budget.
func (m *Model) predictMean(ctx context.Context, p *voxel.Problem) ([]float64, Traits, error) {
	input, err := m.Encode(ctx, p)
	if err != nil {
		return nil, nil, err
	}
	mean, err := m.average(ctx, input, m.averaged(p))
	return mean, input.Traits, err
}

// Logit undoes the sigmoid, and is finite for 0 and 1 too.
func Logit(density float64) float64 {
	// These are about as near as a float64 gets to each end.
	const aboveZero, belowOne = 1e-300, 1e-16
	return math.Log(max(density, aboveZero) / max(1-density, belowOne))
}

// averaged is the symmetries that a prediction averages over.
func (m *Model) averaged(p *voxel.Problem) []Symmetry {
	symmetries := m.SymmetriesFor(p)
	if n := m.config.Average; n > 0 && n < len(symmetries) {
		others := symmetries[1:]
		rand.New(rand.NewPCG(0, 0)).Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		return symmetries[:n]
	}
	return symmetries
}

// average is the mean over the symmetries, without a gradient: of the densities, or of the logits if the input has a budget.
// Of views that repeat each other, the network sees only the first.
func (m *Model) average(ctx context.Context, input Input, symmetries []Symmetry) ([]float64, error) {
	var distinct []*view
	alike := map[*view][]*view{}
	for _, s := range symmetries {
		v := newView(input, s, m.fields)
		first := slices.IndexFunc(distinct, v.repeats)
		if first < 0 {
			first = len(distinct)
			distinct = append(distinct, v)
		}
		alike[distinct[first]] = append(alike[distinct[first]], v)
	}
	voxels := lattice.Volume(input.Shape)
	mean := make([]float64, voxels)
	for _, batch := range byShape(distinct) {
		for part := range slices.Chunk(batch, max(1, predictVoxels/voxels)) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			output := m.logits(part, nil).As(tensor.Float64)
			if input.Budget == 0 {
				output = tensor.Sigmoid(output)
			}
			outputs := raw.Read(output)
			for i, first := range part {
				for _, v := range alike[first] {
					for at, origin := range v.origins {
						mean[origin] += outputs[i*voxels+at]
					}
				}
			}
		}
	}
	for i := range mean {
		mean[i] /= float64(len(symmetries))
	}
	return mean, nil
}
