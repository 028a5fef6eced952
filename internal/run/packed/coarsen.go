package packed

import (
	"maps"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
)

// Coarsened returns the space on a grid of the same box with fewer voxels. A coarse voxel has the mean fill of those whose
// centres it holds, a support moves to the nearest node, and a load is shared between the nodes around it.
func (s *Space) Coarsened(shape [3]int) *Space {
	coarse := &Space{Structure: &solver.Structure{Body: s.Body}, Weights: s.Weights}
	coarse.Shape = shape
	for axis := range shape {
		coarse.Edges[axis] *= float64(s.Shape[axis]) / float64(shape[axis])
	}
	coarse.Fills = s.meanFills(shape)
	for axis, mirrored := range s.Mirrors {
		coarse.Mirrors[axis] = mirrored && lattice.IsMirrored(coarse.Fills, shape, axis)
	}
	coarse.Fixed = make([]uint8, lattice.Volume(lattice.Nodes(shape)))
	for node, held := range s.Fixed {
		if held != 0 {
			coarse.Fixed[nearestNode(lattice.Position(lattice.Nodes(s.Shape), node), s.Shape, shape)] |= held
		}
	}
	for _, entries := range s.Loads {
		coarse.Loads = append(coarse.Loads, s.sharedLoads(entries, coarse.Structure))
	}
	if s.Absent != nil {
		coarse.Absent = make([]bool, len(coarse.Fills))
		for v, fill := range coarse.Fills {
			coarse.Absent[v] = fill == Fill{}
		}
	}
	return coarse
}

// mostBlurred is the share of a coarse space that may be blurred. Where a curved face meets another, a little always is.
const mostBlurred = 0.002

// HasBlurredFeatures reports whether a coarsened space has lost walls, slots or holes that are thinner than its voxels. A
// voxel on a plain surface has both a full and an empty neighbour; one in such a feature lacks either.
func (s *Space) HasBlurredFeatures() bool {
	present, blurred := 0, 0
	for v, fill := range s.Fills {
		if fill == (Fill{}) {
			continue
		}
		present++
		if !fill.isFull() && !s.isOnPlainSurface(lattice.Position(s.Shape, v)) {
			blurred++
		}
	}
	return float64(blurred) > mostBlurred*float64(present)
}

func (f Fill) isFull() bool { return f.Free+f.Solid == Whole }

func (s *Space) isOnPlainSurface(at [3]int) bool {
	var full, empty bool
	for i := range 27 {
		step := lattice.Position([3]int{3, 3, 3}, i)
		other := [3]int{at[0] + step[0] - 1, at[1] + step[1] - 1, at[2] + step[2] - 1}
		switch {
		case s.Plane && other[2] != 0:
		case !lattice.Inside(s.Shape, other):
			empty = true
		default:
			fill := s.Fills[lattice.Index(s.Shape, other)]
			full = full || fill.isFull()
			empty = empty || fill == Fill{}
		}
	}
	return full && empty
}

// parents gives, per axis and place, that of the coarse voxel which holds the fine one's centre.
func parents(fine, coarse [3]int) (places [3][]int) {
	for axis := range places {
		for i := range fine[axis] {
			places[axis] = append(places[axis], (2*i+1)*coarse[axis]/(2*fine[axis]))
		}
	}
	return places
}

// eachChild visits every fine voxel with its parent.
func eachChild(fine, coarse [3]int, visit func(voxel, parent int)) {
	places, voxel := parents(fine, coarse), 0
	for _, x := range places[0] {
		for _, y := range places[1] {
			for _, z := range places[2] {
				visit(voxel, lattice.Index(coarse, [3]int{x, y, z}))
				voxel++
			}
		}
	}
}

func (s *Space) meanFills(shape [3]int) []Fill {
	type tally struct{ free, solid, children uint32 }
	tallies := make([]tally, lattice.Volume(shape))
	eachChild(s.Shape, shape, func(voxel, parent int) {
		tallies[parent].free += uint32(s.Fills[voxel].Free)
		tallies[parent].solid += uint32(s.Fills[voxel].Solid)
		tallies[parent].children++
	})
	fills := make([]Fill, len(tallies))
	for v, t := range tallies {
		// Rounding up keeps a voxel that holds anything.
		present := (t.free + t.solid + t.children - 1) / t.children
		solid := t.solid / t.children
		fills[v] = Fill{Free: uint8(present - solid), Solid: uint8(solid)}
	}
	return fills
}

// nearestNode breaks a tie towards the middle of the grid, which keeps a symmetry.
func nearestNode(at, fine, coarse [3]int) int {
	for axis, i := range at {
		twice := 2*i*coarse[axis] + fine[axis]
		if 2*i > fine[axis] {
			twice--
		}
		at[axis] = twice / (2 * fine[axis])
	}
	return lattice.Index(lattice.Nodes(coarse), at)
}

func (s *Space) sharedLoads(entries []solver.Entry, coarse *solver.Structure) (shared []solver.Entry) {
	unknowns := s.Unknowns()
	forces := map[int]float64{}
	for _, entry := range entries {
		var point [3]float64
		for axis, i := range lattice.Position(lattice.Nodes(s.Shape), entry.Index/unknowns) {
			point[axis] = float64(i*coarse.Shape[axis]) / float64(s.Shape[axis])
		}
		eachAround(point, lattice.Nodes(coarse.Shape), func(node int, weight float64) {
			if component := entry.Index % unknowns; coarse.Fixed[node]>>component&1 == 0 {
				forces[unknowns*node+component] += weight * entry.Value
			}
		})
	}
	for _, index := range slices.Sorted(maps.Keys(forces)) {
		shared = append(shared, solver.Entry{Index: index, Value: forces[index]})
	}
	return shared
}

// eachAround visits the places of a shape around a point, with their weights in a trilinear interpolation.
func eachAround(point [3]float64, shape [3]int, visit func(index int, weight float64)) {
	var lower [3]int
	var weights [3][2]float64
	for axis, x := range point {
		floor := math.Floor(x)
		lower[axis], weights[axis] = int(floor), [2]float64{1 - (x - floor), x - floor}
	}
	for corner := range 8 {
		at := lattice.Corner(lower, corner, 1)
		if weight := weights[0][corner&1] * weights[1][corner>>1&1] * weights[2][corner>>2]; weight > 0 && lattice.Inside(shape, at) {
			visit(lattice.Index(shape, at), weight)
		}
	}
}

// Shape is that of the design's grid.
func (d *Design) Shape() (shape [3]int) {
	for a, axis := range d.axes {
		shape[axis] = d.cells[a]
	}
	return shape
}

// Refined returns the variables as a function of a finer grid's voxel, for Start. It interpolates between free voxels.
func (d *Design) Refined(fine [3]int) func(voxel int) float64 {
	shape := d.Shape()
	type sample struct{ value, weight float32 }
	samples := make([]sample, lattice.Volume(shape))
	d.eachVoxel(func(place, voxel int) { samples[voxel] = sample{float32(d.x[place]), float32(d.fills[place].free())} })
	return func(voxel int) float64 {
		var point [3]float64
		for axis, i := range lattice.Position(fine, voxel) {
			point[axis] = (float64(i)+0.5)*float64(shape[axis])/float64(fine[axis]) - 0.5
		}
		total, weights := 0.0, 0.0
		eachAround(point, shape, func(other int, weight float64) {
			total += weight * float64(samples[other].weight*samples[other].value)
			weights += weight * float64(samples[other].weight)
		})
		return total / max(weights, 1e-300)
	}
}
