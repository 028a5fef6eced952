package multigrid

import "github.com/voxtop/voxtop/internal/grid/lattice"

// layout numbers the nodes of one level's box.
//
// The grid's axes are reordered so that axis 0, along which vectors run, is a long one. An element has the index of its
// lowest node. Here is one plane of 5×2 elements, where e is a node that has an element, n one that has none, and a dot
// is padding:
//
//	├──── Row ────┤
//	e e e e e n . .   e e e e e n . .   n n n n n n . .   . . . . . . . .
//	├────────────────────────────── Plane ──────────────────────────────┤
//
//	│ plane 0 │ plane 1 │ … │ margin │
//
// Wherever there is no element the modulus is zero, and wherever there is no unknown level.inverse is. So every kernel
// is one flat loop without a test for the border, on any grid size. The margin keeps the neighbours of the last node
// inside the array.
//
// Each plane is cut into strips of whole rows, and a tile is one strip of one plane. A sweep goes up through the planes
// of one strip after another, so what a plane carries to the next is still in the cache.
type layout struct {
	Row, Plane int
	cells      [3]int
	planes     int
	// strip is the length of a strip, and strips their number.
	strip, strips int
}

const (
	// chunkSize is the float32 values in a cache line, and in the longest vector. Tiles start at its multiples, so that two
	// threads never write to the same line. A row is no shorter, or a vector would read what it is to carry.
	chunkSize = 16
	// stripTarget is a length at which a tile's two planes of input and its carries fit in the level-2 cache.
	stripTarget = 4400
)

func ceilDiv(n, divisor int) int { return (n + divisor - 1) / divisor }

func roundUp(n, multiple int) int { return ceilDiv(n, multiple) * multiple }

func newLayout(cells [3]int) layout {
	l := layout{cells: cells, planes: cells[2] + 1}
	l.Row = max(chunkSize, cells[0]+1)
	l.Plane = roundUp(l.Row*(cells[1]+1), chunkSize)
	// So many rows are also whole chunks. They bound the waste too, as each strip redoes the row before it.
	rows := max(1, stripTarget/l.Row/chunkSize) * chunkSize
	l.strip = rows * l.Row
	if l.Plane <= max(stripTarget, l.strip) {
		l.strip = l.Plane
	}
	l.strips = ceilDiv(l.Plane, l.strip)
	return l
}

// margin is how far a node's neighbours within its plane can be, rounded up.
func (l *layout) margin() int { return roundUp(l.Row+1, chunkSize) }

// boxSize counts the indices, padding and margin included.
func (l *layout) boxSize() int { return l.planes*l.Plane + l.margin() }

// A tile has the indices from lo to hi. A sweep begins a row earlier, at start, for what those elements leave to its
// nodes. So threads never write to the same node.
type tile struct {
	plane         int
	start, lo, hi int
	// fresh says that the sweep begins with this tile, and has nothing from the one below.
	fresh bool
}

func (l *layout) tiles() int { return l.strips * l.planes }

func (l *layout) tile(number int) tile {
	plane, lo := number%l.planes, number/l.planes*l.strip
	base := plane * l.Plane
	return tile{
		plane: plane, fresh: plane == 0,
		start: base + max(0, lo-l.margin()), lo: base + lo, hi: base + min(lo+l.strip, l.Plane),
	}
}

// leadIn is what a sweep must redo in order to begin at a tile: the one below, with no nodes of its own.
func (l *layout) leadIn(t tile) tile {
	return tile{plane: t.plane - 1, fresh: true, start: t.start - l.Plane, lo: t.hi - l.Plane, hi: t.hi - l.Plane}
}

func (l *layout) index(at [3]int) int { return at[0] + at[1]*l.Row + at[2]*l.Plane }

// position undoes index.
func (l *layout) position(index int) [3]int {
	return [3]int{index % l.Plane % l.Row, index % l.Plane / l.Row, index / l.Plane}
}

func (l *layout) cornerOffset(corner int) int { return l.index(lattice.Corner([3]int{}, corner, 1)) }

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
