package export

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A mark stands for the supports or the loads around a place. It lies outside the material.
type mark struct {
	// At is on the surface, and the mark reaches from there along the unit vector Out.
	At  vec.V `json:"at"`
	Out vec.V `json:"out"`
	// IsLoad tells an arrow from a support's wedge. An arrow points at the surface, unless it Pulls.
	IsLoad bool `json:"isLoad"`
	Pulls  bool `json:"pulls"`
	// Acts is the middle of what the mark stands for. A cut removes the mark if that lies more than Reach beyond it.
	Acts  vec.V   `json:"acts"`
	Reach float64 `json:"reach"`
}

const (
	// mostSupports and mostArrows bound the marks: the former in all, and the latter for each load case.
	mostSupports = 12
	mostArrows   = 5
	// supportSpacing and arrowSpacing are the least distances between marks, as shares of the grid's diagonal.
	supportSpacing = 0.07
	arrowSpacing   = 0.22
	// arrowRoom is the free length that an arrow needs, as such a share.
	arrowRoom = 0.08
)

// material says where marks cannot go.
type material struct {
	problem *voxel.Problem
	filled  []bool
}

// touches reports whether a node belongs to a filled voxel.
func (m material) touches(node int) bool {
	for _, v := range m.problem.Grid.Around(node) {
		if v >= 0 && m.filled[v] {
			return true
		}
	}
	return false
}

// marks lists a few supports and loads, spread over all of them. Supports are moved from their nodes onto a surface.
func (m material) marks(surface []vec.V) []mark {
	marks := m.supports()
	for i := range marks {
		marks[i].At = m.nearest(surface, marks[i].At)
	}
	for c := range m.problem.Cases {
		for _, arrow := range m.arrows(c) {
			if !slices.Contains(marks, arrow) {
				marks = append(marks, arrow)
			}
		}
	}
	return marks
}

// nearest returns the vertex that is nearest to a point, or the point if none is within a voxel's diagonal.
func (m material) nearest(vertices []vec.V, point vec.V) vec.V {
	found, least := point, vec.Dot(m.problem.Grid.Edges, m.problem.Grid.Edges)
	for i := range vertices {
		v := &vertices[i]
		x, y, z := v[0]-point[0], v[1]-point[1], v[2]-point[2]
		if square := x*x + y*y + z*z; square < least {
			found, least = *v, square
		}
	}
	return found
}

