// Package textfile is the one place where files that people save or type become clean text and numbers.
package textfile

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/voxtop/voxtop/internal/store"
)

// Read decodes a file of at most limit bytes.
func Read(path string, limit int64) ([]byte, error) {
	data, err := store.ReadBytes(path, limit)
	return Decode(data), err
}

// Decode returns UTF-8 with LF line ends and no byte-order mark. Text that is not Unicode is taken as Windows-1252,
// which can only affect names and comments.
func Decode(data []byte) []byte {
	if e := detect(data); e != nil {
		if decoded, err := e.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	data = bytes.TrimLeft(data, "\uFEFF")
	if bytes.IndexByte(data, '\r') >= 0 {
		// The first comes of writing CRLF through a stream that adds its own CR.
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			data = bytes.ReplaceAll(data, []byte(end), []byte("\n"))
		}
	}
	return bytes.TrimRight(data, "\x1a\x00") // DOS's end mark, and padding
}

// detect returns nil for UTF-8. It knows UTF-16 without a byte-order mark by the zero bytes of the first two letters.
func detect(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe") || len(data) > 3 && data[0] != 0 && data[1] == 0 && data[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff") || len(data) > 3 && data[0] == 0 && data[1] != 0 && data[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data):
		return charmap.Windows1252
	}
	return nil
}
