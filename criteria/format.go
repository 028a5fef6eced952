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
	if f, ok := c.(function); ok {
		return f.text
	}
	if !slices.ContainsFunc(known(), func(k Criterion) bool { return reflect.TypeOf(k) == reflect.TypeOf(c) }) {
		return c.Info().Name
	}
	var parameters []string
	for field, value := range reflect.ValueOf(c).Fields() {
		if !value.IsZero() {
			parameters = append(parameters, fmt.Sprint(parameterName(field), "=", reflect.Indirect(value)))
		}
	}
	if parameters == nil {
		return c.Info().Name
	}
	return c.Info().Name + "(" + strings.Join(parameters, ",") + ")"
}

var capital = regexp.MustCompile(`(.)([A-Z])`)

func parameterName(field reflect.StructField) string {
	return strings.ToLower(capital.ReplaceAllString(field.Name, "${1}_$2"))
}

func sumText(terms []string) string { return strings.ReplaceAll(strings.Join(terms, "+"), "+-", "-") }

// scaledText multiplies each term of a sum.
func scaledText(text string, factor float64) string {
	var terms []string
	for rest := text; rest != ""; {
		m := termPattern.FindStringSubmatch(rest)
		if m == nil {
			return fmt.Sprintf("%g*(%s)", factor, text)
		}
		weight, err := strconv.ParseFloat(m[1]+m[2], 64)
		if err != nil {
			weight, _ = strconv.ParseFloat(m[1]+"1", 64)
		}
		terms = append(terms, fmt.Sprintf("%g*%s", factor*weight, m[0][strings.LastIndex(strings.Split(m[0], "(")[0], m[3]):]))
		rest = rest[len(m[0]):]
	}
	return sumText(terms)
}
