package bdf

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// A card has its data fields in order, 8 to a line. They count from 0, which is the manual's field 2.
// Reading a bad field sets err, and gives zero.
type card struct {
	place
	name   string
	fields []string
	err    error
}

// A line has a head, its data fields, and a marker that the head of a continuation line may repeat:
//
//	columns      1–8     9–72                   73–80
//	small field  GRID    8 fields of 8 columns  +A
//	large field  GRID*   4 fields of 16         *A
//
// In free field, commas take the place of columns.
const (
	headColumns   = 8
	dataColumns   = 64
	lineColumns   = 80
	fieldsPerLine = 8
	// A comma this early in a line makes it free field. A later one may be in a remark beyond the data.
	freeFieldColumns = 10
)

func expandTabs(text string) string {
	const tabStop = 8
	for {
		i := strings.IndexByte(text, '\t')
		if i < 0 || i >= lineColumns {
			return text
		}
		text = text[:i] + strings.Repeat(" ", tabStop-i%tabStop) + text[i+1:]
	}
}

// fieldCount is how many data fields a line with this head has.
func fieldCount(head string) int {
	if strings.Contains(head, "*") {
		return fieldsPerLine / 2
	}
	return fieldsPerLine
}

// split returns a line's head and its data fields, padded with blanks to whole lines.
func split(text string) (head string, fields []string) {
	text = strings.ToUpper(text)
	if strings.Contains(text[:min(len(text), freeFieldColumns)], ",") {
		return splitFree(text)
	}
	text = expandTabs(text) + strings.Repeat(" ", headColumns+dataColumns)
	head = strings.TrimSpace(text[:headColumns])
	width := dataColumns / fieldCount(head)
	for at := headColumns; at < headColumns+dataColumns; at += width {
		fields = append(fields, text[at:at+width])
	}
	return head, fields
}

// marker tells a continuation marker, such as +A1, from a number with a sign, such as +1.5.
var marker = regexp.MustCompile(`^\s*(\*|\+\s*$|\+[^.]*$|\+[A-Z])`)

func splitFree(text string) (head string, fields []string) {
	head, data, _ := strings.Cut(text, ",")
	head = strings.TrimSpace(head)
	fields = strings.Split(data, ",")
	count := fieldCount(head)
	if len(fields) == count+1 && (strings.TrimSpace(fields[count]) == "" || marker.MatchString(fields[count])) {
		fields = fields[:count]
	}
	for len(fields)%count != 0 {
		fields = append(fields, "")
	}
	return head, fields
}

// cardsOf joins each line to the card before it, if its head is blank or a marker.
func cardsOf(lines []sourceLine) ([]*card, error) {
	var cards []*card
	for _, l := range lines {
		head, fields := split(l.text)
		for i := range fields {
			fields[i] = strings.TrimSpace(fields[i])
		}
		switch {
		case strings.HasPrefix(head, "ENDDATA"):
			return cards, nil
		case head != "" && head[0] != '+' && head[0] != '*':
			cards = append(cards, &card{place: l.place, name: strings.TrimSpace(strings.TrimSuffix(head, "*")), fields: fields})
		case cards == nil:
			return nil, l.errorf("a continuation line comes before any card")
		default:
			cards[len(cards)-1].fields = append(cards[len(cards)-1].fields, fields...)
		}
	}
	return cards, nil
}

func (c *card) fail(format string, args ...any) {
	if c.err == nil {
		c.err = c.errorf("%s: %s", c.name, fmt.Sprintf(format, args...))
	}
}

// manualField is the number that the manual gives a data field on its line.
func manualField(i int) int { return i%fieldsPerLine + 2 }

func (c *card) text(i int) string {
	if i < len(c.fields) {
		return c.fields[i]
	}
	return ""
}

// integer reads a field in which a blank is 0.
func (c *card) integer(i int) int {
	n, err := strconv.ParseInt(c.text(i), 10, 32)
	if err != nil && c.text(i) != "" {
		c.fail("field %d is %.20q, not a whole number", manualField(i), c.text(i))
	}
	return int(n)
}

func (c *card) id(i int) int {
	if c.integer(i) <= 0 {
		c.fail("field %d needs a positive id", manualField(i))
	}
	return c.integer(i)
}

var bareExponent = regexp.MustCompile(`([0-9.])([-+])`)

// maxMagnitude keeps products of several numbers, such as a density, a speed squared and a length, finite.
const maxMagnitude = 1e60

// real reads NASTRAN's forms, such as 7.+5 and 1.D3. A blank gives the fallback.
func (c *card) real(i int, fallback float64) float64 {
	if c.text(i) == "" {
		return fallback
	}
	v, err := strconv.ParseFloat(c.text(i), 64)
	if err != nil {
		v, err = strconv.ParseFloat(bareExponent.ReplaceAllString(strings.Replace(c.text(i), "D", "E", 1), "${1}E$2"), 64)
	}
	if err != nil || !(math.Abs(v) < maxMagnitude) {
		c.fail("field %d is %.20q, not a number", manualField(i), c.text(i))
		return 0
	}
	return v
}

func (c *card) vector(i int) vec.V { return vec.V{c.real(i, 0), c.real(i+1, 0), c.real(i+2, 0)} }

// idsFrom reads a list, in which "a THRU b" stands for those of the known ids that lie between.
func (c *card) idsFrom(first int, known []int) (ids []int) {
	for i := first; i < len(c.fields); i++ {
		if c.text(i+1) == "THRU" {
			lo, _ := slices.BinarySearch(known, c.id(i))
			hi, _ := slices.BinarySearch(known, c.id(i+2)+1)
			ids = append(ids, known[lo:max(lo, hi)]...)
			i += 2
			if hi <= lo {
				c.fail("the range holds nothing")
			}
		} else if c.text(i) != "" {
			ids = append(ids, c.id(i))
		}
	}
	return ids
}
