package problemfile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/format/setting"
)

// A Setting is a key of [optimize] or [solver], such as "solver.tolerance", with where its value goes.
type Setting struct {
	Key string
	setting.Value
}

// An Assignment is a setting that the file gives.
type Assignment struct {
	Key string
	// Apply sets it. Its error names the line.
	Apply func() error
}

// Assignments matches the keys of [optimize] and [solver] with the known settings, and lists them in that order.
func (d *Document) Assignments(known []Setting) ([]Assignment, error) {
	given := map[string]any{}
	tables := map[string]map[string]any{"optimize": d.Optimize, "solver": d.Solver}
	for _, table := range slices.Sorted(maps.Keys(tables)) {
		for _, name := range slices.Sorted(maps.Keys(tables[table])) {
			key := table + "." + strings.ToLower(name)
			if !slices.ContainsFunc(known, func(s Setting) bool { return s.Key == key }) {
				return nil, d.Errorf(key, "unknown key %q; the choices are %s", table+"."+name, strings.Join(keysOf(table, known), ", "))
			}
			if _, repeated := given[key]; repeated {
				return nil, d.Errorf(key, "%s is given twice", key)
			}
			given[key] = tables[table][name]
		}
	}
	var list []Assignment
	for _, s := range known {
		if value, isGiven := given[s.Key]; isGiven {
			list = append(list, Assignment{Key: s.Key, Apply: func() error { return d.At(s.Key, s.assign(value)) }})
		}
	}
	return list, nil
}

func keysOf(table string, known []Setting) (names []string) {
	for _, s := range known {
		if name, inTable := strings.CutPrefix(s.Key, table+"."); inTable {
			names = append(names, name)
		}
	}
	return names
}

var kindNames = map[setting.Kind]string{
	setting.Float: "a number", setting.Int: "a whole number", setting.Uint: "a whole number",
	setting.Bool: "true or false", setting.Text: "text in quotes",
}

// assign checks a value's TOML type, and then reads it as a flag's text would be.
func (s Setting) assign(value any) error {
	text, found, fits := fmt.Sprint(value), "list, table or date", false
	switch value := value.(type) {
	case string:
		found, fits = "string", s.Kind == setting.Text
	case bool:
		found, fits = "boolean", s.Kind == setting.Bool
	case int64:
		found, fits = "integer", s.Kind == setting.Float || s.Kind == setting.Int || s.Kind == setting.Uint
	case float64:
		text = strconv.FormatFloat(value, 'g', -1, 64)
		found, fits = "float", s.Kind == setting.Float
	}
	if !fits {
		return fmt.Errorf("%s needs %s, not this %s", s.Key, kindNames[s.Kind], found)
	}
	if err := s.Set(text); err != nil {
		return fmt.Errorf("%s: %w", s.Key, err)
	}
	return nil
}
