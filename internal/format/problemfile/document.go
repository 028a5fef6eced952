// Package problemfile reads TOML problem files.
package problemfile

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/voxtop/voxtop/internal/format/bdf"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// MaxBytes is the largest problem file.
const MaxBytes = 4 << 20

// Document is a problem file as written. Pointers and nil slices mark keys that were left out.
type Document struct {
	Grid     gridTable
	Material struct{ Young, Poisson, Yield, Density *float64 }
	Deck     *deckTable
	Space    []regionKeys
	Solid    []regionKeys
	Void     []regionKeys
	Support  []supportTable
	Symmetry []symmetryTable
	Case     []caseTable
	Load     []loadTable
	// Solver and Optimize have the keys that package simp declares; see Assignments.
	Solver, Optimize map[string]any
	Region           []namedRegion
	Constraint       []struct {
		Criterion, Region string
		Weights           []float64
		Min, Max          *float64
	}

	// Warnings are what Problem has noticed.
	Warnings []string `toml:"-"`
	// Sources are the files that it has read.
	Sources []string `toml:"-"`

	deck  *bdf.Deck
	path  string
	lines map[string]int
}

// Parse reads a file's decoded text. An unknown key is an error.
func Parse(path string, text []byte) (*Document, error) {
	d := &Document{path: path, lines: keyLines(text)}
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(d)
	if strict, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := strict.Errors[0].Position()
		key := strict.Errors[0].Key()
		return nil, blame.Errorf(path, line, "unknown key %q; the choices are %s", strings.Join(key, "."), strings.Join(choices(key), ", "))
	}
	if decode, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := decode.Position()
		return nil, blame.Errorf(path, line, "%s", explain(decode, text, line))
	}
	return d, blame.In(path, 0, err)
}

var (
	wrongType    = regexp.MustCompile(`cannot (?:decode|store) (?:TOML )?(?:an? )?(.+?) into .*? of type (\S+)`)
	decimalComma = regexp.MustCompile(`^[^#\[{]*=\s*[-+]?[0-9]+,[0-9]`)
	typeNames    = map[string]string{"float64": "a number", "int": "a whole number", "string": "text in quotes"}
)

func explain(err *toml.DecodeError, text []byte, line int) string {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	if m := wrongType.FindStringSubmatch(message); m != nil {
		want, known := typeNames[strings.TrimLeft(m[2], "*")]
		if !known {
			want = "a list in [ ], or a table with the right number of brackets"
		}
		return fmt.Sprintf("%s needs %s, not this %s", strings.Join(err.Key(), "."), want, m[1])
	}
	lines := strings.Split(string(text), "\n")
	switch source := lines[min(max(line, 1), len(lines))-1]; {
	case decimalComma.MatchString(source):
		return "write decimals with a point, not a comma"
	case strings.ContainsAny(source, "“”‘’„−–\u00a0"):
		return "the line has typographic quotes, dashes or spaces; type plain ones"
	case strings.HasPrefix(strings.TrimSpace(source), "```"):
		return "the line is a Markdown code fence, which came along with copied text; remove it"
	}
	return message
}

// choices lists the keys of the table that holds key.
func choices(key []string) []string {
	t := reflect.TypeFor[Document]()
	for _, part := range key[:len(key)-1] {
		if field, ok := t.FieldByNameFunc(func(name string) bool { return strings.EqualFold(name, part) && name[0] < 'a' }); ok {
			t = field.Type
			for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
				t = t.Elem()
			}
		}
		if t.Kind() != reflect.Struct {
			return nil
		}
	}
	var names []string
	for _, field := range reflect.VisibleFields(t) {
		if tag := field.Tag.Get("toml"); tag != "" && tag != "-" {
			names = append(names, tag)
		} else if tag == "" && field.IsExported() && !field.Anonymous {
			names = append(names, strings.ToLower(field.Name))
		}
	}
	return names
}

// keyLines maps paths such as "support.1.box" to their lines.
func keyLines(text []byte) map[string]int {
	lines, counts, table := map[string]int{}, map[string]int{}, ""
	var parser unstable.Parser
	parser.Reset(text)
	line, counted := 1, 0
	for parser.NextExpression() {
		e, path := parser.Expression(), ""
		for keys := e.Key(); keys.Next(); {
			offset := max(counted, int(keys.Node().Raw.Offset))
			line += bytes.Count(text[counted:offset], []byte{'\n'})
			counted = offset
			path += "." + strings.ToLower(string(keys.Node().Data))
		}
		switch e.Kind {
		case unstable.ArrayTable:
			table = fmt.Sprint(path, ".", counts[path])
			counts[path]++
			path = table
		case unstable.Table:
			table = path
		default:
			path = table + path
		}
		lines[path[1:]] = line
	}
	return lines
}

// lineOf is that of a key, or of the nearest table around it that the file has.
func (d *Document) lineOf(key string) int {
	for d.lines[key] == 0 && strings.Contains(key, ".") {
		key = key[:strings.LastIndex(key, ".")]
	}
	return d.lines[key]
}

// At blames a key, or the nearest table around it that the file has, unless err is nil.
func (d *Document) At(key string, err error) error { return blame.In(d.path, d.lineOf(key), err) }

func (d *Document) warn(key, format string, args ...any) {
	d.Warnings = append(d.Warnings, fmt.Sprintf("line %d: ", d.lineOf(key))+fmt.Sprintf(format, args...))
}

// Errorf blames a key.
func (d *Document) Errorf(key, format string, args ...any) error {
	return d.At(key, fmt.Errorf(format, args...))
}

func lastPart(key string) string { return key[strings.LastIndex(key, ".")+1:] }

func (d *Document) vector(key string, values []float64) (vec.V, error) {
	if len(values) != 3 || !vec.Finite(values...) {
		return vec.V{}, d.Errorf(key, "%s needs 3 finite numbers, not %v", lastPart(key), values)
	}
	return vec.V(values), nil
}
