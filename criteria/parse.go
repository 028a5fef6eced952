package criteria

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Standard returns the criteria that a full evaluation has beside Measures, with default parameters.
func Standard() []Criterion {
	return []Criterion{
		Compliance{}, ComplianceJoule{}, Volume{}, VolumeFraction{}, VolumeConstraint{}, ForcesUnderpinned{},
		MaxStress{}, StressConstraint{}, StressEfficiency{}, Fail{}, Binariness{}, SoftBinariness{},
		IoU{}, Dice{}, Tversky{}, FocalTversky{}, BCE{}, Focal{}, VoxelAccuracy{}, BalancedVoxelAccuracy{}, L2Accuracy{},
	}
}

func known() []Criterion {
	others := []Criterion{PeakStress{}, LogCompliance{}, GeneralCompliance{}, Mass{}, RelaxedStress{}, Deflection{}, BucklingFactor{}}
	return slices.Concat(Standard(), Measures(), others)
}

var termPattern = regexp.MustCompile(`^\s*([+-]?)\s*(?:([0-9.]+(?:e[+-]?[0-9]+)?)\s*\*\s*)?(([a-z_][a-z0-9_]*)\s*(?:\(([^()]*)\))?\s*)`)

// A term is the text of one part of a sum, such as "- 2*fail(epsilon=0)". Its call is the name with the parameters.
type term struct{ sign, weight, call, name, parameters string }

// cutTerm takes a term off the start of a text.
func cutTerm(text *string) (t term, found bool) {
	m := termPattern.FindStringSubmatch(*text)
	if m == nil {
		return t, false
	}
	*text = (*text)[len(m[0]):]
	return term{sign: m[1], weight: m[2], call: m[3], name: m[4], parameters: m[5]}, true
}

// Parse reads a weighted sum such as "compliance + 10*volume_constraint(limit=0.12, threshold=relu)". Parameters are
// the structs' fields in snake case. Letter case does not matter.
func Parse(text string) (Criterion, error) {
	var terms []Criterion
	for rest := strings.ToLower(text); rest != "" || terms == nil; {
		at := rest
		t, found := cutTerm(&rest)
		if !found || terms != nil && t.sign == "" {
			return nil, fmt.Errorf("cannot read the criterion %q at %q; write it like bce + 0.5*volume_constraint(limit=0.2)", text, at)
		}
		c, err := parseTerm(t.name, t.parameters)
		if err != nil {
			return nil, err
		}
		if t.sign == "-" || t.weight != "" {
			weight, err := parseNumber(t.sign + cmp.Or(t.weight, "1"))
			if err != nil {
				return nil, fmt.Errorf("the weight of %s: %w", t.name, err)
			}
			c = Weighted(weight, c)
		}
		terms = append(terms, c)
	}
	if len(terms) == 1 {
		return terms[0], nil
	}
	return Sum(terms...)
}

// ParseList reads criteria separated by commas.
func ParseList(text string) ([]Criterion, error) {
	var list []Criterion
	depth, start := 0, 0
	for i, r := range text + "," {
		switch {
		case r == '(':
			depth++
		case r == ')':
			depth--
		case r == ',' && (depth == 0 || i == len(text)):
			c, err := Parse(text[start:i])
			if err != nil {
				return nil, err
			}
			if slices.ContainsFunc(list, func(other Criterion) bool { return other.Info().Name == c.Info().Name }) {
				return nil, fmt.Errorf("the criterion %s is listed twice", c.Info().Name)
			}
			list, start = append(list, c), i+1
		}
	}
	return list, nil
}

func parseTerm(name, parameters string) (Criterion, error) {
	var names []string
	for _, c := range known() {
		names = append(names, c.Info().Name)
		if c.Info().Name != name {
			continue
		}
		value := reflect.New(reflect.TypeOf(c)).Elem()
		for parameter := range strings.FieldsFuncSeq(strings.TrimSpace(parameters), func(r rune) bool { return r == ',' }) {
			key, text, _ := strings.Cut(parameter, "=")
			if err := setParameter(value, strings.TrimSpace(key), strings.TrimSpace(text)); err != nil {
				return nil, fmt.Errorf("%s(%s): %w", name, strings.TrimSpace(parameter), err)
			}
		}
		return value.Interface().(Criterion), nil
	}
	return nil, fmt.Errorf("unknown criterion %q; the choices are %s", name, strings.Join(names, ", "))
}

func setParameter(c reflect.Value, key, text string) error {
	var keys []string
	for field, value := range c.Fields() {
		if kind := value.Kind(); kind == reflect.Interface || kind == reflect.Slice {
			continue
		}
		keys = append(keys, parameterName(field))
		if keys[len(keys)-1] == key {
			return setValue(value, text)
		}
	}
	return fmt.Errorf("unknown parameter; the choices are %s", strings.Join(keys, ", "))
}

func setValue(value reflect.Value, text string) error {
	switch value.Kind() {
	case reflect.Bool:
		if text != "" && text != "true" && text != "false" {
			return errors.New("the value must be true or false")
		}
		value.SetBool(text != "false")
	case reflect.Uint8:
		axes, err := voxel.ParseAxes(text)
		value.SetUint(uint64(axes))
		return err
	case reflect.String:
		if kind, isChoice := value.Interface().(choice); isChoice {
			word, err := wordOf(kind, text)
			if err != nil {
				return fmt.Errorf("the value must be %s", strings.Join(kind.choices(), " or "))
			}
			text = word
		}
		value.SetString(text)
	default:
		number, err := parseNumber(text)
		switch {
		case err != nil:
			return err
		case number < 0:
			return errors.New("the value must not be negative")
		case value.Kind() == reflect.Pointer:
			value.Set(reflect.ValueOf(&number))
		case number == 0 || value.CanInt() && (number != float64(int32(number))):
			return fmt.Errorf("the value must be a positive %s", value.Kind())
		default:
			value.Set(reflect.ValueOf(number).Convert(value.Type()))
		}
	}
	return nil
}

func parseNumber(text string) (float64, error) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || !vec.Finite(number) {
		return 0, fmt.Errorf("%q is not a number", text)
	}
	return number, nil
}
