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

// view is one input under one symmetry.
type view struct {
	input    int
	symmetry Symmetry
}

// Forward returns the float64 densities [design, nx, ny, nz] for inputs of one shape. Each is the mean over its
// symmetries of: turn the input, run the network, and turn the output back.
func (m *Model) Forward(inputs []Input, symmetries [][]Symmetry, training *Training) *tensor.Tensor {
	shape := inputs[0].Shape
	var shapes [][3]int
	views := map[[3]int][]view{}
	for i, list := range symmetries {
		for _, s := range list {
			turned := permuted(s, shape)
			if views[turned] == nil {
				shapes = append(shapes, turned)
			}
			views[turned] = append(views[turned], view{i, s})
		}
	}
	outputs := make([][]*tensor.Tensor, len(inputs))
	for _, turned := range shapes {
		logits := m.logits(inputs, views[turned], turned, training)
		for i, v := range views[turned] {
			back := v.symmetry.Inverse()
			outputs[v.input] = append(outputs[v.input], tensor.Reorient(tensor.Slice(logits, 0, i, i+1), back.Axes, back.Flip))
		}
	}
	densities := make([]*tensor.Tensor, len(inputs))
	for i, list := range outputs {
		// In float64 a confident mistake still has a gradient.
		densities[i] = tensor.Mean(tensor.Sigmoid(tensor.Concat(0, list...).As(tensor.Float64)), 0)
	}
	return tensor.Reshape(tensor.Concat(0, densities...), len(inputs), shape[0], shape[1], shape[2])
}

func (m *Model) logits(inputs []Input, views []view, shape [3]int, training *Training) *tensor.Tensor {
	size := lattice.Volume(shape) * m.channels
	values := make([]float32, len(views)*size)
	parallel.Tasks(len(views), func(i int) { views[i].symmetry.transform(values[i*size:], inputs[views[i].input], m.fields) })
	// With channels last, folding z into them moves nothing.
	x := raw.Upload(m.device, values, len(views), shape[0], shape[1], shape[2]/m.config.NZ, m.config.NZ*m.channels)
	return tensor.Reshape(m.network.Forward(x.As(m.dtype), training), len(views), shape[0], shape[1], shape[2], 1)
}

// predictVoxels bounds the voxels that pass through the network at once.
const predictVoxels = 1 << 15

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
	symmetries := m.Symmetries()
	if n := m.config.Average; n > 0 && n < len(symmetries) {
		others := symmetries[1:]
		rand.New(rand.NewPCG(0, 0)).Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
		symmetries = symmetries[:n]
	}
	d = voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	for part := range slices.Chunk(symmetries, max(1, predictVoxels/len(p.Roles))) {
		if err := ctx.Err(); err != nil {
			return d, err
		}
		for i, v := range raw.Read(m.Forward([]Input{input}, [][]Symmetry{part}, nil)) {
			d.Density[i] = min(1, d.Density[i]+v*float64(len(part))/float64(len(symmetries)))
		}
	}
	if !vec.Finite(d.Density...) {
		return d, errors.New("the model predicts NaN")
	}
	d.Enforce()
	return d, nil
}
