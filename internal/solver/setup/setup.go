// Package setup puts a problem in the terms of package solver.
package setup

import (
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/voxel"
)

// Body is a problem's grid, of the plain element or of the one with incompatible modes.
func Body(p *voxel.Problem, incompatible bool) solver.Body {
	material := hex.NewElastic(p.Material.Poisson, p.PlaneStress)
	material.Incompatible = incompatible
	element := hex.Element{Edges: p.Grid.Edges, Material: material}
	return solver.Body{Shape: p.Grid.Shape, Element: element, Modulus: p.Material.Young, Plane: p.IsPlane(), PlaneStrain: p.PlaneStrain}
}

// Structure adds a problem's supports and forces to its body.
func Structure(p *voxel.Problem, body solver.Body) *solver.Structure {
	s := &solver.Structure{Body: body, Fixed: make([]uint8, p.Grid.Nodes()), Loads: make([][]solver.Entry, len(p.Cases))}
	held := p.Held()
	for node, axes := range held {
		s.Fixed[node] = uint8(axes)
	}
	for c := range p.Cases {
		for _, f := range p.NodalForces(c) {
			for axis, v := range f.Value {
				if v != 0 && !held[f.Index].Has(axis) {
					s.Loads[c] = append(s.Loads[c], solver.Entry{Index: 3*f.Index + axis, Value: v})
				}
			}
		}
	}
	return s
}

func loadedAxes(v voxel.Vector) (axes voxel.Axes) {
	for axis, component := range v {
		if component != 0 {
			axes |= 1 << axis
		}
	}
	return axes
}

// Anchors extends the rule for SELTO's voxels to nodes: a node is part of each voxel around it.
func Anchors(p *voxel.Problem) *solver.Anchors {
	a := &solver.Anchors{Shape: p.Grid.Shape, Supported: make([]uint8, p.Grid.Voxels())}
	for _, s := range p.VoxelSupports {
		a.Supported[s.Index] |= uint8(s.Axes)
	}
	for _, s := range p.Supports {
		for _, v := range p.Grid.Around(s.Index) {
			if v >= 0 {
				a.Supported[v] |= uint8(s.Axes)
			}
		}
	}
	held := p.Held()
	for _, c := range p.Cases {
		for _, l := range c.ForceDensities {
			voxels := [8]int32{int32(l.Index), -1, -1, -1, -1, -1, -1, -1}
			a.Loads = append(a.Loads, solver.AnchoredLoad{Voxels: voxels, Axes: int32(loadedAxes(l.Value))})
		}
		for _, l := range c.Forces {
			load := solver.AnchoredLoad{Axes: int32(loadedAxes(l.Value) &^ held[l.Index])}
			for corner, v := range p.Grid.Around(l.Index) {
				load.Voxels[corner] = int32(v)
			}
			a.Loads = append(a.Loads, load)
		}
	}
	return a
}
