package export

import (
	"fmt"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/voxel"
)

// Field is one array of results.
type Field struct {
	Name string
	// Nodal says that there is one entry per node, not per voxel.
	Nodal bool
	// Components names those of a vector or a tensor; it is nil for a scalar.
	Components []string
	// Values has the nodes or the voxels in the grid's order, each with its components together.
	Values []float64
}

func (f Field) width() int { return max(1, len(f.Components)) }

var (
	vectorComponents = []string{"x", "y", "z"}
	tensorComponents = []string{"xx", "yy", "zz", "yz", "xz", "xy"}

	designFields = []string{"density", "design_space", "mass"}
	solvedFields = []string{"displacement", "load", "reaction", "stress", "strain", "von_mises", "failure_index", "buckling_mode"}
)

// FieldNames lists the choices of Fields. The first three need no solve.
func FieldNames() []string {
	return slices.Concat(designFields, solvedFields)
}

// needsSolve reports whether any of the named fields comes from a solve. No names stand for all.
func needsSolve(names []string) bool {
	return len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return slices.Contains(solvedFields, name) })
}

// Fields picks fields from an analysis; no names pick all that it has. With several load cases, each has its own
// field, named <field>_<case>. Buckling modes are numbered from 1.
func Fields(a *fem.Analysis, names ...string) ([]Field, error) {
	chosen := names
	if len(names) == 0 {
		chosen = FieldNames()
	}
	var fields []Field
	for i, name := range chosen {
		if !slices.Contains(FieldNames(), name) || slices.Index(chosen, name) < i {
			return nil, fmt.Errorf("the field %q is unknown or named twice; the choices are %s", name, strings.Join(FieldNames(), ", "))
		}
		found := slices.DeleteFunc(fieldsNamed(a, name), func(f Field) bool { return f.Values == nil })
		if len(found) == 0 && len(names) > 0 {
			return nil, fmt.Errorf("there is no %s: mass needs the material's density, and failure_index its yield stress", name)
		}
		fields = append(fields, found...)
	}
	return fields, nil
}

// fieldsNamed returns the fields of one name. Those that the material cannot give have no values.
func fieldsNamed(a *fem.Analysis, name string) (fields []Field) {
	if slices.Contains(designFields, name) {
		return []Field{{Name: name, Values: designValues(a.Design, name)}}
	}
	for _, c := range a.Cases {
		for _, f := range caseFields(c, name) {
			if len(a.Cases) > 1 {
				f.Name += "_" + c.Name
			}
			fields = append(fields, f)
		}
	}
	return fields
}

func designValues(d voxel.Design, name string) (values []float64) {
	p := d.Problem
	switch {
	case name == "density":
		return d.Density
	case name == "design_space":
		for _, role := range p.Roles {
			values = append(values, float64(role))
		}
	case name == "mass" && p.Material.Density > 0:
		for _, density := range d.Density {
			values = append(values, density*p.Material.Density*p.Grid.VoxelVolume())
		}
	}
	return values
}

func caseFields(c fem.CaseResult, name string) (fields []Field) {
	switch name {
	case "displacement":
		return []Field{nodalVector(name, c.Displacement)}
	case "load":
		return []Field{nodalVector(name, c.Load)}
	case "reaction":
		return []Field{nodalVector(name, c.Reaction)}
	case "stress":
		return []Field{{Name: name, Components: tensorComponents, Values: c.Stress}}
	case "strain":
		return []Field{{Name: name, Components: tensorComponents, Values: c.Strain}}
	case "von_mises":
		return []Field{{Name: name, Values: c.VonMises}}
	case "failure_index":
		return []Field{{Name: name, Values: c.FailureIndex}}
	case "buckling_mode":
		for i, mode := range c.Buckling {
			fields = append(fields, nodalVector(fmt.Sprint(name, "_", i+1), mode.Shape))
		}
	}
	return fields
}

func nodalVector(name string, values []float64) Field {
	return Field{Name: name, Nodal: true, Components: vectorComponents, Values: values}
}

// nodalFields and voxelFields keep the fields of one kind, in their order.
func nodalFields(fields []Field) []Field {
	return slices.DeleteFunc(slices.Clone(fields), func(f Field) bool { return !f.Nodal })
}

func voxelFields(fields []Field) []Field {
	return slices.DeleteFunc(slices.Clone(fields), func(f Field) bool { return f.Nodal })
}

func (f Field) shape(grid voxel.Grid) [3]int {
	if f.Nodal {
		return grid.NodeShape()
	}
	return grid.Shape
}
