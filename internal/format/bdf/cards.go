// Package bdf reads NASTRAN bulk data decks of solid elements as voxel problems, and writes problems as decks.
package bdf

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// The limits hold for a deck with all that it includes.
const (
	maxBytes    = 1 << 30
	maxIncludes = 10_000
)

// A place is a line of a file.
type place struct {
	file string
	line int
}

func (p place) errorf(format string, args ...any) error {
	return blame.Errorf(p.file, p.line, format, args...)
}

type sourceLine struct {
	place
	text string
}

// source gathers the lines of a deck, without comments and with its includes in place.
type source struct {
	root     string
	open     []string
	lines    []sourceLine
	bytes    int64
	includes int
}

var includePattern = regexp.MustCompile(`(?i)^\s*INCLUDE\b\s*(.*)`)

func resolved(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	absolute, _ := filepath.Abs(path)
	return absolute
}

func (s *source) read(path string) error {
	text, err := textfile.Read(path, maxBytes-s.bytes)
	if err != nil {
		return err
	}
	s.bytes += int64(len(text))
	s.open = append(s.open, resolved(path))
	defer func() { s.open = s.open[:len(s.open)-1] }()
	rows := strings.Split(string(text), "\n")
	for i := 0; i < len(rows); i++ {
		at := place{path, i + 1}
		row, _, _ := strings.Cut(rows[i], "$")
		if m := includePattern.FindStringSubmatch(row); m != nil {
			name := strings.TrimSpace(m[1])
			for strings.Count(name, "'") == 1 && i+1 < len(rows) && len(name) < 4096 {
				i++
				name += strings.TrimSpace(rows[i])
			}
			if err := s.include(at, strings.Trim(name, `'"`)); err != nil {
				return err
			}
		} else if row = strings.TrimRight(row, " \t"); row != "" {
			s.lines = append(s.lines, sourceLine{at, row})
		}
	}
	return nil
}

func (s *source) include(at place, name string) error {
	path := filepath.FromSlash(strings.ReplaceAll(name, `\`, "/"))
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(at.file), path)
	}
	inside, err := filepath.Rel(s.root, resolved(path))
	s.includes++
	switch {
	case err != nil || !filepath.IsLocal(inside):
		return at.errorf("INCLUDE %q leaves the deck's folder; name a folder that holds both as include_root", name)
	case slices.Contains(s.open, resolved(path)):
		return at.errorf("INCLUDE %q is a loop: that file is already being read", name)
	case s.includes > maxIncludes:
		return at.errorf("the deck has more than the limit of %d INCLUDE statements", maxIncludes)
	}
	err = s.read(path)
	if cause, ok := errors.AsType[*blame.Error](err); ok && cause.Line == 0 {
		return at.errorf("INCLUDE %q: %w", name, cause.Err)
	}
	return err
}

// A card has its data fields in order, 8 to a line. Reading a bad field sets err, and gives zero.
type card struct {
	place
	name   string
	fields []string
	err    error
}

func expandTabs(text string) string {
	for i := strings.IndexByte(text, '\t'); i >= 0 && i < 80; i = strings.IndexByte(text, '\t') {
		text = text[:i] + strings.Repeat(" ", 8-i%8) + text[i+1:]
	}
	return text
}

// split returns a line's first field and its data fields: 8, or 4 in large field.
func split(text string) (head string, fields []string) {
	text = strings.ToUpper(text)
	if strings.Contains(text[:min(len(text), 10)], ",") {
		fields = strings.Split(text, ",")
		head, fields = strings.TrimSpace(fields[0]), fields[1:]
		count := 8 >> min(1, strings.Count(head, "*"))
		if last := len(fields) - 1; last == count && (strings.TrimSpace(fields[last]) == "" || continuation.MatchString(fields[last])) {
			fields = fields[:last]
		}
		return head, append(fields, make([]string, (count-len(fields)%count)%count)...)
	}
	text = expandTabs(text) + strings.Repeat(" ", 72)
	head = strings.TrimSpace(text[:8])
	for width, at := 8<<min(1, strings.Count(head, "*")), 8; at < 72; at += width {
		fields = append(fields, text[at:at+width])
	}
	return head, fields
}

var continuation = regexp.MustCompile(`^\s*(\*|\+\s*$|\+[^.]*$|\+[A-Z])`)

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
		c.fail("field %d is %.20q, not a whole number", i%8+2, c.text(i))
	}
	return int(n)
}

func (c *card) id(i int) int {
	if c.integer(i) <= 0 {
		c.fail("field %d needs a positive id", i%8+2)
	}
	return c.integer(i)
}

var bareExponent = regexp.MustCompile(`([0-9.])([-+])`)

// real reads NASTRAN's forms, such as 7.+5 and 1.D3. A blank gives the fallback.
func (c *card) real(i int, fallback float64) float64 {
	if c.text(i) == "" {
		return fallback
	}
	v, err := strconv.ParseFloat(c.text(i), 64)
	if err != nil {
		v, err = strconv.ParseFloat(bareExponent.ReplaceAllString(strings.Replace(c.text(i), "D", "E", 1), "${1}E$2"), 64)
	}
	if err != nil || !(v > -1e60 && v < 1e60) {
		c.fail("field %d is %.20q, not a number", i%8+2, c.text(i))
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
			ids, i = append(ids, known[lo:max(lo, hi)]...), i+2
			if hi <= lo {
				c.fail("the range holds nothing")
			}
		} else if c.text(i) != "" {
			ids = append(ids, c.id(i))
		}
	}
	return ids
}
