package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// carryLoads returns a load case on the fine grid. A load whose exact shape is known is spread over the part there. The other
// forces stay around their nodes.
func (m *model) carryLoads(p *Part, c int) voxel.LoadCase {
	coarse := m.coarse.Cases[c]
	fine := voxel.LoadCase{Name: coarse.Name, Weight: coarse.Weight, Gravity: coarse.Gravity, Spins: coarse.Spins}
	if coarse.HasDisplacement() {
		fine.Displacements = m.carryDisplacements(c)
	}
	rest := *m.coarse
	rest.Cases = []voxel.LoadCase{{Forces: slices.Clone(coarse.Forces), ForceDensities: coarse.ForceDensities}}
	for _, load := range cad.Of(coarse.Geometry).Loads {
		forces := forcesOf(load, rest.Cases[0].Forces)
		if forces == nil {
			continue
		}
		var spread []voxel.Load
		if load.Kind == cad.Resultant {
			spread = m.onMaterial(load.Shape, forces)
		} else {
			spread = m.onSurface(p, load, forces)
		}
		if spread != nil {
			fine.Forces = append(fine.Forces, spread...)
			clear(forces)
		}
	}
	for _, group := range m.groups(rest.NodalForces(0)) {
		fine.Forces = append(fine.Forces, m.aroundNodes(group)...)
	}
	return fine
}

// forcesOf returns those that a load made, or nil if they have been changed since.
func forcesOf(load cad.Load, all []voxel.Load) []voxel.Load {
	if load.First > len(all) || load.Count > len(all)-load.First {
		return nil
	}
	forces := all[load.First:][:load.Count]
	if !(math.Abs(sizeOf(forces)-load.Size) < 1e-9*load.Size) {
		return nil
	}
	return forces
}

func sizeOf(forces []voxel.Load) (size float64) {
	for _, f := range forces {
		size += vec.Norm(f.Value)
	}
	return size
}

// resultant returns the sum of forces on a grid's nodes, and of their moments about a point.
func resultant(g voxel.Grid, forces []voxel.Load, about vec.V) (force, moment vec.V) {
	for _, f := range forces {
		force = vec.Add(force, f.Value)
		moment = vec.Add(moment, vec.Cross(vec.Sub(g.NodePoint(f.Index), about), f.Value))
	}
	return force, moment
}

// balance adds to fine forces, in proportion to weights, what gives them the resultant and the moment of coarse ones. It
// reports whether they have an arm for that moment.
func (m *model) balance(fine []voxel.Load, weights []float64, coarse []voxel.Load) bool {
	points := make([]vec.V, len(fine))
	total := 0.0
	for i, f := range fine {
		points[i] = m.fine.Grid.NodePoint(f.Index)
		total += weights[i]
	}
	centroid, _, _ := vec.Couple(points, weights, vec.V{})
	force, moment := resultant(m.coarse.Grid, coarse, centroid)
	hasForce, hasMoment := resultant(m.fine.Grid, fine, centroid)
	force, moment = vec.Sub(force, hasForce), vec.Sub(moment, hasMoment)
	if m.coarse.PlaneStress {
		// Which face of the slab a force is on means nothing.
		moment[0], moment[1] = 0, 0
	}
	_, rate, hasArm := vec.Couple(points, weights, moment)
	for i, point := range points {
		added := vec.Add(vec.Scale(force, 1/total), vec.Cross(rate, vec.Sub(point, centroid)))
		if m.coarse.PlaneStress {
			added[2] = 0
		}
		fine[i].Value = vec.Add(fine[i].Value, vec.Scale(added, weights[i]))
	}
	return hasArm || vec.Norm(moment) < 1e-6*sizeOf(coarse)*vec.Norm(m.coarse.Grid.Edges)
}

// onMaterial spreads the resultant of coarse forces evenly over what the part has in a shape. It is nil if that cannot be done.
func (m *model) onMaterial(shape cad.Shape, coarse []voxel.Load) (forces []voxel.Load) {
	g := m.fine.Grid
	var weights []float64
	m.nodesNear(shape.Bounds(), func(at [3]int) {
		weight := 0.0
		within(g.Shape, lattice.Corner(at, 7, -1), at, func(cell [3]int) {
			if fraction := m.fractions[g.Voxel(cell)]; fraction > 0 {
				weight += fraction * m.overlap(shape, at, cell)
			}
		})
		if weight > 1e-9 {
			forces = append(forces, voxel.Load{Index: g.Node(at)})
			weights = append(weights, weight)
		}
	})
	if forces == nil || !m.balance(forces, weights, coarse) {
		return nil
	}
	return forces
}

// overlap is how much of the eighth of a cell that is nearest to a node lies in a shape. A flat side of a box counts for the
// nodes on either side of it, the nearer the more.
func (m *model) overlap(shape cad.Shape, node, cell [3]int) float64 {
	g, axes := m.fine.Grid, activeAxes(m.fine)
	from, to := asVector(node), vec.Add(asVector(cell), vec.V{0.5, 0.5, 0.5})
	if shape.Box == nil {
		at := middle(from, to)
		if axes == 2 {
			at[2] = 0.5
		}
		width := slices.Max(g.Edges[:axes]) / 2
		return min(max(0.5+shape.Depth(pointAt(g, at), width).Value/width, 0), 1)
	}
	box := shape.Bounds()
	lo, hi := inVoxels(g, box[0]), inVoxels(g, box[1])
	share := 1.0
	for axis := range axes {
		if hi[axis]-lo[axis] < 0.5 {
			share *= max(0, 1-math.Abs((lo[axis]+hi[axis])/2-from[axis]))
		} else {
			share *= 2 * max(0, min(hi[axis], max(from[axis], to[axis]))-max(lo[axis], min(from[axis], to[axis])))
		}
	}
	return share
}

