package part

import (
	"maps"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// onSurface puts a pressure or a traction on the triangles that are in its shape and on the design space's faces. It is nil
// if these do not come near the coarse forces in size.
func (m *model) onSurface(p *Part, load cad.Load, coarse []voxel.Load) (forces []voxel.Load) {
	sums := map[int]vec.V{}
	hair := 0.05 * slices.Min(m.coarse.Grid.Edges[:activeAxes(m.coarse)])
	for _, t := range p.Triangles {
		corners := p.mesh().Corners(t)
		area := vec.Scale(vec.Cross(vec.Sub(corners[1], corners[0]), vec.Sub(corners[2], corners[0])), 0.5)
		centroid := vec.Scale(vec.Add(corners[0], vec.Add(corners[1], corners[2])), 1.0/3)
		if m.coarse.IsPlane() && math.Abs(area[2]) > vec.Norm(area)/2 || !load.Shape.Contains(centroid, hair) {
			continue
		}
		if p.space.allows(vec.Add(centroid, vec.Scale(vec.Unit(area), 2*hair))) {
			continue
		}
		force := vec.Scale(load.Value, vec.Norm(area))
		if load.Kind == cad.Pressure {
			force = vec.Scale(area, -load.Value[0])
		}
		if m.coarse.IsPlane() {
			force[2] = 0
		}
		places := m.pointsOn(corners)
		for _, place := range places {
			m.interpolate(place, func(node int, weight float64) {
				sums[node] = vec.Add(sums[node], vec.Scale(force, weight/float64(len(places))))
			})
		}
	}
	for _, node := range slices.Sorted(maps.Keys(sums)) {
		forces = append(forces, voxel.Load{Index: node, Value: sums[node]})
	}
	// The steps of a slope have up to √3 times its area.
	if ratio := sizeOf(forces) / sizeOf(coarse); ratio < 0.5 || ratio > 1.5 {
		return nil
	}
	return forces
}

// pointsOn spreads points evenly over a triangle, a few to a cell: the centroids of the triangles that it is cut into.
func (m *model) pointsOn(corners [3]vec.V) (places []vec.V) {
	g := m.fine.Grid
	origin := inVoxels(g, corners[0])
	first, second := vec.Sub(inVoxels(g, corners[1]), origin), vec.Sub(inVoxels(g, corners[2]), origin)
	cuts := math.Ceil(3 * max(vec.Norm(first), vec.Norm(second)))
	for i := range int(cuts) {
		for j := range int(cuts) {
			s, t := (float64(i)+1.0/3)/cuts, (float64(j)+1.0/3)/cuts
			if s+t > 1 {
				s, t = 1-s, 1-t
			}
			places = append(places, vec.Add(origin, vec.Add(vec.Scale(first, s), vec.Scale(second, t))))
		}
	}
	return places
}

// interpolate visits the corners of the cell at a place, with their trilinear weights. If that cell is empty, it takes the
// nearest point of the nearest one that is not.
func (m *model) interpolate(place vec.V, visit func(node int, weight float64)) {
	g := m.fine.Grid
	nearest := func(cell [3]int) vec.V { return vec.Min(vec.Max(place, asVector(cell)), asVector(lattice.Nodes(cell))) }
	home := floor(place, 0)
	if !lattice.Inside(g.Shape, home) || m.fractions[g.Voxel(home)] == 0 {
		least := math.Inf(1)
		within(g.Shape, floor(place, -1), floor(place, 1), func(cell [3]int) {
			if distance := vec.Norm(vec.Sub(nearest(cell), place)); distance < least && m.fractions[g.Voxel(cell)] > 0 {
				least, home = distance, cell
			}
		})
		if math.IsInf(least, 1) {
			return
		}
	}
	local := vec.Sub(nearest(home), asVector(home))
	for corner := range 8 {
		weight := 1.0
		for axis, t := range local {
			if corner>>axis&1 == 0 {
				t = 1 - t
			}
			weight *= t
		}
		visit(g.Node(lattice.Corner(home, corner, 1)), weight)
	}
}
