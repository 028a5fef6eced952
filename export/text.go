package export

import (
	"bufio"
	"fmt"
	"io"
)

// text writes formatted output; an error shows when it is flushed.
type text struct{ *bufio.Writer }

func newText(w io.Writer) text { return text{bufio.NewWriter(w)} }

func (t text) printf(format string, args ...any) { _, _ = fmt.Fprintf(t, format, args...) }
