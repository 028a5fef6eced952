package mdo

import (
	"context"
	"errors"
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// PanelLength ties a variable to the true length of a panel: its longest chord along a reference axis, projected into
// the panel's plane. The inputs are <name>_length and <name>_nodes, which default to the boundary, given in order. The
// output <name>_length_error is the true length minus the variable; constrain it to zero.
func PanelLength(name string, boundary []voxel.Vector, axis voxel.Vector) (*Discipline, error) {
	if len(boundary) < 3 {
		return nil, errors.New("a panel needs three nodes")
	}
	return &Discipline{
		Name: name,
		Inputs: []Port{
			{Name: name + "_length", Description: "the variable"},
			{Name: name + "_nodes", Description: "the boundary, [node, 3]", Default: points(boundary).Float64s()},
		},
		Outputs: []Port{{Name: name + "_length_error", Description: "the true length minus the variable"}},
		Graph: func(_ context.Context, in Tensors) (Tensors, error) {
			length, err := longestChord(rows(in[name+"_nodes"]), axis)
			if err != nil {
				return nil, err
			}
			return Tensors{name + "_length_error": tensor.Sub(length, in[name+"_length"])}, nil
		},
	}, nil
}

func longestChord(nodes *tensor.Tensor, reference voxel.Vector) (*tensor.Tensor, error) {
	row := func(x *tensor.Tensor, i int) *tensor.Tensor { return tensor.Slice(x, 0, i, i+1) }
	nodes = tensor.Sub(nodes, row(nodes, 0))
	next := rolled(nodes, 0)
	axis := points([]voxel.Vector{vec.Unit(reference)})
	normal := unit(rows(tensor.Sum(cross(nodes, next), 0)))
	projected := tensor.Sub(axis, tensor.Mul(normal, dot(axis, normal)))
	if !(dot(projected, projected).Item() > 1e-12) {
		return nil, errors.New("the panel has no area, or the reference axis is normal to it")
	}
	along := dot(nodes, unit(projected))
	across := dot(nodes, cross(normal, unit(projected)))
	// The longest chord starts at a node. Find it on plain numbers, and then put it on the graph.
	x, y, n := along.Float64s(), across.Float64s(), nodes.Dim(0)
	longest, node, edge := -1.0, 0, 0
	for k := range n * n {
		i, a, b := k/n, k%n, (k%n+1)%n
		if share := (y[i] - y[a]) / (y[b] - y[a]); math.Abs(share-0.5) <= 0.5+1e-9 && math.Abs(y[b]-y[a]) > 1e-9*math.Abs(x[b]-x[a]) {
			if length := math.Abs(x[a] + share*(x[b]-x[a]) - x[i]); length > longest {
				longest, node, edge = length, i, a
			}
		}
	}
	from := func(x *tensor.Tensor, i int) *tensor.Tensor { return tensor.Sub(row(x, i%n), row(x, edge)) }
	hit := tensor.Mul(from(along, edge+1), tensor.Div(from(across, node), from(across, edge+1)))
	return tensor.Reshape(tensor.Abs(tensor.Sub(hit, from(along, node))), 1), nil
}
