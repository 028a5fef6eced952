package mdo

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Transfer joins the nodes of a structure to those of a surface, on the tensor graph. Loads is the transpose of the
// derivative of Displacements, so both sides do the same virtual work.
type Transfer interface {
	// Displacements takes the structure's [node, 3] to the surface's.
	Displacements(structure *tensor.Tensor) *tensor.Tensor
	// Loads takes forces on the surface to forces on the structure, which is so displaced.
	Loads(structure, forces *tensor.Tensor) *tensor.Tensor
}

func (l linear) Displacements(u *tensor.Tensor) *tensor.Tensor { return rows(l.forward.Apply(u)) }
func (l linear) Loads(_, f *tensor.Tensor) *tensor.Tensor      { return rows(l.backward.Apply(f)) }

// nearZero stands in for a length of zero, in a logarithm or a divisor whose result is then multiplied by zero.
const nearZero = 1e-300

func checkNodes(structure, surface []voxel.Vector, least int) error {
	notFinite := func(p voxel.Vector) bool { return !vec.Finite(p[:]...) }
	if len(structure) < least || len(surface) == 0 || slices.ContainsFunc(slices.Concat(structure, surface), notFinite) {
		return fmt.Errorf("a transfer needs finite nodes: at least %d of the structure and one of the surface", least)
	}
	return nil
}
