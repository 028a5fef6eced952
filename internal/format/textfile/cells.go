package textfile

import (
	"strings"
	"unicode"
)

// Split returns a row's cells without quotes, padding or empty cells at its end.
func Split(row string, separator byte) []string {
	if separator == ' ' {
		return strings.Fields(row)
	}
	var cells []string
	start := 0
	quoted := false
	for i := range len(row) {
		if row[i] == '"' {
			quoted = !quoted
		} else if row[i] == separator && !quoted {
			cells = append(cells, strings.TrimFunc(row[start:i], isPadding))
			start = i + 1
		}
	}
	cells = append(cells, strings.TrimFunc(row[start:], isPadding))
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func isPadding(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("\"'\u200b\uFEFF", r) }

// isBlank reports whether a row has nothing but padding and separators.
func isBlank(row string) bool {
	return strings.TrimFunc(row, func(r rune) bool { return isPadding(r) || strings.ContainsRune(",;|", r) }) == ""
}

// GuessSeparator picks the separator of a row; a space stands for any run of white space.
func GuessSeparator(row string) byte {
	// The comma is last, since it may be a decimal mark.
	for _, separator := range []byte("\t;|,") {
		if len(Split(row, separator)) > 1 {
			return separator
		}
	}
	return ' '
}

// exactDigits is how many digits a whole number may have and surely be exact as a float64.
const exactDigits = 15

// plainRow is the fast path: numbers between commas, and nothing else. Most of SELTO's cells are like 3 or 3.0, and
// those are read without a call.
func plainRow(row []byte, values []float64) bool {
	at := 0
	for column := range values {
		if at > len(row) {
			return false
		}
		start := at
		whole := 0
		for at < len(row) && isDigit(row[at]) && at-start < exactDigits {
			whole = 10*whole + int(row[at]-'0')
			at++
		}
		if at+1 < len(row) && row[at] == '.' && row[at+1] == '0' && at > start {
			at += len(".0")
		}
		values[column] = float64(whole)
		if at == start || at < len(row) && row[at] != ',' {
			for at < len(row) && row[at] != ',' {
				at++
			}
			var ok bool
			values[column], ok = parseFloat(string(row[start:at]))
			if !ok {
				return false
			}
		}
		at++
	}
	return at > len(row)
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }
