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
	if m.coarse.IsPlane() {
		// Which face of the slab a force is on means nothing.
		moment[0], moment[1] = 0, 0
	}
	_, rate, hasArm := vec.Couple(points, weights, moment)
	for i, point := range points {
		added := vec.Add(vec.Scale(force, 1/total), vec.Cross(rate, vec.Sub(point, centroid)))
		if m.coarse.IsPlane() {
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
