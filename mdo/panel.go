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

const (
	// leastProjection is the squared length of the unit axis, once projected, below which it has no direction in the plane.
	leastProjection = 1e-12
	// edgeSlack lets a chord end on a corner despite rounding. It is also the slope below which an edge runs along the axis.
	edgeSlack = 1e-9
)

// longestChord is the greatest length of a polygon along an axis. Between the levels of two nodes, a chord's length
// changes linearly, so the longest starts at a node. It is found on plain numbers, and then put on the graph.
func longestChord(nodes *tensor.Tensor, reference voxel.Vector) (*tensor.Tensor, error) {
	along, across, err := inPlane(nodes, reference)
	if err != nil {
		return nil, err
	}
	node, edge := longestCrossing(along.Float64s(), across.Float64s())
	edgeEnd := (edge + 1) % nodes.Dim(0)
	// Measured from the edge's start, the chord meets it at the node's level.
	from := func(x *tensor.Tensor, i int) *tensor.Tensor { return tensor.Sub(rowOf(x, i), rowOf(x, edge)) }
	hit := tensor.Mul(from(along, edgeEnd), tensor.Div(from(across, node), from(across, edgeEnd)))
	return tensor.Reshape(tensor.Abs(tensor.Sub(hit, from(along, node))), 1), nil
}

func rowOf(x *tensor.Tensor, i int) *tensor.Tensor { return tensor.Slice(x, 0, i, i+1) }

// inPlane gives each node's coordinates in the panel's plane, along the projected axis and across it. The normal is that
// of the vector area, ½ Σ node × next node, which a warped panel has too.
func inPlane(nodes *tensor.Tensor, reference voxel.Vector) (along, across *tensor.Tensor, _ error) {
	nodes = tensor.Sub(nodes, rowOf(nodes, 0))
	next := rolled(nodes, 0)
	axis := points([]voxel.Vector{vec.Unit(reference)})
	normal := unit(rows(tensor.Sum(cross(nodes, next), 0)))
	projected := tensor.Sub(axis, tensor.Mul(normal, dot(axis, normal)))
	if !(dot(projected, projected).Item() > leastProjection) {
		return nil, nil, errors.New("the panel has no area, or the reference axis is normal to it")
	}
	return dot(nodes, unit(projected)), dot(nodes, cross(normal, unit(projected))), nil
}

// longestCrossing returns the node and the edge that are furthest apart along x. Edge a runs from node a to the next.
func longestCrossing(x, y []float64) (node, edge int) {
	longest := -1.0
	for i := range x {
		for a := range x {
			b := (a + 1) % len(x)
			share := (y[i] - y[a]) / (y[b] - y[a])
			onEdge := math.Abs(share-0.5) <= 0.5+edgeSlack
			crosses := math.Abs(y[b]-y[a]) > edgeSlack*math.Abs(x[b]-x[a])
			length := math.Abs(x[a] + share*(x[b]-x[a]) - x[i])
			if onEdge && crosses && length > longest {
				longest = length
				node, edge = i, a
			}
		}
	}
	return node, edge
}
