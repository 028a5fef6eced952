package textfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// Numbers reads the cells of one file. A lone mark before three digits, as in 1,234, could separate thousands; it
// passes only if the rest of the file shows that it is the decimal mark.
type Numbers struct {
	File string
	// DecimalPoint says that a lone point is beyond doubt.
	DecimalPoint bool

	// decimal is the decimal mark that the file has shown: 0 for none yet, or bothMarks.
	decimal byte
	// doubts has at most one for the point and one for the comma.
	doubts []doubt
}

// A doubt is about the first number that is right only if mark is the decimal mark.
type doubt struct {
	mark byte
	err  error
}

// bothMarks stands for a file with decimal points and decimal commas, which settles nothing.
const bothMarks = '?'

var (
	// grouped matches 1,234.5 and 1.234,5, and spaced 1 234,5.
	grouped = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}(?:(,[0-9]{3})+(\.[0-9]*)?|(\.[0-9]{3})+(,[0-9]*)?)$`)
	spaced  = regexp.MustCompile(`^[-+]?[0-9]{1,3}( [0-9]{3})+([.,][0-9]*)?$`)
	// numerical makes a minus sign plain, and drops the marks that can only separate thousands.
	numerical = strings.NewReplacer("−", "-", "\u00a0", "", "\u202f", "", "'", "", "’", "")
)

// Doubt is an error if the file has not settled what a number meant.
func (n *Numbers) Doubt() error {
	for _, d := range n.doubts {
		if d.mark != n.decimal {
			return d.err
		}
	}
	return nil
}

// Parse reads a cell. The line is for Doubt.
func (n *Numbers) Parse(cell string, line int) (float64, error) {
	text := numerical.Replace(cell)
	if spaced.MatchString(text) {
		text = strings.ReplaceAll(text, " ", "")
	}
	switch strings.ToLower(text) {
	case "true":
		return 1, nil
	case "false":
		return 0, nil
	}
	marks := strings.Count(text, ".") + strings.Count(text, ",")
	first := strings.IndexAny(text, ".,")
	switch {
	case marks == 0:
	case marks > 1:
		if grouped.MatchString(text) {
			text = strings.ReplaceAll(text, string(text[first]), "")
		}
	case grouped.MatchString(text) && (text[first] == ',' || !n.DecimalPoint):
		n.noteDoubt(text[first], cell, line)
	default:
		n.noteDecimal(text[first])
	}
	value, ok := parseFloat(strings.Replace(text, ",", ".", 1))
	if !ok {
		return 0, fmt.Errorf("%q is not a finite number", clip(cell))
	}
	return value, nil
}

func (n *Numbers) noteDoubt(mark byte, cell string, line int) {
	if slices.ContainsFunc(n.doubts, func(d doubt) bool { return d.mark == mark }) {
		return
	}
	err := blame.Errorf(n.File, line, "%q could be a decimal or thousands; save the numbers without a thousands separator", cell)
	n.doubts = append(n.doubts, doubt{mark, err})
}

func (n *Numbers) noteDecimal(mark byte) {
	if n.decimal == 0 {
		n.decimal = mark
	} else if n.decimal != mark {
		n.decimal = bothMarks
	}
}

// parseFloat takes finite decimal numbers, and not Go's hexadecimal ones or underscores.
func parseFloat(text string) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && vec.Finite(value) && !strings.ContainsAny(text, "xX_")
}

// clip shortens a cell for a message.
func clip(text string) string {
	const longest = 40
	if len(text) > longest {
		return text[:longest] + "…"
	}
	return text
}
