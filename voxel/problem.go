package voxel

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Material is isotropic and linear. Yield and Density may be zero where no criterion or load needs them.
type Material struct {
	Young   float64 `json:"young"`
	Poisson float64 `json:"poisson"`
	Yield   float64 `json:"yield"`
	Density float64 `json:"density"`
}

// Role says whether a voxel may change. The values are SELTO's.
type Role int8

// The values of Role.
const (
	Free  Role = -1 // the design decides
	Void  Role = 0  // always empty
	Solid Role = 1  // always full
)

// Axes is a set of directions.
type Axes uint8

// X, Y and Z each have one axis, and XYZ has all three.
const (
	X Axes = 1 << iota
	Y
	Z
	XYZ = X | Y | Z
)

// Has reports whether axis 0, 1 or 2 is in the set.
func (s Axes) Has(axis int) bool { return s>>axis&1 == 1 }

// String gives the letters, such as "xz".
func (s Axes) String() string {
	letters := ""
	for axis, letter := range "xyz" {
		if s.Has(axis) {
			letters += string(letter)
		}
	}
	return letters
}

// ParseAxes reads letters such as "xz" or "X, Z".
func ParseAxes(text string) (Axes, error) {
	var s Axes
	for _, letter := range strings.ToLower(text) {
		if axis := strings.IndexRune("xyz", letter); axis >= 0 {
			s |= 1 << axis
		} else if !strings.ContainsRune(" ,", letter) {
			s = 0
			break
		}
	}
	if s == 0 {
		return 0, fmt.Errorf("axes %q must be one or more of the letters x, y and z", text)
	}
	return s, nil
}

// Support holds some axes of a node, or of the eight nodes of a voxel.
type Support struct {
	Index int  `json:"index"`
	Axes  Axes `json:"axes"`
}

// Load is a vector on a node or a voxel. Loads on the same place add up.
type Load struct {
	Index int    `json:"index"`
	Value Vector `json:"value"`
}

// LoadCase is a set of loads that act together.
type LoadCase struct {
	Name string `json:"name"`
	// Weight counts the case in sums over cases. Zero means 1.
	Weight float64 `json:"weight,omitempty"`
	// Forces act on nodes.
	Forces []Load `json:"forces,omitempty"`
	// ForceDensities are forces per volume on voxels, as in SELTO. Those voxels must be solid.
	ForceDensities []Load `json:"force_densities,omitempty"`
	// Gravity and Spins load each voxel by its mass, and so follow the design. They need the material's density.
	Gravity Vector `json:"gravity,omitzero"`
	Spins   []Spin `json:"spins,omitempty"`
	// Displacements move held nodes. Where a node is listed twice, the last value that is not zero counts.
	Displacements []Load `json:"displacements,omitempty"`
	// Geometry has the regions behind Forces.
	Geometry Geometry `json:"-"`
}

// OnlyForceDensities reports whether SELTO's layout can hold the case.
func (c LoadCase) OnlyForceDensities() bool {
	return len(c.Forces) == 0 && !c.HasBodyLoad() && !c.HasDisplacement()
}

// Problem is a design space with its supports and loads.
type Problem struct {
	// Name is the id of the problem in results.
	Name     string   `json:"name"`
	Grid     Grid     `json:"grid"`
	Material Material `json:"material"`
	// PlaneStress makes a grid one voxel deep a 2-D problem in x and y.
	PlaneStress bool `json:"plane_stress,omitempty"`
	// PlaneStrain does so too, but for a slice of a long body, which cannot change its thickness. At most one may be set.
	PlaneStrain bool `json:"plane_strain,omitempty"`
	// Roles has one entry per voxel.
	Roles []Role `json:"-"`
	// Supports hold nodes, and VoxelSupports whole voxels, as in SELTO.
	Supports      []Support  `json:"supports,omitempty"`
	VoxelSupports []Support  `json:"voxel_supports,omitempty"`
	Cases         []LoadCase `json:"cases"`
	// Coupled says that loads arrive with each solve, so that the problem needs none of its own.
	Coupled bool `json:"coupled,omitempty"`
	// Budget, unless 0, is the share of the grid that a design is meant to fill. It is no part of a digest.
	Budget float64 `json:"-"`
	// Regions are lists of voxels that constraints refer to, by names in lower case.
	Regions map[string][]int `json:"regions,omitempty"`
	// Geometry has the regions behind Roles and Supports.
	Geometry Geometry `json:"-"`
}

