package surface

import (
	"math"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Sketch returns a smooth, closed surface around the filled voxels, which must be those denser than the level. It is for
// looking at: it may touch itself, and follows the densities less closely than a part does, but costs a small share of one.
//
// The voxels' own surface is relaxed, except where it is a wall: the grid's border, or that of a void or a solid region. Walls
// get their exact shapes, and keep their edges.
func Sketch(d voxel.Design, filled []bool, level float64) Mesh {
	grid := d.Problem.Grid
	s := &sketch{net: newNet(grid, filled), Design: d, level: level, model: cad.Model{Steps: cad.Of(d.Problem.Geometry).Steps}}
	count := len(s.nodes)
	s.points, s.rings, s.shapes = make([]vec.Compact, count), make([]ring, count), make([]vec.Compact, count)
	s.wallFaces, s.exactFaces = make([]faceSet, count), make([]faceSet, count)
	s.quads = s.quadrilaterals()
	eachVertex(count, s.start)
	s.run()
	m := Mesh{Vertices: make([]vec.V, count)}
	eachVertex(count, func(i int) { m.Vertices[i] = s.finish(i) })
	m.Triangles = halved(s.quads, m.Vertices)
	return m
}

type sketch struct {
	*net
	relaxation
	voxel.Design
	level float64
	model cad.Model
	// wallFaces are each vertex's open faces that the design cannot move. Of those, exactFaces may stand for an exact shape.
	wallFaces, exactFaces []faceSet
}

func eachVertex(count int, visit func(i int)) {
	const perTask = 512
	parallel.Ranges(count, perTask, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			visit(i)
		}
	})
}

// outside stands for a voxel beyond the grid's border.
const outside = -1

// voxelsAt has the voxel of each corner of a node.
func (s *sketch) voxelsAt(node netNode) (voxels [8]int) {
	nx, ny, nz := s.grid.Shape[0], s.grid.Shape[1], s.grid.Shape[2]
	for corner := range voxels {
		x, y, z := int(node.x)-1+corner&1, int(node.y)-1+corner>>1&1, int(node.z)-1+corner>>2
		voxels[corner] = outside
		if uint(x) < uint(nx) && uint(y) < uint(ny) && uint(z) < uint(nz) {
			voxels[corner] = (x*ny+y)*nz + z
		}
	}
	return voxels
}

// sides returns the filled and the empty corner of an open face, and whether the latter is up the axis, as 1 or -1.
func (n netNode) sides(axis, corner int) (inner, outer int, sign float64) {
	if n.filled>>corner&1 == 1 {
		return corner, corner + 1<<axis, 1
	}
	return corner + 1<<axis, corner, -1
}

// start finds a vertex's walls, and shifts it from its node to where grey voxels pass the level.
func (s *sketch) start(i int) {
	node, roles := s.nodes[i], s.Problem.Roles
	voxels := s.voxelsAt(node)
	var shift, counts, shape vec.V
	var held voxel.Axes
	for faces := node.open(); faces != 0; faces = faces.rest() {
		axis, corner := faces.first()
		inner, outer, sign := node.sides(axis, corner)
		full, empty := voxels[inner], voxels[outer]
		counts[axis]++
		if empty != outside && roles[empty] != voxel.Void && roles[full] != voxel.Solid {
			shift[axis] += sign * ((s.Density[full]-s.level)/(s.Density[full]-s.Density[empty]) - 0.5)
			continue
		}
		face := faces &^ faces.rest()
		s.wallFaces[i] |= face
		if empty == outside || s.model.Empty() {
			held |= 1 << axis
		} else {
			s.exactFaces[i] |= face
			shape[axis] += sign
		}
	}
	r := s.ring(i)
	r.held = held
	s.rings[i] = r
	s.shapes[i] = r.allowed(vec.CompactOf(shape)).Unit()
	for axis, count := range &counts {
		shift[axis] /= max(count, 1)
	}
	s.points[i] = node.point().Plus(r.allowed(vec.CompactOf(shift)), 1)
}

