package criteria

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Format writes a criterion so that Parse reads it back. One of the user's own is written as its name.
func Format(c Criterion) string {
	switch c := c.(type) {
	case weighted:
		return scaledText(Format(c.term), c.weight)
	case sum:
		var terms []string
		for _, term := range c.terms {
			terms = append(terms, Format(term))
		}
		return sumText(terms)
	}
	c, isBuiltin := builtin(c)
	if !isBuiltin {
		return c.Info().Name
	}
	var parameters []string
	for field, value := range reflect.ValueOf(c).Fields() {
		if value.IsZero() {
			continue
		}
		text := fmt.Sprint(reflect.Indirect(value))
		if _, isChoice := value.Interface().(choice); isChoice {
			text = strings.ToLower(strings.TrimSpace(text))
		}
		parameters = append(parameters, parameterName(field)+"="+text)
	}
	if parameters == nil {
		return c.Info().Name
	}
	return c.Info().Name + "(" + strings.Join(parameters, ",") + ")"
}

// builtin reports whether c is one of this package's structs or a pointer to one. It returns the struct, or else c.
func builtin(c Criterion) (Criterion, bool) {
	value := reflect.Indirect(reflect.ValueOf(c))
	if value.IsValid() && slices.ContainsFunc(known(), func(k Criterion) bool { return reflect.TypeOf(k) == value.Type() }) {
		return value.Interface().(Criterion), true
	}
	return c, false
}

var capital = regexp.MustCompile(`(.)([A-Z])`)

// parameterName is a field's name in snake case. Both are part of the API, so neither can change.
func parameterName(field reflect.StructField) string {
	return strings.ToLower(capital.ReplaceAllString(field.Name, "${1}_$2"))
}

func sumText(terms []string) string {
	var text strings.Builder
	for i, term := range terms {
		if i > 0 && !strings.HasPrefix(term, "-") {
			text.WriteString("+")
		}
		text.WriteString(term)
	}
	return text.String()
}

// scaledText multiplies each term of a sum.
func scaledText(text string, factor float64) string {
	var terms []string
	for rest := text; rest != ""; {
		t, found := cutTerm(&rest)
		if !found {
			return fmt.Sprintf("%g*(%s)", factor, text)
		}
		weight, err := strconv.ParseFloat(t.sign+t.weight, 64)
		if err != nil {
			weight, _ = strconv.ParseFloat(t.sign+"1", 64)
		}
		terms = append(terms, fmt.Sprintf("%g*%s", factor*weight, t.call))
	}
	return sumText(terms)
}
