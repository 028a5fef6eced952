// Package solver is the contract between package fem and a device's physics. The folders inside this one hold the
// numerical methods.
//
// Physics gives the stress of elastic bodies, says whether a density joins the loads to the supports, and makes engines.
// An Engine knows no densities, and no physics beyond its element. It is given a modulus per voxel, an element and
// which of each node's unknowns are held, and it solves
//
//	K·u = f,   K = Body.Modulus · Σ modulus[voxel] · (the element's matrix at that voxel).
//
// Nodal vectors are [node, unknown], with nodes and voxels numbered as in package lattice.
package solver

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// Body is a grid of one kind of element.
type Body struct {
	Shape [3]int
	hex.Element
	// Modulus is that of solid material: Young's modulus, or the conductivity.
	Modulus float64
	// Plane says that the grid is one voxel deep in z, and that nothing varies along z.
	Plane bool
	// PlaneStrain says that a plane body has a normal stress along z, which keeps its thickness.
	PlaneStrain bool
}

// Voxels counts the elements.
func (b Body) Voxels() int { return lattice.Volume(b.Shape) }

// NodalSize is the length of a nodal vector.
func (b Body) NodalSize() int { return b.Unknowns() * lattice.Volume(lattice.Nodes(b.Shape)) }

// CornerOffsets gives the distance in a nodal vector from a voxel's lowest node to each of its corners.
func (b Body) CornerOffsets() (offsets [8]int) {
	for corner := range offsets {
		offsets[corner] = b.Unknowns() * lattice.Index(lattice.Nodes(b.Shape), lattice.Corner([3]int{}, corner, 1))
	}
	return offsets
}

// Entry is one value of a sparse nodal vector.
type Entry struct {
	Index int
	Value float64
}

// Structure is a body with its supports and loads.
type Structure struct {
	Body
	// Fixed has, per node, bit i set where unknown i is held at zero.
	Fixed []uint8
	// Loads holds each case's right side, without repeats, on unknowns that are not held.
	Loads [][]Entry
	// Absent, unless nil, marks voxels that an engine may leave out, whatever their modulus. The others must carry the loads
	// by themselves. A node of no other voxel then stays at zero, and an absent voxel has no sensitivity.
	Absent []bool
}

// ZeroHeld clears the held unknowns of a nodal vector.
func (s *Structure) ZeroHeld(values []float64) {
	unknowns := s.Unknowns()
	for node, held := range s.Fixed {
		for i := 0; held>>i != 0; i++ {
			if held>>i&1 == 1 {
				values[unknowns*node+i] = 0
			}
		}
	}
}

// Anchors says which voxels must be joined for the loads to be carried.
type Anchors struct {
	Shape [3]int
	// Supported has, per voxel, bit a set where it is held on axis a.
	Supported []uint8
	Loads     []AnchoredLoad
}

// AnchoredLoad is carried if, on each of its axes, one of its voxels is joined to a support. Unused places are -1.
type AnchoredLoad struct {
	Voxels [8]int32
	Axes   int32
}
