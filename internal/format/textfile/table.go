package textfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/voxtop/voxtop/internal/grid/vec"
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
	started   bool
	numbers   Numbers
}

// maxTitles is how many lines of text may come before the numbers.
const maxTitles = 20

// Read calls visit with each row's values, which it may not keep.
func (t *Table) Read(text []byte, visit func(line int, values []float64) error) error {
	values, titles := make([]float64, len(t.Columns)), 0
	for line := 1; len(text) > 0; line++ {
		var row []byte
		row, text, _ = bytes.Cut(text, []byte{'\n'})
		if !t.started || t.separator != ',' || t.order != nil || t.skip > 0 || !plainRow(row, values) {
			isData, err := t.parse(string(row), line, values)
			if err != nil {
				return blame.In(t.File, line, err)
			}
			if !isData {
				titles++
				if !t.started && titles > 50*maxTitles {
					break
				}
				continue
			}
		}
		if err := visit(line, values); err != nil {
			return blame.In(t.File, line, err)
		}
	}
	if !t.started {
		return blame.Errorf(t.File, 0, "there is no row of %d numbers", len(t.Columns))
	}
	return t.numbers.Doubt()
}

// plainRow is the fast path: numbers between commas, and nothing else.
func plainRow(row []byte, values []float64) bool {
	at := 0
	for column := range values {
		if at > len(row) {
			return false
		}
		start, whole := at, 0
		for ; at < len(row) && row[at]-'0' < 10 && at-start < 15; at++ {
			whole = 10*whole + int(row[at]-'0')
		}
		if at+1 < len(row) && row[at] == '.' && row[at+1] == '0' && at > start {
			at += 2
		}
		values[column] = float64(whole)
		if at == start || at < len(row) && row[at] != ',' {
			for at < len(row) && row[at] != ',' {
				at++
			}
			var ok bool
			values[column], ok = parseFloat(string(row[start:at]))
			if !ok {
				return false
			}
		}
		at++
	}
	return at > len(row)
}

func parseFloat(text string) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && vec.Finite(value) && !strings.ContainsAny(text, "xX_")
}

// Split returns a row's cells without quotes, padding or empty cells at its end.
func Split(row string, separator byte) []string {
	if separator == ' ' {
		return strings.Fields(row)
	}
	var cells []string
	start, quoted := 0, false
	for i := 0; i <= len(row); i++ {
		if i < len(row) && row[i] == '"' {
			quoted = !quoted
		} else if i == len(row) || row[i] == separator && !quoted {
			cells = append(cells, strings.TrimFunc(row[start:i], isPadding))
			start = i + 1
		}
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\"'\u200b\uFEFF", r) }

// GuessSeparator picks the separator of a row; a space stands for any run of white space.
func GuessSeparator(row string) byte {
	for _, separator := range []byte("\t;|,") {
		if len(Split(row, separator)) > 1 {
			return separator
		}
	}
	return ' '
}

var numberLike = regexp.MustCompile(`(?i)^[-+−(]?([0-9.,]*[0-9][0-9.,]*(e[-+]?[0-9]+)?|nan|inf)\)?$`)

func (t *Table) parse(row string, line int, values []float64) (isData bool, err error) {
	if strings.HasPrefix(strings.TrimSpace(row), "#") && t.started || strings.TrimFunc(row, func(r rune) bool { return isPadding(r) || strings.ContainsRune(",;|", r) }) == "" {
		return false, nil
	}
	if !t.started {
		t.separator = GuessSeparator(row)
	}
	cells := Split(row, t.separator)
	if !t.started {
		numbers := len(slices.DeleteFunc(slices.Clone(cells), func(c string) bool { return !numberLike.MatchString(c) }))
		if 2*numbers < len(t.Columns) || strings.HasPrefix(strings.TrimSpace(row), "#") || isColumnCount(cells, len(t.Columns)) {
			return false, t.readHeader(cells)
		}
		t.started = true
		t.numbers = Numbers{File: t.File, DecimalPoint: t.separator == ','}
		for t.order == nil && cells[t.skip] == "" && len(cells)-t.skip > len(values) {
			t.skip++
		}
	}
	if want := max(t.width, t.skip+len(values)); len(cells) > want || len(cells) < want && t.order == nil {
		return false, t.wrongWidth(len(cells)-t.skip, want-t.skip)
	}
	for column := range values {
		at := t.skip + column
		if t.order != nil {
			at = t.order[column]
		}
		if at >= len(cells) || cells[at] == "" {
			return false, fmt.Errorf("column %s is empty", t.Columns[column][0])
		}
		if values[column], err = t.numbers.Parse(cells[at], line); err != nil {
			return false, fmt.Errorf("column %s: %w", t.Columns[column][0], err)
		}
	}
	return true, nil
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
	order, found, moved := make([]int, len(t.Columns)), 0, false
	for column, names := range t.Columns {
		order[column] = slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains(names, unitOrPunctuation.ReplaceAllString(strings.ToLower(cell), ""))
		})
		if order[column] >= 0 {
			found, moved = found+1, moved || order[column] != column
		}
	}
	switch {
	case found == len(order) && (moved || len(cells) > found):
		t.order, t.width = order, len(cells)
	case 2*found >= len(order) && moved:
		return fmt.Errorf("the header has its own order of columns, but none named %s", t.Columns[slices.Index(order, -1)][0])
	}
	return nil
}
