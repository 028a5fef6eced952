package fem

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/voxel"
)

// Element names a finite element.
type Element string

const (
	// AutoElement is the default: Hex8 on near-cubic voxels of ordinary material, and Hex8i elsewhere.
	AutoElement Element = "auto"
	// Hex8 is the plain trilinear hexahedron of the published results. It is too stiff in thin walls, on oblong voxels
	// and in nearly incompressible material: it locks.
	Hex8 Element = "hex8"
	// Hex8i has incompatible modes, like CalculiX's C3D8I. One layer of it bends as a beam does.
	Hex8i Element = "hex8i"
)

// Elements lists the choices.
func Elements() []Element { return []Element{AutoElement, Hex8, Hex8i} }

// A bent Hex8 stores energy that the material does not: in shear, which grows with the square of its length over its
// depth and with the shear modulus, and in a change of volume, which grows with the bulk modulus.
const (
	// mostOblong is the longest edge over the shortest up to which a voxel is near-cubic. The excess over 2 is for rounding.
	mostOblong = 2 + 1e-6
	// mostPoisson is the Poisson's ratio at which the bulk modulus is about ten times the shear modulus.
	mostPoisson = 0.45
	// leastPoisson is the one at which the shear modulus has grown to Young's.
	leastPoisson = -0.5
)

// ElementFor returns the element that a problem is solved with, which is never AutoElement. locking is empty where Hex8
// is sound, and otherwise says why it is not, whichever element is taken.
func (o Options) ElementFor(p *voxel.Problem) (element Element, locking string) {
	if o.Physics == FDM {
		return Hex8, ""
	}
	locking = whyHex8Locks(p)
	switch {
	case o.Element == Hex8 || o.Element == Hex8i:
		return o.Element, locking
	case locking != "":
		return Hex8i, locking
	}
	return Hex8, ""
}

func whyHex8Locks(p *voxel.Problem) string {
	edges := p.Grid.Edges[:]
	if p.IsPlane() {
		edges = edges[:2]
	}
	oblong := slices.Max(edges) / slices.Min(edges)
	// A sheet in plane stress is free to change its thickness, and so its volume never locks.
	incompressible := p.Material.Poisson > mostPoisson && !p.PlaneStress
	switch {
	case oblong > mostOblong:
		return fmt.Sprintf("the voxels' longest edge is %.3g times their shortest", oblong)
	case incompressible || p.Material.Poisson < leastPoisson:
		return fmt.Sprintf("Poisson's ratio is %v", p.Material.Poisson)
	}
	return ""
}

func (o Options) bodyOf(p *voxel.Problem) solver.Body {
	chosen, _ := o.ElementFor(p)
	return setup.Body(p, chosen == Hex8i)
}
