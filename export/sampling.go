package export

import (
	"math"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// samples are values on the voxels or the nodes of a grid, of which only those in material mean anything.
type samples struct {
	grid   voxel.Grid
	nodal  bool
	values []float64
	counts []bool
}

// newSamples takes values on the voxels or the nodes, and which voxels are filled.
func newSamples(grid voxel.Grid, nodal bool, values []float64, filled []bool) samples {
	s := samples{grid: grid, nodal: nodal, values: values, counts: filled}
	if nodal {
		s.counts = make([]bool, grid.Nodes())
		for v, isFilled := range filled {
			if isFilled {
				for _, node := range grid.Corners(v) {
					s.counts[node] = true
				}
			}
		}
	}
	return s
}

func (s *samples) at(point vec.V) float64 {
	return interpolate(&s.grid, s.nodal, point, func(i int) (float64, bool) { return s.values[i], s.counts[i] })
}

// nearestVoxel holds a point, or is nearest to it.
func nearestVoxel(grid *voxel.Grid, point *vec.V) (v int) {
	for axis, n := range &grid.Shape {
		v = v*n + min(max(int((point[axis]-grid.Origin[axis])/grid.Edges[axis]), 0), n-1)
	}
	return v
}

// interpolate weighs the eight voxels or nodes around a point. Those outside the material count only if all are.
func interpolate(grid *voxel.Grid, nodal bool, point vec.V, sample func(i int) (value float64, counts bool)) float64 {
	const outsideWeight = 1e-9
	shape, first := grid.Shape, 0.5
	if nodal {
		shape, first = grid.NodeShape(), 0
	}
	var (
		indices [3][2]int
		shares  [3][2]float64
	)
	for axis, n := range shape {
		place := min(max((point[axis]-grid.Origin[axis])/grid.Edges[axis]-first, 0), float64(n-1))
		below := int(place)
		indices[axis] = [2]int{below, min(below+1, n-1)}
		shares[axis] = [2]float64{1 - (place - float64(below)), place - float64(below)}
	}
	var sum, total float64
	for corner := range 8 {
		x, y, z := corner&1, corner>>1&1, corner>>2
		weight := shares[0][x] * shares[1][y] * shares[2][z]
		if weight == 0 {
			continue
		}
		value, counts := sample((indices[0][x]*shape[1]+indices[1][y])*shape[2] + indices[2][z])
		if !counts {
			weight *= outsideWeight
		}
		sum += weight * value
		total += weight
	}
	return sum / total
}

func (s *samples) onto(points []vec.V) []float64 {
	values := make([]float64, len(points))
	for i, point := range points {
		values[i] = s.at(point)
	}
	return values
}

// largest is that of the finite samples in the material, or 0.
func (s *samples) largest() (top float64) {
	for i, value := range s.values {
		if s.counts[i] && vec.Finite(value) {
			top = max(top, value)
		}
	}
	return top
}

// denserThan marks the voxels above a threshold. The default is 0.5, or half of the largest density if that is smaller.
func denserThan(density []float64, threshold float64) []bool {
	if threshold == 0 {
		for _, value := range density {
			threshold = max(threshold, min(value, 1)/2)
		}
	}
	filled := make([]bool, len(density))
	for v, value := range density {
		filled[v] = value > threshold
	}
	return filled
}

// voxelMesh is the closed surface of the filled voxels, with their steps. It costs far less than a part.
func voxelMesh(grid voxel.Grid, filled []bool) (m mesh.Indexed) {
	// numbers has each node's vertex, plus 1.
	numbers := make([]int32, grid.Nodes())
	vertex := func(at [3]int) int32 {
		node := grid.Node(at)
		if numbers[node] == 0 {
			m.Vertices = append(m.Vertices, grid.NodePoint(node))
			numbers[node] = int32(len(m.Vertices))
		}
		return numbers[node] - 1
	}
	for v, isFilled := range filled {
		if !isFilled {
			continue
		}
		at := grid.VoxelAt(v)
		for axis := range 3 {
			for side, sign := range [2]int{-1, 1} {
				if next := lattice.Corner(at, 1<<axis, sign); lattice.Inside(grid.Shape, next) && filled[grid.Voxel(next)] {
					continue
				}
				base := lattice.Corner(at, 1<<axis, side)
				first, second := 1<<((axis+1)%3), 1<<((axis+2)%3)
				if sign < 0 {
					first, second = second, first
				}
				near, far := vertex(base), vertex(lattice.Corner(base, first|second, 1))
				m.Triangles = append(m.Triangles,
					[3]int32{near, vertex(lattice.Corner(base, first, 1)), far},
					[3]int32{near, far, vertex(lattice.Corner(base, second, 1))})
			}
		}
	}
	return m
}

// largestMagnitudes is each voxel's or node's magnitude in the field where that is largest.
func largestMagnitudes(fields []Field) []float64 {
	values := make([]float64, len(fields[0].Values)/fields[0].width())
	for _, f := range fields {
		for i := range values {
			magnitude := 0.0
			for _, component := range f.Values[i*f.width():][:f.width()] {
				magnitude = math.Hypot(magnitude, component)
			}
			values[i] = max(values[i], magnitude)
		}
	}
	return values
}

// envelope is the largest of several lists at each place.
func envelope(lists ...[]float64) []float64 {
	largest := make([]float64, len(lists[0]))
	for _, list := range lists {
		for i, value := range list {
			largest[i] = max(largest[i], value)
		}
	}
	return largest
}
