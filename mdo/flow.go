package mdo

import (
	"context"

	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Flow is an aerodynamic solver. One that is not written on the graph wraps its result and adjoint in tensor.Custom.
type Flow interface {
	// Nodes are those of the undeformed surface.
	Nodes() []voxel.Vector
	// Forces takes the nodes' displacements [node, 3] to the forces on them.
	Forces(ctx context.Context, displacements *tensor.Tensor) (*tensor.Tensor, error)
}

// FlowDiscipline takes a structure's "displacement", of so many values, through a transfer and a flow to the "forces"
// on it. It also gives the "surface_forces".
func FlowDiscipline(flow Flow, transfer Transfer, size int) *Discipline {
	return &Discipline{
		Name:   "flow",
		Inputs: []Port{{Name: "displacement", Description: "of the structure", Default: make([]float64, size)}},
		Outputs: []Port{
			{Name: "forces", Description: "on the structure", Size: size},
			{Name: "surface_forces", Description: "[node, 3]", Size: 3 * len(flow.Nodes())},
		},
		Graph: func(ctx context.Context, in Tensors) (Tensors, error) {
			forces, err := flow.Forces(ctx, transfer.Displacements(in["displacement"]))
			if err != nil {
				return nil, err
			}
			return Tensors{"forces": transfer.Loads(in["displacement"], forces), "surface_forces": forces}, nil
		},
	}
}