// heldNodes leaves out the nodes that are held only across a plane problem's plane.
func heldNodes(p *voxel.Problem) (nodes []int) {
	for node, axes := range p.Held() {
		if p.IsPlane() {
			axes &^= voxel.Z
		}
		if axes != 0 {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// forcesOf leaves out the nodes whose force is zero.
func forcesOf(p *voxel.Problem, loadCase int) []voxel.Load {
	return slices.DeleteFunc(slices.Clone(p.NodalForces(loadCase)), func(f voxel.Load) bool { return f.Value == vec.V{} })
}

// point is a node's place. In a flat grid, the nodes of both sides are put halfway.
func (m material) point(node int) vec.V {
	grid := m.problem.Grid
	point := grid.NodePoint(node)
	if isFlat(grid) {
		point[2] = grid.Origin[2] + grid.Edges[2]/2
	}
	return point
}

func (m material) diagonal() float64 { return vec.Norm(extent(m.problem.Grid)) }

// supports marks held nodes on the material's surface, or failing that, any.
func (m material) supports() (marks []mark) {
	held := heldNodes(m.problem)
	isHeld := make([]bool, m.problem.Grid.Nodes())
	for _, node := range held {
		isHeld[node] = true
	}
	nodes := slices.DeleteFunc(slices.Clone(held), func(node int) bool { return !m.touches(node) || m.outward(node, isHeld) == vec.V{} })
	if len(nodes) == 0 {
		nodes = held
	}
	points := make([]vec.V, len(nodes))
	for i, node := range nodes {
		points[i] = m.point(node)
	}
	chosen, _ := spread(points, mostSupports, supportSpacing*m.diagonal())
	for _, i := range chosen {
		out := m.outward(nodes[i], isHeld)
		if out == (vec.V{}) {
			out = vec.V{0, -1, 0}
		}
		marks = append(marks, mark{At: points[i], Out: out, Acts: points[i]})
	}
	return marks
}

// outward is the unit vector out of the material at a held node, or zero if that is not on the surface. At the rim of a
// held face, it is that face's normal.
func (m material) outward(node int, isHeld []bool) vec.V {
	grid := m.problem.Grid
	at := grid.NodeAt(node)
	var out, offFace vec.V
	for corner, v := range grid.Around(node) {
		if v >= 0 && m.filled[v] {
			// Along each axis, the node is at the voxel's upper end or at its lower one.
			for axis := range out {
				out[axis] += float64(2*(corner>>axis&1) - 1)
			}
		}
	}
	if isFlat(grid) {
		out[2] = 0
	}
	for axis := range out {
		isHeldAt := func(sign int) bool {
			next := lattice.Corner(at, 1<<axis, sign)
			return lattice.Inside(grid.NodeShape(), next) && isHeld[grid.Node(next)]
		}
		if !isHeldAt(-1) && !isHeldAt(1) {
			offFace[axis] = out[axis]
		}
	}
	if offFace != (vec.V{}) {
		return vec.Unit(offFace)
	}
	return vec.Unit(out)
}

// arrows gathers a case's forces into groups, and marks each group's resultant on its line of action.
func (m material) arrows(loadCase int) (marks []mark) {
	forces := forcesOf(m.problem, loadCase)
	points := make([]vec.V, len(forces))
	for i, f := range forces {
		points[i] = m.point(f.Index)
	}
	chosen, groupOf := spread(points, mostArrows, arrowSpacing*m.diagonal())
	for group, leader := range chosen {
		var resultant, offset vec.V
		total := 0.0
		for i, f := range forces {
			if groupOf[i] == group {
				resultant = vec.Add(resultant, f.Value)
				offset = vec.Add(offset, vec.Scale(vec.Sub(points[i], points[leader]), vec.Norm(f.Value)))
				total += vec.Norm(f.Value)
			}
		}
		if vec.Norm(resultant) > total/2 {
			marks = append(marks, m.arrow(vec.Add(points[leader], vec.Scale(offset, 1/total)), vec.Unit(resultant)))
			continue
		}
		// The forces mostly cancel, as those of a moment or of a pressure in a bore do. A few of them show that.
		var members []int
		var directions []vec.V
		for i, f := range forces {
			if groupOf[i] == group {
				members = append(members, i)
				directions = append(directions, vec.Unit(f.Value))
			}
		}
		unlike, _ := spread(directions, mostArrows-1, 1)
		for _, i := range unlike {
			marks = append(marks, m.arrow(points[members[i]], directions[i]))
		}
	}
	return marks
}

// arrow slides a force along its line, to the nearer place at which it is clear of the material.
func (m material) arrow(point, direction vec.V) mark {
	back := vec.Scale(direction, -1)
	behind, ahead := m.wayOut(point, back), m.wayOut(point, direction)
	arrow := mark{Out: back, IsLoad: true, Pulls: ahead <= behind, Acts: point, Reach: arrowRoom * m.diagonal()}
	if arrow.Pulls {
		arrow.Out = direction
	}
	arrow.At = vec.Add(point, vec.Scale(arrow.Out, min(behind, ahead)))
	return arrow
}

// wayOut is how far it is from a point to the first stretch with room for an arrow.
func (m material) wayOut(point, direction vec.V) (distance float64) {
	grid := m.problem.Grid
	step := m.diagonal()
	for axis, edge := range grid.Edges {
		step = min(step, edge/math.Abs(direction[axis])/4)
	}
	room := arrowRoom * m.diagonal()
	for along := step / 2; along < distance+room; along += step {
		var at [3]int
		for axis := range at {
			at[axis] = int(math.Floor((point[axis] + along*direction[axis] - grid.Origin[axis]) / grid.Edges[axis]))
		}
		if lattice.Inside(grid.Shape, at) && m.filled[grid.Voxel(at)] {
			distance = along + step/2
		}
	}
	return distance
}

// spread chooses points that lie far apart: each is the farthest from those before it. It also returns which of the
// chosen is the nearest to each point.
func spread(points []vec.V, most int, spacing float64) (chosen, nearest []int) {
	nearest = make([]int, len(points))
	distances := slices.Repeat([]float64{math.Inf(1)}, len(points))
	for len(chosen) < min(most, len(points)) {
		farthest := slices.Index(distances, slices.Max(distances))
		if farthest < 0 || distances[farthest] < spacing {
			break
		}
		for i, p := range points {
			if distance := vec.Norm(vec.Sub(p, points[farthest])); distance < distances[i] {
				distances[i], nearest[i] = distance, len(chosen)
			}
		}
		chosen = append(chosen, farthest)
	}
	return chosen, nearest
}
