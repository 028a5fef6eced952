package plane

import (
	"math"

	"github.com/voxtop/voxtop/internal/solver/cholesky"
)

const (
	// widestBand is the elements along the shorter axis up to which a band is factorised sooner than a dissected grid.
	widestBand = 48
	// leafNodes is the most nodes of a block that is not cut further.
	leafNodes = 16
)

func (l *layout) isNarrow() bool { return min(l.cells[0], l.cells[1]) <= widestBand }

// factorPerNode estimates cholesky.Matrix's Work and Values for the whole grid. Those of a dissection are fitted to
// grids of 40 to 350 elements across.
func (l *layout) factorPerNode() (work, values float64) {
	across := min(l.cells[0], l.cells[1])
	if l.isNarrow() {
		height := 2 * (across + 4)
		return 2 * cholesky.ColumnWork(height), 2 * float64(height)
	}
	return 8000 + 150*float64(across), 32*math.Log2(float64(across)) - 25
}

// An order lists the places of the unknowns that are taken, as they are to be eliminated.
type order struct {
	*layout
	taken  []bool
	places []int32
	// ends has the number of places after each front of a dissection.
	ends []int32
}

// A block is a span of nodes along each axis.
type block [2]span

// shorterAxis prefers that of the rows.
func (b block) shorterAxis() int {
	if b[1].length() < b[0].length() {
		return 1
	}
	return 0
}

// add goes along the shorter axis first, which gives the narrower band.
func (o *order) add(b block) {
	fast := b.shorterAxis()
	var at [2]int
	for slow := b[1-fast].lo; slow < b[1-fast].hi; slow++ {
		for quick := b[fast].lo; quick < b[fast].hi; quick++ {
			at[1-fast], at[fast] = slow, quick
			for component := range 2 {
				if place := o.place(at[0], at[1], component); o.taken[place] {
					o.places = append(o.places, int32(place))
				}
			}
		}
	}
}

// dissect cuts a block in two by a line of nodes, which comes after both halves.
func (o *order) dissect(b block) {
	if b[0].length()*b[1].length() > leafNodes {
		axis := 1 - b.shorterAxis()
		middle := (b[axis].lo + b[axis].hi) / 2
		lower, upper := b, b
		lower[axis].hi, upper[axis].lo = middle, middle+1
		o.dissect(lower)
		o.dissect(upper)
		b[axis] = span{middle, middle + 1}
	}
	before := len(o.places)
	o.add(b)
	// Place 0, which is always zero, fills up the front's last panel.
	for len(o.places)%cholesky.Width != 0 {
		o.places = append(o.places, 0)
	}
	if len(o.places) > before {
		o.ends = append(o.ends, int32(len(o.places)))
	}
}
