package voxel

import (
	"errors"
	"fmt"
	"iter"
	"math"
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
func (g Grid) VoxelsIn(region Region) []int { return slices.Collect(g.voxelsIn(region)) }

// voxelsIn visits them in order.
func (g Grid) voxelsIn(region Region) iter.Seq[int] {
	tolerance := g.tolerance()
	// stretch says whether a voxel is in the region, and how many along z are the same, itself included.
	stretch := func(at [3]int) (inside bool, count int) { return region.Contains(g.point(at, 0.5), tolerance), 1 }
	if m, isMesh := region.(*Mesh); isMesh && m.Closed() {
		inside := m.mesh.Solid.Voxelise(g.Shape, g.Origin, g.Edges)
		stretch = func(at [3]int) (bool, int) { return inside[g.Voxel(at)], 1 }
	} else if shape, known := shapeOf(region); known && shape.Mesh == nil {
		nearBorder := stretch
		stretch = func(at [3]int) (bool, int) {
			// A depth changes no faster than the point moves.
			depth := shape.Depth(g.point(at, 0.5), 0).Value
			if clearance := math.Abs(depth) - 2*tolerance; clearance > 0 {
				return depth > 0, 1 + int(min(clearance/g.Edges[2], float64(g.Shape[2])))
			}
			return nearBorder(at)
		}
	}
	first, last := g.voxelsAround(region)
	return func(yield func(int) bool) {
		for at := range positions(first, [3]int{last[0], last[1], first[2]}) {
			row := g.Voxel(at) - at[2]
			for at[2] <= last[2] {
				inside, count := stretch(at)
				for z := at[2]; inside && z < at[2]+count && z <= last[2]; z++ {
					if !yield(row + z) {
						return
					}
				}
				at[2] += count
			}
		}
	}
}

// SetRole gives a role to the voxels whose centres are in a region. It is an error if there are none.
func (p *Problem) SetRole(region Region, role Role) error {
	if err := p.Grid.paint(region, func(v int) { p.Roles[v] = role }); err != nil {
		return err
	}
	p.noteStep(map[Role]cad.Action{Free: cad.Free, Void: cad.Cut, Solid: cad.Fill}[role], region)
	return nil
}

// KeepSolid is SetRole with Solid that leaves void as it is.
func (p *Problem) KeepSolid(region Region) error {
	err := p.Grid.paint(region, func(v int) {
		if p.Roles[v] != Void {
			p.Roles[v] = Solid
		}
	})
	if err == nil {
		p.noteStep(cad.Keep, region)
	}
	return err
}

// paint visits the voxels in a region. It is an error if there are none.
func (g Grid) paint(region Region, visit func(voxel int)) error {
	holdsAVoxel := false
	for v := range g.voxelsIn(region) {
		visit(v)
		holdsAVoxel = true
	}
	if !holdsAVoxel {
		return fmt.Errorf("the region holds no voxel's centre; %s", g.extent())
	}
	return nil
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
