package voxel

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// An overlap is what a region and the design space have in common, as many small amounts.
type overlap struct {
	samples []sample
	total   float64
	// wholeVoxels says that the design space is just what the voxels show, throughout the region.
	wholeVoxels bool
	// upperBound is what total would be if the two surfaces faced the same way wherever they meet.
	upperBound float64
}

// A sample is a volume, an area or a length, at its centroid.
type sample struct {
	point  Vector
	amount float64
}

// joined is the sum of some samples.
func joined(samples []sample) sample {
	// Counting from the first keeps the digits of a part that is far from the origin.
	start := samples[0].point
	var moment Vector
	amount := 0.0
	for _, s := range samples {
		moment = vec.Add(moment, vec.Scale(vec.Sub(s.point, start), s.amount))
		amount += s.amount
	}
	return sample{vec.Add(start, vec.Scale(moment, 1/amount)), amount}
}

// onlyTouches is true of a region that ends at the surface, as a pin does in its bore.
func (o overlap) onlyTouches() bool { return o.total <= o.upperBound/2 }

// A field gives the depth in a solid; see cad.Shape.Depth. A nil field is a solid that fills the cell at hand.
type field func(point Vector, reach float64) cad.Depth

// An overlapFinder halves each cell that a surface cuts, and takes the surface as flat in the smallest ones.
type overlapFinder struct {
	overlap
	matter matter
	// inMaterial says that the cell at hand lies in or on a voxel that is not void.
	inMaterial bool
}

// overlapWith halves cut voxels a number of times. A box may be flat, a line or a point.
func (m matter) overlapWith(shape cad.Shape, halvings int) overlap {
	bounds := m.clipped(shape.Bounds())
	var region field
	if shape.Box == nil {
		region = shape.Depth
	}
	if spanOf(bounds) != XYZ {
		halvings += 2 // a flat cell has fewer halves
	}
	var cells []cad.Box
	for cell := range m.Grid.cells(bounds) {
		if radius := vec.Norm(sizeOf(cell)) / 2; region == nil || region(centreOf(cell), 2*radius).Value > -radius {
			cells = append(cells, cell)
		}
	}
	// The tasks do not depend on the threads, and so neither do the sums.
	const cellsPerTask = 32
	tasks := slices.Collect(slices.Chunk(cells, cellsPerTask))
	finders := make([]overlapFinder, len(tasks))
	parallel.Tasks(len(tasks), func(task int) {
		finder := overlapFinder{matter: m, overlap: overlap{wholeVoxels: true}}
		for _, cell := range tasks[task] {
			finder.addVoxel(cell, region, halvings)
		}
		finders[task] = finder
	})
	all := overlap{wholeVoxels: true}
	for _, f := range finders {
		all.samples = append(all.samples, f.samples...)
		all.total += f.total
		all.upperBound += f.upperBound
		all.wholeVoxels = all.wholeVoxels && f.wholeVoxels
	}
	return all
}

// addVoxel takes the design space from the shapes where they are known, and else from the role. A flat cell counts if
// there is material on either side of it.
func (f *overlapFinder) addVoxel(cell cad.Box, region field, halvings int) {
	m := f.matter
	f.inMaterial = false
	var shifts []Vector
	for _, shift := range sidesOf(cell, 2*m.Grid.tolerance()) {
		point := vec.Add(centreOf(cell), shift)
		if m.bounds.Depth(point).Value < 0 {
			continue
		}
		voxel := m.Grid.Voxel(m.Grid.voxelNearest(point))
		inGrid := Box{m.Grid.Origin, m.Grid.point(m.Grid.Shape, 0)}.Contains(point, 0)
		occupied := inGrid && m.occupied(voxel)
		f.inMaterial = f.inMaterial || occupied
		if m.knows(voxel) {
			shifts = append(shifts, shift)
		} else if occupied {
			f.add(cell, region, nil, halvings)
			return
		}
	}
	space := func(point Vector, reach float64) cad.Depth {
		depth := cad.Depth{Value: math.Inf(-1)}
		for _, shift := range shifts {
			depth = cad.Union(depth, m.depth(vec.Add(point, shift), reach))
		}
		return depth
	}
	f.add(cell, region, space, halvings)
}

// sidesOf lists the steps that lead off a flat cell. A cell with a volume has one, which is zero.
func sidesOf(cell cad.Box, step float64) (shifts []Vector) {
	span := spanOf(cell)
	for corner := range XYZ + 1 {
		if corner&span != 0 {
			continue
		}
		var shift Vector
		for axis := range shift {
			if corner.Has(axis) {
				shift[axis] = step
			} else if !span.Has(axis) {
				shift[axis] = -step
			}
		}
		shifts = append(shifts, shift)
	}
	return shifts
}

