package train

import (
	"math"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A portrait is a problem in a few dozen numbers, so that problems are alike where their portraits are near. It has low moments of
// the loads, the supports and the design space, in units of the grid's sides and of the total load.
type portrait []float64

// These weigh the parts of a portrait against the places of loads and supports.
const (
	// shapeWeight, on the logarithm of each side, prefers any problem on the same grid to one that must be resampled.
	shapeWeight = 100
	// forceWeight is on the directions of the loads.
	forceWeight = 0.25
	// budgetWeight is on the budget, as a share of the grid.
	budgetWeight = 1
)

func portraitOf(p *voxel.Problem) (numbers portrait) {
	for _, side := range p.Grid.Shape {
		numbers = append(numbers, shapeWeight*math.Log(float64(side)))
	}
	numbers = append(numbers, budgetWeight*p.Budget)

	var loaded moments
	var forces [3]moments
	for c := range p.Cases {
		for _, load := range drivingLoads(p, c) {
			at := nodePlace(p.Grid, load.Index)
			loaded.add(at, vec.Norm(load.Value))
			for axis := range forces {
				forces[axis].add(at, load.Value[axis])
			}
		}
	}
	numbers = loaded.appendTo(numbers, 1/loaded.total)
	for _, force := range forces {
		numbers = force.appendTo(numbers, forceWeight/loaded.total)
	}

	var supports [3]moments
	for node, held := range p.Held() {
		for axis := range supports {
			if held.Has(axis) {
				supports[axis].add(nodePlace(p.Grid, node), 1)
			}
		}
	}
	for _, support := range supports {
		// The three axes together weigh as much as the loads' places.
		numbers = support.appendTo(numbers, 1/(math.Sqrt(3)*support.total))
	}

	var void, solid moments
	for v, role := range p.Roles {
		switch role {
		case voxel.Void:
			void.add(voxelPlace(p.Grid, v), 1)
		case voxel.Solid:
			solid.add(voxelPlace(p.Grid, v), 1)
		}
	}
	numbers = void.appendTo(numbers, 1/float64(len(p.Roles)))
	return solid.appendTo(numbers, 1/float64(len(p.Roles)))
}

// drivingLoads is all that acts in a load case, as vectors on nodes. Gravity and spin are given by the forces on the corners of the
// grid, were each an eighth of its mass, and displacements by forces that would stretch a voxel so far.
func drivingLoads(p *voxel.Problem, loadCase int) []voxel.Load {
	loads := p.NodalForces(loadCase)
	for _, moved := range p.NodalDisplacements(loadCase) {
		loads = append(loads, voxel.Load{Index: moved.Index, Value: vec.Scale(moved.Value, p.Material.Young*math.Cbrt(p.Grid.VoxelVolume()))})
	}
	if c := p.Cases[loadCase]; c.HasBodyLoad() {
		mass := p.Material.Density * p.Grid.VoxelVolume() * float64(p.Grid.Voxels())
		for corner := range 8 {
			at := lattice.Corner([3]int{}, corner, 1)
			for axis, side := range p.Grid.Shape {
				at[axis] *= side
			}
			node := p.Grid.Node(at)
			loads = append(loads, voxel.Load{Index: node, Value: vec.Scale(c.BodyLoad(p.Grid.NodePoint(node)), mass/8)})
		}
	}
	return loads
}

// place is a position in a grid, from −½ to ½ on each axis.
func place(grid voxel.Grid, at [3]int, offset float64) (point vec.V) {
	for axis, side := range grid.Shape {
		point[axis] = (float64(at[axis])+offset)/float64(side) - 0.5
	}
	return point
}

func nodePlace(grid voxel.Grid, node int) vec.V { return place(grid, grid.NodeAt(node), 0) }

func voxelPlace(grid voxel.Grid, v int) vec.V { return place(grid, grid.VoxelAt(v), 0.5) }

// moments sums weights, and their products with one coordinate and with two.
type moments struct {
	total                     float64
	first, squares, crosswise vec.V
}

func (m *moments) add(at vec.V, weight float64) {
	m.total += weight
	for axis, x := range at {
		m.first[axis] += weight * x
		m.squares[axis] += weight * x * x
		m.crosswise[axis] += weight * x * at[(axis+1)%3]
	}
}

// appendTo scales the moments. A scale is infinite where there is nothing to describe.
func (m *moments) appendTo(numbers portrait, scale float64) portrait {
	if math.IsInf(scale, 0) {
		scale = 0
	}
	numbers = append(numbers, scale*m.total)
	for axis := range 3 {
		numbers = append(numbers, scale*m.first[axis], scale*m.squares[axis], scale*math.Sqrt2*m.crosswise[axis])
	}
	return numbers
}

// distance is the square of the usual one.
func (a portrait) distance(b portrait) (sum float64) {
	for i := range a {
		sum += (a[i] - b[i]) * (a[i] - b[i])
	}
	return sum
}
