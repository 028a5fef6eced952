package optim

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/store/blame"
)

var tableColumns = []string{"name", "lower_bound", "value", "upper_bound", "type"}

// WriteTable writes one row per entry, with GEMSEO's columns: name, lower_bound, value, upper_bound and type.
func (s *Space) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := fmt.Fprintln(table, strings.Join(tableColumns, "\t")); err != nil {
		return err
	}
	for _, v := range s.variables {
		kind := "float"
		if v.Integer {
			kind = "integer"
		}
		for i, value := range v.Value {
			if _, err := fmt.Fprintf(table, "%s\t%g\t%g\t%g\t%s\n", v.Name, v.Lower[i], value, v.Upper[i], kind); err != nil {
				return err
			}
		}
	}
	return table.Flush()
}

const maxTableBytes = 1 << 30

// ReadTable reads such a table from a file. The header gives the order of the columns. Value and type may be left out;
// a header that has all five may add others, which are ignored. Cells are separated by spaces, tabs, commas or
// semicolons.
func ReadTable(path string) (*Space, error) {
	text, err := textfile.Read(path, maxTableBytes)
	if err != nil {
		return nil, err
	}
	r := tableReader{numbers: textfile.Numbers{File: path}}
	for i, row := range strings.Split(string(text), "\n") {
		if r.header == nil {
			err = r.readHeader(row)
		} else if cells := textfile.Split(row, r.separator); len(cells) > 0 && !strings.HasPrefix(cells[0], "#") {
			err = r.addRow(cells, i+1)
		}
		if err != nil {
			// A number that was misread is the likelier cause.
			return nil, cmp.Or(r.numbers.Doubt(), blame.In(path, i+1, err))
		}
	}
	if r.variables == nil {
		return nil, blame.Errorf(path, 0, "there is no header %s with rows below it", strings.Join(tableColumns, " "))
	}
	if err := r.numbers.Doubt(); err != nil {
		return nil, err
	}
	s, err := NewSpace(r.variables...)
	return s, blame.In(path, 0, err)
}

type tableReader struct {
	header    []string
	separator byte
	numbers   textfile.Numbers
	variables []Variable
}

// readHeader passes over a title.
func (r *tableReader) readHeader(row string) error {
	r.separator = textfile.GuessSeparator(row)
	cells := textfile.Split(strings.ToLower(row), r.separator)
	if !slices.Contains(cells, "name") {
		return nil
	}
	for _, cell := range cells {
		r.header = append(r.header, strings.ReplaceAll(cell, " ", "_"))
	}
	r.numbers.DecimalPoint = r.separator == ',' || r.separator == ' '
	missing := slices.IndexFunc(tableColumns, func(c string) bool { return !slices.Contains(r.header, c) })
	other := slices.IndexFunc(r.header, func(c string) bool { return !slices.Contains(tableColumns, c) })
	if missing >= 0 && other >= 0 {
		return fmt.Errorf("the header has the unknown column %.40q, and none named %s", cells[other], tableColumns[missing])
	}
	return nil
}

func (r *tableReader) addRow(cells []string, line int) (err error) {
	known := func(column string) bool { return slices.Contains(tableColumns, column) }
	if len(cells) > len(r.header) || slices.ContainsFunc(r.header[len(cells):], known) {
		return fmt.Errorf("the row has %d cells, and the header %d", len(cells), len(r.header))
	}
	var v Variable
	lists := map[string]*[]float64{"lower_bound": &v.Lower, "value": &v.Value, "upper_bound": &v.Upper}
	for i, cell := range cells {
		column := r.header[i]
		lower := strings.ToLower(cell)
		switch list := lists[column]; {
		case column == "name":
			v.Name = cell
		case column == "type" && lower != "float" && lower != "integer":
			return fmt.Errorf("the type is %.40q, not float or integer", cell)
		case column == "type":
			v.Integer = lower == "integer"
		case list != nil && lower != "none" && lower != "":
			number, err := strconv.ParseFloat(cell, 64)
			if err != nil || !math.IsInf(number, 0) {
				if number, err = r.numbers.Parse(cell, line); err != nil {
					return fmt.Errorf("%s: %w", column, err)
				}
			}
			*list = []float64{number}
		}
	}
	r.variables, err = joinRow(r.variables, v)
	return err
}

// joinRow adds an entry to the last variable if it has the same name, and else a new variable.
func joinRow(variables []Variable, v Variable) ([]Variable, error) {
	v, err := v.completed()
	last := len(variables) - 1
	switch {
	case err != nil || last < 0 || variables[last].Name != v.Name:
		return append(variables, v), err
	case variables[last].Integer != v.Integer:
		return nil, errors.New("the rows of one variable differ in their type")
	}
	joined := &variables[last]
	joined.Lower = append(joined.Lower, v.Lower...)
	joined.Upper = append(joined.Upper, v.Upper...)
	joined.Value = append(joined.Value, v.Value...)
	return variables, nil
}
