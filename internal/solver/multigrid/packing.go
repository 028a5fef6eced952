package multigrid

import (
	"iter"
	"math/bits"
)

// packing says which of a box's nodes are stored, and where.
//
// The indices are cut into chunks of 16, and a chunk is kept if it has a node of a present element. A field stores the
// kept chunks one after another, in a line per component. A node's position in a line is its place. Here, n is such a node
// and chunks are of 4:
//
//	index   │ . . . . │ . n n n │ n n . . │ . . . . │ . . n n │ . . . . │
//	                  ├────── a run ──────┤         ├─ a run ─┤
//	place             │ 0 1 2 3 │ 4 5 6 7 │         │ 8 9 …   │
//
//	field   │ component 0 │ component 1 │ …        moduli   │ moment 0 │ moment 1 │ …
//	        ├─── line ────┤
//
// So a tile is one range of places, and a pass that needs no neighbours does not notice the gaps. The others go run by run,
// and find the neighbours in a window. Where little would be saved, every chunk is kept, and a place is its index.
type packing struct {
	layout
	chunks []chunk
	packed bool
	line   int
	// elements counts the present ones. cost is a sweep's, in chunks.
	elements, cost int
}

type chunk struct {
	// before counts the kept chunks before this one, and end is the next chunk that is not kept, or not dropped, as it is.
	before, end int32
	// These have a bit per index, for the present elements and for their nodes.
	elements, nodes uint16
}

const (
	// runCost is the chunks that take as long as the calls for one run.
	runCost = 2
	// packedShare is the share of the full box's cost below which packing pays for its windows.
	packedShare = 0.85
)

// newPacking takes the present elements from mark, which gets each row as all false.
func newPacking(l layout, mark func(j, k int, present []bool)) *packing {
	// The last chunk is beyond the box, so that the end of a range has a place too.
	p := &packing{layout: l, chunks: make([]chunk, l.boxSize()/chunkSize+1)}
	present := make([]bool, l.cells[0])
	for k := range l.cells[2] {
		for j := range l.cells[1] {
			clear(present)
			mark(j, k, present)
			p.addRow(l.index([3]int{0, j, k}), present)
		}
	}
	for i, c := range p.chunks {
		if c.nodes == 0 {
			continue
		}
		p.cost++
		if i == 0 || p.chunks[i-1].nodes == 0 {
			p.cost += runCost
		}
	}
	p.packed = float64(p.cost) < packedShare*float64(l.planes*l.Plane/chunkSize)
	p.number()
	return p
}

func (p *packing) addRow(first int, present []bool) {
	for lo := 0; lo < len(present); lo++ {
		hi := lo
		for hi < len(present) && present[hi] {
			hi++
		}
		if hi == lo {
			continue
		}
		p.elements += hi - lo
		eachMask(first+lo, first+hi, func(c int, mask uint16) { p.chunks[c].elements |= mask })
		for _, offset := range [4]int{0, p.Row, p.Plane, p.Plane + p.Row} {
			eachMask(first+offset+lo, first+offset+hi+1, func(c int, mask uint16) { p.chunks[c].nodes |= mask })
		}
		lo = hi
	}
}

// eachMask visits the chunks of a range of indices, each with the bits that are in the range.
func eachMask(lo, hi int, visit func(chunk int, mask uint16)) {
	for c := lo / chunkSize; c*chunkSize < hi; c++ {
		from, to := max(0, lo-c*chunkSize), min(chunkSize, hi-c*chunkSize)
		visit(c, uint16(1<<to-1<<from))
	}
}

func (p *packing) keeps(c *chunk) bool { return c.nodes != 0 || !p.packed }

func (p *packing) number() {
	var kept int32
	for i := range p.chunks {
		p.chunks[i].before = kept
		if p.keeps(&p.chunks[i]) {
			kept++
		}
	}
	end := len(p.chunks)
	for i := end - 1; i >= 0; i-- {
		p.chunks[i].end = int32(end)
		if i > 0 && p.keeps(&p.chunks[i-1]) != p.keeps(&p.chunks[i]) {
			end = i
		}
	}
	p.line = p.place(p.boxSize())
}

// place counts the stored nodes before an index.
func (p *packing) place(index int) int {
	c := &p.chunks[index/chunkSize]
	if p.keeps(c) {
		return int(c.before)*chunkSize + index%chunkSize
	}
	return int(c.before) * chunkSize
}

func (p *packing) hasElement(index int) bool {
	return p.chunks[uint(index)/chunkSize].elements>>(uint(index)%chunkSize)&1 == 1
}

func (p *packing) hasNode(index int) bool {
	return p.chunks[uint(index)/chunkSize].nodes>>(uint(index)%chunkSize)&1 == 1
}

// A run is n stored nodes in a row, from an index and a place.
type run struct{ index, place, n int }

// runs yields what is stored of the indices from lo to hi.
func (p *packing) runs(lo, hi int) iter.Seq[run] {
	return func(yield func(run) bool) {
		for index := lo; index < hi; {
			c := &p.chunks[index/chunkSize]
			end := min(hi, int(c.end)*chunkSize)
			if p.keeps(c) && !yield(run{index: index, place: int(c.before)*chunkSize + index%chunkSize, n: end - index}) {
				return
			}
			index = end
		}
	}
}

// eachNode visits the nodes of the present elements.
func (p *packing) eachNode(visit func(at [3]int, place int)) {
	for k := range p.planes {
		for j := range p.cells[1] + 1 {
			first := p.index([3]int{0, j, k})
			for r := range p.runs(first, first+p.cells[0]+1) {
				for i := range r.n {
					if p.hasNode(r.index + i) {
						visit([3]int{r.index + i - first, j, k}, r.place+i)
					}
				}
			}
		}
	}
}

// eachElement visits the index of each present element.
func (p *packing) eachElement(visit func(index int)) {
	for i, c := range p.chunks {
		for left := c.elements; left != 0; left &= left - 1 {
			visit(i*chunkSize + bits.TrailingZeros16(left))
		}
	}
}

// coarser packs the next level, where an element is present if any of its children is.
func (p *packing) coarser(l layout, halved [3]bool) *packing {
	return newPacking(l, func(j, k int, present []bool) {
		p.eachChildRow(j, k, halved, func(first, _ int) {
			for r := range p.runs(first, first+p.cells[0]) {
				for index := r.index; index < r.index+r.n; index++ {
					if p.hasElement(index) {
						present[(index-first)>>halvings(halved[0])] = true
					}
				}
			}
		})
	})
}

func halvings(halved bool) int {
	if halved {
		return 1
	}
	return 0
}

// eachChildRow visits the rows of elements inside row j of plane k of the next level. It gives the first index of each,
// and which child of its parent that is.
func (p *packing) eachChildRow(j, k int, halved [3]bool, visit func(first, child int)) {
	for upper := range 1 + halvings(halved[2]) {
		for behind := range 1 + halvings(halved[1]) {
			row, plane := j<<halvings(halved[1])+behind, k<<halvings(halved[2])+upper
			if row < p.cells[1] && plane < p.cells[2] {
				visit(p.index([3]int{0, row, plane}), 2*behind+4*upper)
			}
		}
	}
}
