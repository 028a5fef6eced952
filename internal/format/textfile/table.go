package textfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/store/blame"
)

// Table reads rows of numbers from decoded CSV text. It takes commas, semicolons, tabs, bars or spaces between cells,
// decimal commas, quotes, empty rows and columns, comments, and titles or a header above the numbers.
type Table struct {
	File string
	// Columns holds each column's names, in lower case without punctuation. A header that has one name of each may
	// give them in any order, and add others.
	Columns [][]string

	separator byte
	order     []int // the cell of each column, from a header
	width     int   // of that header
	skip      int   // empty columns on the left
	started   bool  // a row of numbers has come
	numbers   Numbers
}

// maxTitles is how many lines may come before the numbers. It spares a search through a large file of something else.
const maxTitles = 1000

// Read calls visit with each row's values, which it may not keep.
func (t *Table) Read(text []byte, visit func(line int, values []float64) error) error {
	values := make([]float64, len(t.Columns))
	for line := 1; len(text) > 0; line++ {
		var row []byte
		row, text, _ = bytes.Cut(text, []byte{'\n'})
		isData, err := t.readRow(row, line, values)
		if isData {
			err = visit(line, values)
		}
		if err != nil {
			return blame.In(t.File, line, err)
		}
		if !t.started && line > maxTitles {
			break
		}
	}
	if !t.started {
		return blame.Errorf(t.File, 0, "there is no row of %d numbers", len(t.Columns))
	}
	return t.numbers.Doubt()
}

var numberLike = regexp.MustCompile(`(?i)^[-+−(]?([0-9.,]*[0-9][0-9.,]*(e[-+]?[0-9]+)?|nan|inf)\)?$`)

// readRow fills values, unless the row is blank, a comment, a title or a header.
func (t *Table) readRow(raw []byte, line int, values []float64) (isData bool, err error) {
	isPlainTable := t.started && t.separator == ',' && t.order == nil && t.skip == 0
	if isPlainTable && plainRow(raw, values) {
		return true, nil
	}
	row := string(raw)
	isComment := strings.HasPrefix(strings.TrimSpace(row), "#")
	if isBlank(row) || isComment && t.started {
		return false, nil
	}
	if !t.started {
		t.separator = GuessSeparator(row)
	}
	cells := Split(row, t.separator)
	if !t.started {
		// A comment may be the header, as NumPy writes it.
		if isComment || !t.looksLikeData(cells) {
			return false, t.readHeader(cells)
		}
		t.start(cells)
	}
	err = t.parseCells(cells, line, values)
	return err == nil, err
}

// looksLikeData asks for only half of the numbers, so that a first row with a mistake is reported and not passed over.
func (t *Table) looksLikeData(cells []string) bool {
	numbers := 0
	for _, cell := range cells {
		if numberLike.MatchString(cell) {
			numbers++
		}
	}
	return 2*numbers >= len(t.Columns) && !isColumnCount(cells, len(t.Columns))
}

// start takes the table's layout from its first row of numbers.
func (t *Table) start(cells []string) {
	t.started = true
	t.numbers = Numbers{File: t.File, DecimalPoint: t.separator == ','}
	if t.order != nil {
		return
	}
	surplus := len(cells) - len(t.Columns)
	for t.skip < surplus && cells[t.skip] == "" {
		t.skip++
	}
}

func (t *Table) parseCells(cells []string, line int, values []float64) (err error) {
	want := max(t.width, t.skip+len(values))
	// Under a header, the last cells may be empty if they are not needed.
	if len(cells) > want || len(cells) < want && t.order == nil {
		return t.wrongWidth(len(cells)-t.skip, want-t.skip)
	}
	for column := range values {
		at := t.skip + column
		if t.order != nil {
			at = t.order[column]
		}
		if at >= len(cells) || cells[at] == "" {
			return fmt.Errorf("column %s is empty", t.Columns[column][0])
		}
		if values[column], err = t.numbers.Parse(cells[at], line); err != nil {
			return fmt.Errorf("column %s: %w", t.Columns[column][0], err)
		}
	}
	return nil
}

// isColumnCount recognises the header 0, 1, 2, … that pandas writes for a frame without names.
func isColumnCount(cells []string, columns int) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	return len(cells) == columns
}

func (t *Table) wrongWidth(got, want int) error {
	var names []string
	for _, column := range t.Columns {
		names = append(names, column[0])
	}
	hint := ""
	if got > want && t.separator == ',' {
		hint = "; if numbers contain commas, put them in quotes or separate the cells with semicolons"
	}
	return fmt.Errorf("the row has %d cells, not %d (%s)%s", got, want, strings.Join(names, ", "), hint)
}

var unitOrPunctuation = regexp.MustCompile(`\(.*\)|\[.*\]|[^\pL\pN]`)

// readHeader takes the columns' order from a line of names. Other text is a title.
func (t *Table) readHeader(cells []string) error {
	order := make([]int, len(t.Columns))
	found := 0
	moved := false
	for column, names := range t.Columns {
		order[column] = slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains(names, unitOrPunctuation.ReplaceAllString(strings.ToLower(cell), ""))
		})
		if order[column] >= 0 {
			found++
			moved = moved || order[column] != column
		}
	}
	switch {
	case found == len(order) && (moved || len(cells) > found):
		t.order = order
		t.width = len(cells)
	case 2*found >= len(order) && moved:
		return fmt.Errorf("the header has its own order of columns, but none named %s", t.Columns[slices.Index(order, -1)][0])
	}
	return nil
}