// IsPlane reports whether the problem is 2-D, in plane stress or in plane strain.
func (p *Problem) IsPlane() bool { return p.PlaneStress || p.PlaneStrain }

// Region returns a named region's voxels.
func (p *Problem) Region(name string) ([]int, error) {
	voxels := p.Regions[strings.ToLower(name)]
	if len(voxels) == 0 || slices.Min(voxels) < 0 || slices.Max(voxels) >= len(p.Roles) {
		return nil, fmt.Errorf("the problem has no region %q within its grid; it has %q", name, slices.Sorted(maps.Keys(p.Regions)))
	}
	return voxels, nil
}

// NewProblem returns a problem of free voxels with one empty load case.
func NewProblem(grid Grid, material Material) (*Problem, error) {
	if err := grid.Validate(); err != nil {
		return nil, err
	}
	roles := slices.Repeat([]Role{Free}, grid.Voxels())
	return &Problem{Grid: grid, Material: material, Roles: roles, Cases: []LoadCase{{Name: "default"}}}, nil
}

// Share is the fraction of voxels that have a role.
func (p *Problem) Share(role Role) float64 {
	n := 0
	for _, r := range p.Roles {
		if r == role {
			n++
		}
	}
	return float64(n) / float64(len(p.Roles))
}

// Held returns the axes that are held at each node, by supports of either kind and by being plane.
func (p *Problem) Held() []Axes {
	held := make([]Axes, p.Grid.Nodes())
	for _, s := range p.Supports {
		held[s.Index] |= s.Axes
	}
	for _, s := range p.VoxelSupports {
		for _, node := range p.Grid.Corners(s.Index) {
			held[node] |= s.Axes
		}
	}
	if p.IsPlane() {
		// The nodes come in pairs, one on each face of the slab.
		for node := 0; node < len(held); node += 2 {
			held[node] |= held[node+1] | Z
			held[node+1] = held[node]
		}
	}
	return held
}

// NodalForces returns a case's forces and force densities as one force per loaded node, in order.
func (p *Problem) NodalForces(loadCase int) []Load {
	c := p.Cases[loadCase]
	forces := slices.Clone(c.Forces)
	for _, l := range c.ForceDensities {
		for _, node := range p.Grid.Corners(l.Index) {
			forces = append(forces, Load{node, vec.Scale(l.Value, p.Grid.VoxelVolume()/8)})
		}
	}
	if p.IsPlane() {
		for i, f := range forces {
			forces[i].Value = vec.Scale(f.Value, 0.5)
			forces = append(forces, Load{f.Index ^ 1, forces[i].Value})
		}
	}
	return merged(forces, vec.Add)
}

// NodalDisplacements returns a case's prescribed displacements, once per node, in order.
func (p *Problem) NodalDisplacements(loadCase int) []Load {
	var displacements []Load
	for _, l := range p.Cases[loadCase].Displacements {
		displacements = append(displacements, l)
		if p.IsPlane() {
			displacements = append(displacements, Load{l.Index ^ 1, l.Value})
		}
	}
	return merged(displacements, func(a, b Vector) Vector { return Vector{cmp.Or(b[0], a[0]), cmp.Or(b[1], a[1]), cmp.Or(b[2], a[2])} })
}

func merged(loads []Load, join func(a, b Vector) Vector) []Load {
	slices.SortStableFunc(loads, func(a, b Load) int { return a.Index - b.Index })
	result := loads[:0]
	for _, l := range loads {
		if last := len(result) - 1; last >= 0 && result[last].Index == l.Index {
			result[last].Value = join(result[last].Value, l.Value)
		} else {
			result = append(result, l)
		}
	}
	return result
}
