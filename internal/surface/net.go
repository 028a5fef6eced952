package surface

import (
	"math/bits"
	"slices"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A net is the surface of some voxels, with a vertex at each node that it passes through: Gibson (1998), "Constrained elastic
// surface nets", MICCAI. All that it holds grows with the surface, but for a bit and a half per node.
//
// Eight voxels meet at a node, and bit a of a corner's number says that its voxel is on the upper side of axis a. Between them
// lie twelve faces, of which face 8a + c is across axis a from the lower corner c.
type net struct {
	grid  voxel.Grid
	nodes []netNode
	// onNet has a bit for each node of the grid, and before counts the bits in the words that come earlier.
	onNet  []uint64
	before []int32
}

// A netNode has a bit for each corner whose voxel is filled.
type netNode struct {
	x, y, z int32
	filled  uint8
}

func (n netNode) position() [3]int { return [3]int{int(n.x), int(n.y), int(n.z)} }

func (n netNode) point() vec.Compact {
	return vec.Compact{X: float32(n.x), Y: float32(n.y), Z: float32(n.z)}
}

// A faceSet has a bit for each of a node's faces.
type faceSet uint32

// lowerCorners has those on the lower side of each axis.
var lowerCorners = [3]uint8{0x55, 0x33, 0x0f}

// open lists the faces that have a filled voxel on just one side.
func (n netNode) open() (faces faceSet) {
	for axis, lower := range lowerCorners {
		faces |= faceSet((n.filled^n.filled>>(1<<axis))&lower) << (8 * axis)
	}
	return faces
}

// first returns the axis and the lower corner of the first face.
func (s faceSet) first() (axis, corner int) {
	face := bits.TrailingZeros32(uint32(s))
	return face / 8, face % 8
}

// rest is the set without its first face.
func (s faceSet) rest() faceSet { return s & (s - 1) }

// facesAlong has the four faces that meet in the edge which leaves a node along an axis, downward and upward.
var facesAlong = func() (sets [3][2]faceSet) {
	for axis, lower := range lowerCorners {
		for across, corners := range lowerCorners {
			if across != axis {
				sets[axis][0] |= faceSet(corners&lower) << (8 * across)
				sets[axis][1] |= faceSet(corners&^lower) << (8 * across)
			}
		}
	}
	return sets
}()

func newNet(grid voxel.Grid, filled []bool) *net {
	n := &net{grid: grid, onNet: make([]uint64, grid.Nodes()/64+1)}
	nx, ny, nz := grid.Shape[0], grid.Shape[1], grid.Shape[2]
	// A row that is empty, or outside the grid, is nil.
	rows := make([][]bool, nx*ny)
	for i := range rows {
		if row := filled[i*nz:][:nz]; slices.Contains(row, true) {
			rows[i] = row
		}
	}
	layers := make([]uint8, nz+1)
	for x := range nx + 1 {
		for y := range ny + 1 {
			if gatherLayers(layers, rows, grid.Shape, x, y) {
				n.addRow(x, y, layers)
			}
		}
	}
	n.before = make([]int32, len(n.onNet))
	for i, word := range n.onNet[:len(n.onNet)-1] {
		n.before[i+1] = n.before[i] + int32(bits.OnesCount64(word))
	}
	return n
}

// gatherLayers gives each z a bit for each of the four voxels around a row of nodes, unless all are empty.
func gatherLayers(layers []uint8, rows [][]bool, shape [3]int, x, y int) (anyFilled bool) {
	clear(layers)
	for corner := range 4 {
		at := [3]int{x - 1 + corner&1, y - 1 + corner>>1, 0}
		if !lattice.Inside(shape, at) {
			continue
		}
		for z, isFilled := range rows[at[0]*shape[1]+at[1]] {
			anyFilled = true
			if isFilled {
				layers[z] |= 1 << corner
			}
		}
	}
	return anyFilled
}

func (n *net) addRow(x, y int, layers []uint8) {
	first := n.grid.Node([3]int{x, y, 0})
	var filled uint8
	for z, layer := range layers {
		filled = filled>>4 | layer<<4
		if filled != 0 && filled != 0xff {
			n.nodes = append(n.nodes, netNode{int32(x), int32(y), int32(z), filled})
			n.onNet[(first+z)/64] |= 1 << ((first + z) % 64)
		}
	}
}

// vertex is the place in nodes of one of the grid's nodes.
func (n *net) vertex(node int) int32 {
	word, bit := uint(node)/64, uint(node)%64
	return n.before[word] + int32(bits.OnesCount64(n.onNet[word]&(1<<bit-1)))
}

// strides lead to the grid's next node along each axis.
func (n *net) strides() [3]int {
	shape := n.grid.NodeShape()
	return [3]int{shape[1] * shape[2], shape[2], 1}
}

// quadrilaterals lists the open faces, anticlockwise when seen from outside.
func (n *net) quadrilaterals() [][4]int32 {
	// Most nodes have four faces, and each face has four nodes.
	quads := make([][4]int32, 0, len(n.nodes)+len(n.nodes)/16)
	strides := n.strides()
	for i, node := range n.nodes {
		number := int(node.x)*strides[0] + int(node.y)*strides[1] + int(node.z)
		// Each face is listed by its lowest node, where it bounds the voxel of the last corner.
		isUpperFilled := node.filled>>7 == 1
		for axis := range 3 {
			if isLowerFilled := node.filled>>(7-1<<axis)&1 == 1; isLowerFilled == isUpperFilled {
				continue
			}
			u, v := strides[(axis+1)%3], strides[(axis+2)%3]
			if isUpperFilled {
				u, v = v, u
			}
			quads = append(quads, [4]int32{int32(i), n.vertex(number + u), n.vertex(number + u + v), n.vertex(number + v)})
		}
	}
	return quads
}
