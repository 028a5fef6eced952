package textfile_test

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/format/textfile"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

func TestEveryEncodingAndLineEndGivesTheSameText(t *testing.T) {
	const text = "Maße\n5 €\n"
	files := map[string][]byte{
		"UTF-8":          []byte(text),
		"two marks":      []byte("\uFEFF\uFEFF" + text),
		"Windows-1252":   []byte("Ma\xdfe\n5 \x80\n"),
		"CR and CRLF":    []byte("Maße\r5 €\r\n"),
		"doubled CR":     []byte("Maße\r\r\n5 €\r\r\n"),
		"DOS's end mark": []byte(text + "\x1a\x00\x00"),
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		files[fmt.Sprint("UTF-32 ", order)] = kit.Must(binary.Append(nil, order, []rune("\uFEFF"+text)))
		files[fmt.Sprint("UTF-16 ", order)] = kit.Must(binary.Append(nil, order, utf16.Encode([]rune("\uFEFF"+text))))
		files[fmt.Sprint("unmarked UTF-16 ", order)] = kit.Must(binary.Append(nil, order, utf16.Encode([]rune(text))))
	}
	for name, data := range files {
		path := kit.WriteFile(t, t.TempDir(), "file", string(data))
		if got := string(kit.Must(textfile.Read(path, 100))); got != text {
			t.Errorf("%s gives %q", name, got)
		}
	}
}

// readTable returns the values of a table with the columns a, b and c, row after row.
func readTable(text string) (all []float64, err error) {
	table := textfile.Table{File: "t.csv", Columns: [][]string{{"a"}, {"b", "beta"}, {"c"}}}
	err = table.Read([]byte(text), func(_ int, values []float64) error {
		all = append(all, values...)
		return nil
	})
	return all, err
}

func TestEveryLayoutGivesTheSameNumbers(t *testing.T) {
	for name, text := range map[string]string{
		"plain":                 "1,2.5,3\n4.0,5.05,-6e1",
		"bars":                  "1|2.5|3\n4|5.05|-60",
		"decimal commas":        "1;2,5;3\n4;5,05;-60",
		"quoted decimal commas": `1,"2,5",3` + "\n" + `4,"5,05",-60`,
		"comments and blanks":   "# 7,8,9\n\n1,2.5,3\n,,\n # 7,8,9\n4,5.05,-60\n",
		"empty columns":         ",,1,2.5,3,,\n,,4,5.05,-60,,",
		"numbered columns":      "0,1,2\n1,2.5,3\n4,5.05,-60",
		"a header in a comment": "#c,a,b\n3,1,2.5\n-60,4,5.05",
		"another order":         "Trial 7\nC [mm],Beta (kg),A\n3,2.5,1\n-60,5.05,4",
		"another column":        "a,b,c,note\n1,2.5,3,good\n4,5.05,-60,",
	} {
		values, err := readTable(text)
		if err != nil || !slices.Equal(values, []float64{1, 2.5, 3, 4, 5.05, -60}) {
			t.Errorf("%s gives %v, %v", name, values, err)
		}
	}
}

func TestBadTablesNameTheLineAndTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"1,2,3\n4,5":       "t.csv:2: the row has 2 cells, not 3 (a, b, c)",
		"1,2,3\n4,5,6,7":   "t.csv:2: the row has 4 cells, not 3 (a, b, c); if numbers contain commas",
		"1,2,3\n\n4,,6":    "t.csv:3: column b is empty",
		"1,x,3":            `t.csv:1: column b: "x" is not a finite number`,
		"1,2,3\n4,0x1p2,6": `t.csv:2: column b: "0x1p2" is not`,
		"1,2,3\n4,inf,6":   `t.csv:2: column b: "inf" is not`,
		"b,a,z\n1,2,3":     "t.csv:1: the header has its own order of columns, but none named c",
		"a,b,c":            "t.csv: there is no row of 3 numbers",
		"1;2;3\n4;5.000;6": `t.csv:2: "5.000" could be a decimal or thousands`,
	} {
		_, err := readTable(text)
		kit.Fails(t, err, want)
	}
}

// Rows after the first take the fast path, which reads digits by itself.
func TestPlainRowsAgreeWithStrconv(t *testing.T) {
	cell := rapid.StringMatching(`-?([0-9]{1,3}|[0-9]{14,24})(\.0|\.[0-9]{1,4})?(e-?[0-9])?`)
	property.Check(t, func(t *rapid.T) {
		cells := rapid.SliceOfN(cell, 3, 3).Draw(t, "cells")
		row := strings.Join(cells, ",") + "\n"
		for i, got := range kit.Must(readTable("7,8,9\n" + row))[3:] {
			if want := kit.Must(strconv.ParseFloat(cells[i], 64)); got != want {
				t.Fatalf("%s is read as %v", cells[i], got)
			}
		}
	})
}

func TestNumbersAsPeopleWriteThem(t *testing.T) {
	for cell, want := range map[string]float64{
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1 234,5": 1234.5, "1'234.5": 1234.5, "1\u202f234": 1234, "1,234,567": 1234567,
		"−2,5": -2.5, "0,125": 0.125, "1234,567": 1234.567, "TRUE": 1, "false": 0,
	} {
		var numbers textfile.Numbers
		kit.Near(t, cell, kit.Must(numbers.Parse(cell, 1)), want, 0)
		kit.OK(t, numbers.Doubt())
	}
}

func TestAMarkBeforeThreeDigitsPassesOnlyIfTheFileSettlesIt(t *testing.T) {
	for cells, doubted := range map[string]string{
		"1,234 0,5":       "",
		"0.5 1.234":       "",
		"1,234 7":         `f:1: "1,234"`,
		"0.5 1,234 2,345": `f:2: "1,234"`,
		"0.5 0,5 1,234":   `f:3: "1,234"`,
		"1,234 1.234 0.5": `f:1: "1,234"`,
		"1,234 1.234 0,5": `f:2: "1.234"`,
	} {
		numbers := textfile.Numbers{File: "f"}
		for i, cell := range strings.Fields(cells) {
			kit.Must(numbers.Parse(cell, i+1))
		}
		t.Run(cells, func(t *testing.T) {
			if doubted == "" {
				kit.OK(t, numbers.Doubt())
			} else {
				kit.Fails(t, numbers.Doubt(), doubted)
			}
		})
	}
}