// ring has a vertex's neighbours. On the rim of a wall, those are the ones along the rim, so that it stays an edge.
func (s *sketch) ring(i int) (r ring) {
	node, walls := s.nodes[i], s.wallFaces[i]
	open := node.open()
	free := open &^ walls
	if free == 0 && s.exactFaces[i] == 0 {
		return r
	}
	isRim := free != 0 && walls != 0
	strides := s.strides()
	number := int(node.x)*strides[0] + int(node.y)*strides[1] + int(node.z)
	for axis, stride := range strides {
		for side, faces := range &facesAlong[axis] {
			if faces&open != 0 && (!isRim || faces&free != 0 && faces&walls != 0) {
				r.vertices[r.count] = s.vertex(number + (2*side-1)*stride)
				r.count++
			}
		}
	}
	return r
}

// furthest is how many voxels a vertex may end from its node, along each axis.
const furthest = 0.9

// finish puts a vertex on its exact shapes, and in the problem's coordinates.
func (s *sketch) finish(i int) vec.V {
	node, grid := s.nodes[i], &s.grid
	offset := s.points[i].Minus(node.point()).V()
	if s.exactFaces[i] != 0 {
		offset = s.ontoShapes(i, offset)
	}
	for axis, at := range node.position() {
		place := min(max(float64(at)+min(max(offset[axis], -furthest), furthest), 0), float64(grid.Shape[axis]))
		offset[axis] = grid.Origin[axis] + place*grid.Edges[axis]
	}
	return offset
}

// ontoShapes moves a vertex's offset from its node to where the tangent planes of its exact faces meet, but not along the axes
// that are held.
func (s *sketch) ontoShapes(i int, offset vec.V) vec.V {
	node, held := s.nodes[i], s.rings[i].held
	var meeting planes
	for faces := s.exactFaces[i]; faces != 0; faces = faces.rest() {
		axis, corner := faces.first()
		if held.Has(axis) {
			continue
		}
		at, normal, found := s.tangent(node, axis, corner)
		if !found {
			continue
		}
		for other := range normal {
			if held.Has(other) {
				// The plane is cut to the line that it has in the held one.
				at[axis] += normal[other] * at[other] / normal[axis]
				normal[other] = 0
			}
		}
		meeting.add(at, normal)
	}
	return meeting.nearest(offset, -furthest, furthest)
}

// tangent is the plane of the shape that a wall's face stands for, in voxels from a node. Where no shape passes between the two
// voxels, it is that of the face itself. None is found where another side of the shape is nearer, as in a thin plate.
func (s *sketch) tangent(node netNode, axis, corner int) (at, normal vec.V, found bool) {
	grid := &s.grid
	_, outer, sign := node.sides(axis, corner)
	at = vec.V{float64(corner&1) - 0.5, float64(corner>>1&1) - 0.5, float64(corner>>2) - 0.5}
	at[axis] = 0
	var centre vec.V
	for a, whole := range node.position() {
		centre[a] = grid.Origin[a] + (float64(whole)+at[a])*grid.Edges[a]
	}
	// The shape passes within half an edge, if at all.
	reach := 0.55 * grid.Edges[axis]
	depth, kept := s.model.Depths(centre, reach)
	if s.Problem.Roles[grid.Voxel(lattice.Corner(lattice.Corner(node.position(), 7, -1), outer, 1))] != voxel.Void {
		depth = kept
	}
	if !(math.Abs(depth.Value) < reach) {
		return at, vec.Axis(axis), true
	}
	for a, edge := range grid.Edges {
		at[a] -= depth.Value * depth.Inward[a] / edge
		normal[a] = depth.Inward[a] * edge
	}
	const grazing = 1e-3
	return at, vec.Unit(normal), sign*depth.Inward[axis] < -grazing
}

// halved cuts each quadrilateral along its shorter diagonal.
func halved(quads [][4]int32, vertices []vec.V) [][3]int32 {
	square := func(a, b *vec.V) float64 {
		x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
		return x*x + y*y + z*z
	}
	triangles := make([][3]int32, 2*len(quads))
	for i := range quads {
		a, b, c, d := quads[i][0], quads[i][1], quads[i][2], quads[i][3]
		if square(&vertices[b], &vertices[d]) < square(&vertices[a], &vertices[c]) {
			a, b, c, d = b, c, d, a
		}
		triangles[2*i] = [3]int32{a, b, c}
		triangles[2*i+1] = [3]int32{a, c, d}
	}
	return triangles
}
