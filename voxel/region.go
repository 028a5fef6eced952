package voxel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// A Region picks nodes, or voxels by their centres.
type Region interface {
	// Contains reports whether a point is inside, or within tolerance of the border.
	Contains(point Vector, tolerance float64) bool
}

// Box is the region between two opposite corners. It may be flat, a line or a point.
type Box [2]Vector

// Contains implements Region.
func (b Box) Contains(p Vector, tolerance float64) bool {
	for a, v := range p {
		if !(v >= min(b[0][a], b[1][a])-tolerance && v <= max(b[0][a], b[1][a])+tolerance) {
			return false
		}
	}
	return true
}

// tolerance forgives coordinates that were typed with few digits.
func (g Grid) tolerance() float64 { return 1e-3 * slices.Min(g.Edges[:]) }

// VoxelsIn returns the voxels whose centres are in a region.
func (g Grid) VoxelsIn(region Region) []int {
	var voxels []int
	tolerance := g.tolerance()
	contains := func(v int) bool { return region.Contains(g.VoxelCentre(v), tolerance) }
	if m, isMesh := region.(*Mesh); isMesh && m.Closed() {
		inside := m.mesh.Solid.Voxelise(g.Shape, g.Origin, g.Edges)
		contains = func(v int) bool { return inside[v] }
	}
	for v := range g.Voxels() {
		if contains(v) {
			voxels = append(voxels, v)
		}
	}
	return voxels
}

// SetRole gives a role to the voxels whose centres are in a region. It is an error if there are none.
func (p *Problem) SetRole(region Region, role Role) error {
	voxels, err := p.Grid.someVoxelsIn(region)
	if err != nil {
		return err
	}
	for _, v := range voxels {
		p.Roles[v] = role
	}
	p.noteStep(map[Role]cad.Action{Free: cad.Free, Void: cad.Cut, Solid: cad.Fill}[role], region)
	return nil
}

// KeepSolid is SetRole with Solid that leaves void as it is.
func (p *Problem) KeepSolid(region Region) error {
	voxels, err := p.Grid.someVoxelsIn(region)
	if err != nil {
		return err
	}
	for _, v := range voxels {
		if p.Roles[v] != Void {
			p.Roles[v] = Solid
		}
	}
	p.noteStep(cad.Keep, region)
	return nil
}

func (g Grid) someVoxelsIn(region Region) ([]int, error) {
	voxels := g.VoxelsIn(region)
	if len(voxels) == 0 {
		return nil, fmt.Errorf("the region holds no voxel's centre; %s", g.extent())
	}
	return voxels, nil
}

func (g Grid) extent() string {
	return fmt.Sprintf("the grid runs from %.6g to %.6g in steps of %.6g", g.Origin, g.point(g.Shape, 0), g.Edges)
}

// occupied takes a result of Grid.Around.
func (p *Problem) occupied(voxel int) bool { return voxel >= 0 && p.Roles[voxel] != Void }

// voxelsAround is a range of voxels whose corners include all that a region holds. It spares the rest of the grid.
func (g Grid) voxelsAround(region Region) (first, last [3]int) {
	bounds := cad.Box{g.Origin, g.point(g.Shape, 0)}
	if shape, known := shapeOf(region); known {
		// Half a voxel more on each side makes up for the tolerance.
		bounds = shape.Bounds().Grown(vec.Scale(g.Edges, 0.5))
	}
	return g.voxelNearest(bounds[0]), g.voxelNearest(bounds[1])
}

// NodesIn returns the nodes in a region that belong to a voxel which is not void. It is an error if there are none.
func (p *Problem) NodesIn(region Region) ([]int, error) {
	var nodes []int
	tolerance := p.Grid.tolerance()
	holdsANode := false
	first, last := p.Grid.voxelsAround(region)
	for at := range positions(first, lattice.Nodes(last)) {
		if !region.Contains(p.Grid.point(at, 0), tolerance) {
			continue
		}
		if node := p.Grid.Node(at); p.onMaterial(node) {
			nodes = append(nodes, node)
		}
		holdsANode = true
	}
	switch {
	case len(nodes) > 0:
		return nodes, nil
	case holdsANode:
		return nil, errors.New("the region picks no node of the part, only void")
	default:
		return nil, fmt.Errorf("the region picks no node; %s", p.Grid.extent())
	}
}
