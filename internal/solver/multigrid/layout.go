package multigrid

import (
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/kernels"
)

// layout places one level's nodes in memory.
//
// The grid's axes are reordered so that axis 0, along which vectors run, is a long one. A field has one flat array
// per unknown, and an element has the index of its lowest node. Here is one plane of 5×2 elements, where e is a node
// that has an element, n one that has none, and a dot is padding:
//
//	├──── Row ────┤
//	e e e e e n . .   e e e e e n . .   n n n n n n . .   . . . . . . . .
//	├────────────────────────────── Plane ──────────────────────────────┤
//
//	field:    │ plane 0 │ plane 1 │ … │ margin │ plane 0 │ plane 1 │ … │ margin │ …
//	          ├───────── Component ────────────┤
//	moduli:   │ lead │ as a field, with a moment in place of each unknown
//
// Wherever there is no element the modulus is zero, and wherever there is no unknown level.inverse is. So every kernel
// is one flat loop without a test for the border, on any grid size. The margin and the lead keep the neighbours of the
// last and the first node inside the array.
//
// Each plane is cut into strips, and a tile is one strip of one plane. A sweep goes up through the planes of one strip
// after another, so what a plane carries to the next is still in the cache.
type layout struct {
	kernels.Strides
	cells    [3]int
	unknowns int
	planes   int
	// strip is the length of a strip, and strips their number.
	strip, strips int
}

const (
	// lanes is the float32 values in a vector. A row is no shorter, or a vector would read what it is to carry.
	lanes = 8
	// cacheLine is in float32 values. Tiles start on one, so that two threads never write to the same line.
	cacheLine = 16
	// stripTarget is a length at which a tile's two planes of input and its carries fit in the level-2 cache.
	stripTarget = 3072
	// leastStripRows bounds the waste: each strip redoes the row before it.
	leastStripRows = 8
)

func ceilDiv(n, divisor int) int { return (n + divisor - 1) / divisor }

func roundUp(n, multiple int) int { return ceilDiv(n, multiple) * multiple }

func newLayout(cells [3]int, unknowns int) layout {
	l := layout{cells: cells, unknowns: unknowns, planes: cells[2] + 1}
	l.Row = max(lanes, cells[0]+1)
	l.Plane = roundUp(l.Row*(cells[1]+1), cacheLine)
	l.Component = l.planes*l.Plane + l.margin()
	target := max(stripTarget, leastStripRows*l.Row)
	l.strip = roundUp(l.Plane/ceilDiv(l.Plane, target), cacheLine)
	l.strips = ceilDiv(l.Plane, l.strip)
	return l
}

// margin is how far a node's neighbours within its plane can be, rounded up.
func (l layout) margin() int { return roundUp(l.Row+1, cacheLine) }

// lead is the number of zeros before an array of elements.
func (l layout) lead() int { return l.Plane + l.margin() }

func (l layout) tiles() int { return l.strips * l.planes }

// tile returns the plane and the range within it.
func (l layout) tile(t int) (plane, lo, hi int) {
	lo = t / l.planes * l.strip
	return t % l.planes, lo, min(lo+l.strip, l.Plane)
}

// span is where one component of a tile lies in a field.
func (l layout) span(tile, component int) (lo, hi int) {
	plane, lo, hi := l.tile(tile)
	start := component*l.Component + plane*l.Plane
	return start + lo, start + hi
}

func (l layout) index(at [3]int) int { return at[0] + at[1]*l.Row + at[2]*l.Plane }

// position undoes index.
func (l layout) position(node int) [3]int {
	return [3]int{node % l.Plane % l.Row, node % l.Plane / l.Row, node / l.Plane}
}

func (l layout) cornerOffset(corner int) int { return l.index(lattice.Corner([3]int{}, corner, 1)) }

func (l layout) fieldSize() int { return l.unknowns * l.Component }

func (l layout) field() []float32 { return make([]float32, l.fieldSize()) }

// each visits the positions of a shape in memory order.
func each(shape [3]int, visit func(at [3]int)) {
	for k := range shape[2] {
		for j := range shape[1] {
			for i := range shape[0] {
				visit([3]int{i, j, k})
			}
		}
	}
}
