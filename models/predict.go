package models

import (
	"context"
	"errors"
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
// symmetries of: turn the input, run the network, and turn the output back.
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
		densities[i] = tensor.Mean(tensor.Sigmoid(tensor.Concat(0, list...).As(tensor.Float64)), 0)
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

// Predict returns a problem's design, with densities between 0 and 1.
func (m *Model) Predict(ctx context.Context, p *voxel.Problem) (d voxel.Design, err error) {
	defer backend.Recover(&err)
	if err := p.Validate(); err != nil {
		return d, err
	}
	input, err := m.Encode(ctx, p)
	if err != nil {
		return d, err
	}
	d = voxel.Design{Problem: p}
	if d.Density, err = m.average(ctx, input, m.averaged()); err != nil {
		return d, err
	}
	if !vec.Finite(d.Density...) {
		return d, errors.New("the model predicts NaN")
	}
	d.Enforce()
	return d, nil
}

// averaged is the symmetries that a prediction averages over.
func (m *Model) averaged() []Symmetry {
	symmetries := m.Symmetries()
	if n := m.config.Average; n > 0 && n < len(symmetries) {
		others := symmetries[1:]
		rand.New(rand.NewPCG(0, 0)).Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		return symmetries[:n]
	}
	return symmetries
}

// average is Forward for one input, without a gradient. Of views that repeat each other, the network sees only the first.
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
	density := make([]float64, voxels)
	for _, batch := range byShape(distinct) {
		for part := range slices.Chunk(batch, max(1, predictVoxels/voxels)) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			outputs := raw.Read(tensor.Sigmoid(m.logits(part, nil).As(tensor.Float64)))
			for i, first := range part {
				for _, v := range alike[first] {
					for at, origin := range v.origins {
						density[origin] += outputs[i*voxels+at]
					}
				}
			}
		}
	}
	for i := range density {
		density[i] /= float64(len(symmetries))
	}
	return density, nil
}
