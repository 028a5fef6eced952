package fem

// Element names a finite element.
type Element string

const (
	// AutoElement, the default, is Hex8 where that is sound, and Hex8i elsewhere.
	AutoElement Element = "auto"
	// Hex8 is the plain trilinear hexahedron of the published results. It is too stiff in thin walls, on oblong voxels
	// and in nearly incompressible material.
	Hex8 Element = "hex8"
	// Hex8i has incompatible modes, like CalculiX's C3D8I. One layer of it bends as a beam does.
	Hex8i Element = "hex8i"
)

// Elements lists the choices.
func Elements() []Element { return []Element{AutoElement, Hex8, Hex8i} }
