package plane

// layout places one level in memory. Axis 0 runs along a row, and axis 1 across the rows.
//
// A row of nodes has a line for each of the two unknowns, and a row of elements one for each moment. An element has the
// place of its lowest node. Here is a line of 5 elements, where n is a node without one and a dot is padding:
//
//	line:     e e e e e n . . . . . . . . . .
//	field:    │ zeros │ u of row 0 │ v of row 0 │ u of row 1 │ … │ zeros │
//
// Wherever there is no element the modulus is zero, and wherever there is no unknown level.inverse is. So no kernel tests
// for the border.
type layout struct {
	cells [2]int
	// line is the length of a line. At least two zeros end it, which transfers read as the neighbours of the border.
	line int
	// present has, per row of elements, those from the first to the last that is not absent.
	present []span
	// spans has, per row of nodes, the whole vectors that hold the nodes of those. Nothing outside is ever written.
	spans []span
}

// A span is the places from lo to before hi in a line.
type span struct{ lo, hi int }

func (s span) length() int { return s.hi - s.lo }

func (s span) union(t span) span {
	switch {
	case s.length() == 0:
		return t
	case t.length() == 0:
		return s
	}
	return span{min(s.lo, t.lo), max(s.hi, t.hi)}
}

const (
	// lanes is the float32 values in the widest vector.
	lanes = 16
	// rowsBefore and rowsAfter are the zeros around an array, in rows. Restriction reads furthest.
	rowsBefore = 2
	rowsAfter  = 4
)

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func newLayout(cells [2]int, present []span) layout {
	l := layout{cells: cells, line: roundUp(cells[0]+3, lanes), present: present, spans: make([]span, cells[1]+1)}
	for row, elements := range present {
		if elements.length() > 0 {
			nodes := span{elements.lo / lanes * lanes, roundUp(elements.hi+1, lanes)}
			l.spans[row] = l.spans[row].union(nodes)
			l.spans[row+1] = nodes
		}
	}
	return l
}

// coarser halves some axes. With an odd count, the last coarse element is half empty.
func (l *layout) coarser(halved [2]int) layout {
	cells := [2]int{(l.cells[0] + halved[0]) >> halved[0], (l.cells[1] + halved[1]) >> halved[1]}
	present := make([]span, cells[1])
	for row, elements := range l.present {
		parent := &present[row>>halved[1]]
		*parent = parent.union(span{elements.lo >> halved[0], (elements.hi + halved[0]) >> halved[0]})
	}
	return newLayout(cells, present)
}

// rows counts the rows of nodes.
func (l *layout) rows() int { return l.cells[1] + 1 }

// size is the length of an array that has so many lines per row.
func (l *layout) size(lines int) int { return (rowsBefore + l.rows() + rowsAfter) * lines * l.line }

// start is the place of a row in such an array.
func (l *layout) start(row, lines int) int { return (rowsBefore + row) * lines * l.line }

// place is that of an unknown in a field.
func (l *layout) place(i, row, component int) int { return l.start(row, 2) + component*l.line + i }

// nodes counts the places that a pass visits, per unknown.
func (l *layout) nodes() (count int) {
	for _, s := range l.spans {
		count += s.length()
	}
	return count
}
