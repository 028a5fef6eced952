package textfile

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/voxtop/voxtop/internal/store/blame"
)

// Numbers reads the cells of one file. A lone mark before three digits, as in 1,234, could separate thousands; it
// passes only if the rest of the file shows that it is the decimal mark.
type Numbers struct {
	File string
	// DecimalPoint says that a lone point is beyond doubt.
	DecimalPoint bool

	// decimal is the decimal mark that the file has shown, and doubt the first number that it would settle.
	decimal byte
	doubt   error
	doubted byte
}

var (
	grouped   = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}(?:(,[0-9]{3})+(\.[0-9]*)?|(\.[0-9]{3})+(,[0-9]*)?)$`)
	numerical = strings.NewReplacer("−", "-", "\u00a0", "", "\u202f", "", "'", "", "’", "")
	spaced    = regexp.MustCompile(`^[-+]?[0-9]{1,3}( [0-9]{3})+([.,][0-9]*)?$`)
)

// Doubt is an error if the file has not settled what a number meant.
func (n *Numbers) Doubt() error {
	if n.decimal == n.doubted {
		return nil
	}
	return n.doubt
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
	last := strings.LastIndexAny(text, ".,")
	switch {
	case marks > 1 && grouped.MatchString(text):
		text = strings.ReplaceAll(text, string(text[strings.IndexAny(text, ".,")]), "")
	case marks == 1 && grouped.MatchString(text) && (text[last] == ',' || !n.DecimalPoint):
		if n.doubt == nil || n.doubted != text[last] {
			n.doubted = text[last]
			n.doubt = blame.Errorf(n.File, line, "%q could be a decimal or thousands; save the numbers without a thousands separator", cell)
		}
	case marks == 1 && n.decimal == 0:
		n.decimal = text[last]
	case marks == 1 && n.decimal != text[last]:
		n.decimal = '?'
	}
	value, ok := parseFloat(strings.Replace(text, ",", ".", 1))
	if !ok {
		return 0, fmt.Errorf("%q is not a finite number", clip(cell))
	}
	return value, nil
}

func clip(text string) string {
	if len(text) > 40 {
		return text[:40] + "…"
	}
	return text
}
