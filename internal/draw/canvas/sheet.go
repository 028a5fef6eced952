package canvas

import (
	"image"
	"iter"
	"slices"
	"sync"
)

// TileWidth and TileHeight are those of the pieces in which a sheet is made ready, in samples.
const (
	TileWidth  = 32
	TileHeight = 8
)

// A Sheet has a value for each sample of a canvas. Most of a picture stays blank, and wiping or reading all of it would cost
// more than a small part does. So a tile is wiped when it is first touched, and the others hold what an earlier picture left.
type Sheet[T any] struct {
	// Values runs row by row. Only what was touched may be read or written.
	Values        []T
	Columns, Rows int

	// blank is a tile's row.
	blank []T
	// touched has a flag for each tile, row by row.
	touched     []bool
	tileColumns int
	stock       *Stock[T]
}

// A Stock keeps the memory of closed sheets.
type Stock[T any] struct {
	// Blank is the value that each sample starts with.
	Blank T
	spare sync.Pool
}

// Take returns a blank sheet.
func (s *Stock[T]) Take(columns, rows int) *Sheet[T] {
	sheet := &Sheet[T]{Columns: columns, Rows: rows, blank: slices.Repeat([]T{s.Blank}, TileWidth), stock: s}
	sheet.tileColumns = (columns + TileWidth - 1) / TileWidth
	sheet.touched = make([]bool, sheet.tileColumns*((rows+TileHeight-1)/TileHeight))
	if values, found := s.spare.Get().(*[]T); found && len(*values) == columns*rows {
		sheet.Values = *values
	} else {
		sheet.Values = make([]T, columns*rows)
	}
	return sheet
}

// Close ends the sheet.
func (s *Sheet[T]) Close() {
	s.stock.spare.Put(new(s.Values))
	s.Values = nil
}

// Touch makes the samples of a rectangle ready, as far as they are on the sheet.
func (s *Sheet[T]) Touch(r image.Rectangle) {
	right, bottom := min(r.Max.X, s.Columns), min(r.Max.Y, s.Rows)
	for row := max(r.Min.Y, 0) / TileHeight; row*TileHeight < bottom; row++ {
		for column := max(r.Min.X, 0) / TileWidth; column*TileWidth < right; column++ {
			if tile := row*s.tileColumns + column; !s.touched[tile] {
				s.touched[tile] = true
				s.wipe(column*TileWidth, row*TileHeight)
			}
		}
	}
}

func (s *Sheet[T]) wipe(left, top int) {
	for row := top; row < min(top+TileHeight, s.Rows); row++ {
		copy(s.Values[row*s.Columns+left:(row+1)*s.Columns], s.blank)
	}
}

// At reads any sample. Those off the sheet are blank.
func (s *Sheet[T]) At(column, row int) T {
	isOnSheet := column >= 0 && column < s.Columns && row >= 0 && row < s.Rows
	if isOnSheet && s.touched[row/TileHeight*s.tileColumns+column/TileWidth] {
		return s.Values[row*s.Columns+column]
	}
	return s.blank[0]
}

// A Span is the samples of a row from Left up to, but without, Right.
type Span struct{ Row, Left, Right int }

// Touched visits the spans that are ready, in every so many rows from top to bottom. Top is a multiple of TileHeight.
func (s *Sheet[T]) Touched(top, bottom, every int) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for ; top < bottom; top += TileHeight {
			tiles := s.touched[top/TileHeight*s.tileColumns:][:s.tileColumns]
			for end := 0; end < len(tiles); end++ {
				first := end
				for end < len(tiles) && tiles[end] {
					end++
				}
				for row := top; first < end && row < min(top+TileHeight, bottom); row += every {
					if !yield(Span{Row: row, Left: first * TileWidth, Right: min(end*TileWidth, s.Columns)}) {
						return
					}
				}
			}
		}
	}
}
