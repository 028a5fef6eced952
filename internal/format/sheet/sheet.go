// Package sheet writes CSV files that are safe to open in a spreadsheet.
package sheet

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
)

// Encode writes rows. A nil pointer or a NaN is an empty cell, and text that could be read as a formula gets a
// leading apostrophe.
func Encode(w io.Writer, rows [][]any) error {
	out := csv.NewWriter(w)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, value := range row {
			cells[i] = cell(value)
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

func cell(value any) string {
	switch v := value.(type) {
	case string:
		if start := strings.TrimLeft(v, " \t\r\n"); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
			return "'" + v
		}
	case *float64:
		if v == nil {
			return ""
		}
		return cell(*v)
	case float64:
		if math.IsNaN(v) {
			return ""
		}
	}
	return fmt.Sprint(value)
}

// Write is Encode to a file, atomically.
func Write(path string, rows [][]any) error {
	return atomicfile.Write(path, func(w io.Writer) error { return Encode(w, rows) })
}