func (f *overlapFinder) add(cell cad.Box, region, space field, halvings int) {
	tolerance := f.matter.Grid.tolerance()
	inRegion := region.cover(cell, tolerance, halvings == 0)
	if inRegion.empty() {
		return
	}
	inSpace := space.cover(cell, tolerance, halvings == 0)
	if inSpace.cut || inSpace.empty() == f.inMaterial {
		f.wholeVoxels = false
	}
	if inSpace.empty() {
		return
	}
	if halvings == 0 || !inRegion.cut && !inSpace.cut {
		f.addSample(cell, inRegion, inSpace)
		return
	}
	if !inRegion.cut {
		region = nil
	}
	if !inSpace.cut {
		space = nil
	}
	centre := centreOf(cell)
	for _, corner := range cornersOf(cell) {
		first := len(f.samples)
		f.add(cad.Box{vec.Min(centre, corner), vec.Max(centre, corner)}, region, space, halvings-1)
		// The nodes need nothing finer than half a voxel.
		if len(f.samples) > first {
			f.samples = append(f.samples[:first], joined(f.samples[first:]))
		}
	}
}

// addSample multiplies the shares of two surfaces that cross. If they face the same way, the lesser share counts, and if
// they face each other, what lies between them.
func (f *overlapFinder) addSample(cell cad.Box, a, b cover) {
	cosine := vec.Dot(a.inward, b.inward)
	parallel := min(a.share, b.share)
	if cosine < 0 {
		parallel = max(a.share+b.share-1, 0)
	}
	share := math.Abs(cosine)*parallel + (1-math.Abs(cosine))*a.share*b.share
	f.upperBound += min(a.share, b.share) * measureOf(cell)
	if share <= 0 {
		return
	}
	point := centreOf(cell)
	for axis, length := range sizeOf(cell) {
		shift := (1-a.share)*a.inward[axis] + (1-b.share)*b.inward[axis]
		point[axis] += min(max(shift, -1), 1) * length / 2
	}
	f.samples = append(f.samples, sample{point, share * measureOf(cell)})
	f.total += share * measureOf(cell)
}

// A cover says how much of a cell a solid fills.
type cover struct {
	share float64
	// cut says that the solid's surface may run through the cell, and inward is then its normal.
	cut    bool
	inward Vector
}

func (c cover) empty() bool { return !c.cut && c.share == 0 }

// cover looks at a cell's centre and, unless the cell is one of the smallest, at its corners.
func (f field) cover(cell cad.Box, tolerance float64, smallest bool) cover {
	if f == nil {
		return cover{share: 1}
	}
	centre := centreOf(cell)
	size := sizeOf(cell)
	radius := vec.Norm(size) / 2
	depth := f(centre, 2*radius+tolerance)
	inside := depth.Value > 0
	var uncut cover
	if inside {
		uncut.share = 1
	}
	if math.Abs(depth.Value) >= radius {
		return uncut
	}
	// With the surface in reach, a mesh can mostly tell the side by its nearest triangle, which is quicker than casting lines.
	differs := func(point Vector) bool { return (f(point, 2*radius+tolerance).Value > 0) != inside }
	width := 0.0
	for axis, length := range size {
		width += math.Abs(depth.Inward[axis]) * length
	}
	// Where two shapes abut, the depth is zero although there is no surface, so look across.
	across := vec.Sub(centre, vec.Scale(depth.Inward, depth.Value+tolerance))
	if !inside {
		across = vec.Sub(centre, vec.Scale(depth.Inward, depth.Value-tolerance))
	}
	if math.Abs(depth.Value) < width/2-tolerance && (smallest || differs(across)) {
		return cover{share: 0.5 + depth.Value/width, cut: true, inward: depth.Inward}
	}
	if smallest {
		return uncut
	}
	// The nearest surface passes the cell by, but another may cut a corner off.
	inset := vec.Min(vec.Scale(size, 0.25), Vector{2 * tolerance, 2 * tolerance, 2 * tolerance})
	for _, corner := range cornersOf(cell.Grown(vec.Scale(inset, -1))) {
		if differs(corner) {
			return cover{share: uncut.share, cut: true}
		}
	}
	return uncut
}

// cornersOf lists each once, also if the box is flat.
func cornersOf(box cad.Box) []Vector {
	corners := make([]Vector, 0, 8)
	span := spanOf(box)
	for corner := range XYZ + 1 {
		if corner&^span == 0 {
			corners = append(corners, Vector{box[corner&1][0], box[corner>>1&1][1], box[corner>>2][2]})
		}
	}
	return corners
}
