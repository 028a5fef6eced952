package mesh

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// WriteOBJ writes a Wavefront file with one object.
func WriteOBJ(w io.Writer, name string, m Indexed) error {
	// The buffer keeps the first error for Flush.
	out := bufio.NewWriter(w)
	_, _ = fmt.Fprintf(out, "# voxtop\no %s\n", oneWord(cmp.Or(name, "part")))
	number := m.numberFormat()
	for _, v := range m.Vertices {
		_, _ = fmt.Fprintf(out, "v %s %s %s\n", number(v[0]), number(v[1]), number(v[2]))
	}
	for _, t := range m.Triangles {
		// The format counts from 1.
		_, _ = fmt.Fprintf(out, "f %d %d %d\n", t[0]+1, t[1]+1, t[2]+1)
	}
	return out.Flush()
}

// oneWord replaces what would end a name, begin a comment or continue the line.
func oneWord(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || !unicode.IsPrint(r) || r == '#' || r == '\\' {
			return '_'
		}
		return r
	}, name)
}
