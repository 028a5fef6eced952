package part

import (
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A block has the values of a voxel and its 26 neighbours, with z fastest. Past the grid's border, the last layer repeats.
type block [27]float64

// centre is the voxel's own place in a block.
const centre = 13

// blockStrides lead to the next place in a block on each axis.
var blockStrides = [3]int{9, 3, 1}

// blockSteps has the step from the centre to each place.
var blockSteps = func() (steps [27][3]int) {
	for place := range steps {
		steps[place] = lattice.Corner(lattice.Position([3]int{3, 3, 3}, place), 7, -1)
	}
	return steps
}()

// tent is the weights 1, 2, 1 on each axis of a block, which add up to 1.
var tent = func() (weights block) {
	for place, step := range blockSteps {
		weights[place] = float64((2-step[0]*step[0])*(2-step[1]*step[1])*(2-step[2]*step[2])) / 64
	}
	return weights
}()

// around lists the voxels of the block at a position, which may be outside the grid.
func around(shape, at [3]int) (voxels [27]int32) {
	var layers [3][3]int
	for axis, stride := range [3]int{shape[1] * shape[2], shape[2], 1} {
		for i := range 3 {
			layers[axis][i] = stride * min(max(at[axis]+i-1, 0), shape[axis]-1)
		}
	}
	place := 0
	for _, x := range layers[0] {
		for _, y := range layers[1] {
			for _, z := range layers[2] {
				voxels[place] = int32(x + y + z)
				place++
			}
		}
	}
	return voxels
}

func gather(values []float64, voxels *[27]int32) (b block) {
	for place, v := range voxels {
		b[place] = values[v]
	}
	return b
}

// blurred is the mean of a block, by the weights of tent.
func blurred(values []float64, voxels *[27]int32) (mean float64) {
	for place, v := range voxels {
		mean += tent[place] * values[v]
	}
	return mean
}

// straddles reports whether some of a block is above a level, and some is not.
func straddles(values []float64, voxels *[27]int32, level float64) bool {
	above := values[voxels[0]] > level
	for _, v := range voxels {
		if values[v] > level != above {
			return true
		}
	}
	return false
}

func moved(at, step [3]int) [3]int { return [3]int{at[0] + step[0], at[1] + step[1], at[2] + step[2]} }

func asVector(at [3]int) vec.V { return vec.V{float64(at[0]), float64(at[1]), float64(at[2])} }

// faceNeighbours visits the places across a voxel's faces that are in the grid.
func faceNeighbours(shape [3]int, v int, visit func(neighbour int)) {
	at := lattice.Position(shape, v)
	for axis, stride := range [3]int{shape[1] * shape[2], shape[2], 1} {
		if at[axis] > 0 {
			visit(v - stride)
		}
		if at[axis] < shape[axis]-1 {
			visit(v + stride)
		}
	}
}

// within visits the positions of a shape from lo to hi, both included.
func within(shape, lo, hi [3]int, visit func(at [3]int)) {
	for x := max(lo[0], 0); x <= min(hi[0], shape[0]-1); x++ {
		for y := max(lo[1], 0); y <= min(hi[1], shape[1]-1); y++ {
			for z := max(lo[2], 0); z <= min(hi[2], shape[2]-1); z++ {
				visit([3]int{x, y, z})
			}
		}
	}
}

// inVoxels is a point's place in a grid, counted in voxels from its lowest corner.
func inVoxels(g voxel.Grid, p vec.V) (at vec.V) {
	for axis := range at {
		at[axis] = (p[axis] - g.Origin[axis]) / g.Edges[axis]
	}
	return at
}

// pointAt undoes inVoxels.
func pointAt(g voxel.Grid, at vec.V) (p vec.V) {
	for axis := range p {
		p[axis] = g.Origin[axis] + at[axis]*g.Edges[axis]
	}
	return p
}

// floor rounds a place down, after adding a shift. Places far outside any grid stay far outside.
func floor(place vec.V, shift float64) (at [3]int) {
	const far = 1 << 30
	for axis, x := range place {
		at[axis] = int(min(max(x+shift, -far), far)+far) - far
	}
	return at
}

// each calls f for 0 to n − 1, on all threads.
func each(n int, f func(i int)) {
	const perTask = 1024
	parallel.Ranges(n, perTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			f(i)
		}
	})
}

// activeAxes counts the axes along which anything varies.
func activeAxes(p *voxel.Problem) int {
	if p.IsPlane() {
		return 2
	}
	return 3
}
