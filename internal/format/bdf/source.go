package bdf

import (
	"errors"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// The limits hold for a deck with all that it includes.
const (
	maxBytes    = 1 << 30
	maxIncludes = 10_000
)

// maxPathBytes ends the search for a missing quote. It is Linux's limit on a path.
const maxPathBytes = 4096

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
	// root is the folder that no include may leave, and open has the files that are being read.
	root string
	open []string

	lines    []sourceLine
	bytes    int64
	includes int
}

var includePattern = regexp.MustCompile(`(?i)^\s*INCLUDE\b\s*(.*)`)

// resolved is the absolute path, with links followed.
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
		row = strings.TrimRight(row, " \t")
		if m := includePattern.FindStringSubmatch(row); m != nil {
			name := strings.TrimSpace(m[1])
			// A quoted name may run over several lines.
			for strings.Count(name, "'") == 1 && i+1 < len(rows) && len(name) < maxPathBytes {
				i++
				name += strings.TrimSpace(rows[i])
			}
			if err := s.include(at, strings.Trim(name, `'"`)); err != nil {
				return err
			}
		} else if row != "" {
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