// onSurface puts a pressure or a traction on the triangles that are in its shape and on the design space's faces. It is nil
// if these do not come near the coarse forces in size.
func (m *model) onSurface(p *Part, load cad.Load, coarse []voxel.Load) (forces []voxel.Load) {
	g := m.fine.Grid
	hair := 0.05 * slices.Min(m.coarse.Grid.Edges[:activeAxes(m.coarse)])
	for _, t := range p.Triangles {
		corners := p.mesh().Corners(t)
		area := vec.Scale(vec.Cross(vec.Sub(corners[1], corners[0]), vec.Sub(corners[2], corners[0])), 0.5)
		centroid := vec.Scale(vec.Add(corners[0], vec.Add(corners[1], corners[2])), 1.0/3)
		if m.coarse.PlaneStress && math.Abs(area[2]) > vec.Norm(area)/2 || !load.Shape.Contains(centroid, hair) {
			continue
		}
		if p.space.allows(vec.Add(centroid, vec.Scale(vec.Unit(area), 2*hair))) {
			continue
		}
		force := vec.Scale(load.Value, vec.Norm(area))
		if load.Kind == cad.Pressure {
			force = vec.Scale(area, -load.Value[0])
		}
		if m.coarse.PlaneStress {
			force[2] = 0
		}
		// A triangle may be larger than a cell, so it is loaded at a few points.
		for _, corner := range corners {
			point := vec.Sub(middle(centroid, corner), vec.Scale(vec.Unit(area), 1e-3*hair))
			m.interpolate(inVoxels(g, point), func(node int, weight float64) {
				forces = append(forces, voxel.Load{Index: node, Value: vec.Scale(force, weight/3)})
			})
		}
	}
	// The steps of a slope have up to √3 times its area.
	if ratio := sizeOf(forces) / sizeOf(coarse); ratio < 0.5 || ratio > 1.5 {
		return nil
	}
	return forces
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

// groups sorts forces, one per node, into those on nodes that are next to each other.
func (m *model) groups(forces []voxel.Load) (groups [][]voxel.Load) {
	g := m.coarse.Grid
	left := map[int]vec.V{}
	for _, f := range forces {
		if f.Value != (vec.V{}) {
			left[f.Index] = f.Value
		}
	}
	for _, f := range forces {
		var group []voxel.Load
		take := func(node int) {
			if value, isLeft := left[node]; isLeft {
				delete(left, node)
				group = append(group, voxel.Load{Index: node, Value: value})
			}
		}
		take(f.Index)
		for i := 0; i < len(group); i++ {
			for _, node := range around(g.NodeShape(), g.NodeAt(group[i].Index)) {
				take(int(node))
			}
		}
		if group != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

// aroundNodes spreads each force of a group toward its loaded neighbours only, so that a load on a face stays on it.
func (m *model) aroundNodes(group []voxel.Load) (forces []voxel.Load) {
	coarse, fine := m.coarse.Grid, m.fine.Grid
	loaded := map[[3]int]bool{}
	for _, f := range group {
		loaded[coarse.NodeAt(f.Index)] = true
	}
	var weights []float64
	for _, f := range group {
		at := coarse.NodeAt(f.Index)
		home := m.fineNode(at)
		lo, hi := home, home
		for axis, count := range m.refine {
			if loaded[lattice.Corner(at, 1<<axis, -1)] {
				lo[axis] -= count - 1
			}
			if loaded[lattice.Corner(at, 1<<axis, 1)] {
				hi[axis] += count - 1
			}
		}
		first, total := len(forces), 0.0
		within(fine.NodeShape(), lo, hi, func(other [3]int) {
			if weight := m.hat(other, home, lo, hi) * min(2*m.material(other), 1); weight > 0 {
				forces = append(forces, voxel.Load{Index: fine.Node(other)})
				weights = append(weights, weight)
				total += weight
			}
		})
		if total == 0 {
			if nearest, found := m.nearestMaterial(home); found {
				forces = append(forces, voxel.Load{Index: nearest})
				weights = append(weights, 1)
				total = 1
			}
		}
		for i := first; i < len(forces); i++ {
			forces[i].Value = vec.Scale(f.Value, weights[i]/total)
			weights[i] = vec.Norm(forces[i].Value)
		}
	}
	if forces != nil {
		m.balance(forces, weights, group)
	}
	return forces
}

// hat is a coarse node's shape function at a fine one. Where it is spread to one side only, its own place counts half.
func (m *model) hat(at, home, lo, hi [3]int) float64 {
	weight := 1.0
	for axis, count := range m.refine {
		weight *= 1 - math.Abs(float64(at[axis]-home[axis]))/float64(count)
		if at[axis] == home[axis] && (lo[axis] < home[axis]) != (hi[axis] > home[axis]) {
			weight /= 2
		}
	}
	return weight
}
