package cli

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// positive is a flag for which zero would silently mean the default.
type positive[T int | float64] struct{ value *T }

func (p positive[T]) String() string {
	if *p.value == 0 {
		return ""
	}
	return fmt.Sprint(*p.value)
}

func (p positive[T]) Type() string {
	if T(1)/2 == 0 {
		return "int"
	}
	return "float"
}

func (p positive[T]) Set(text string) error {
	v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	switch {
	case err != nil && strings.Contains(text, ","):
		return fmt.Errorf("write the number with a decimal point and without commas")
	case err != nil || !vec.Finite(v) || v <= 0 || v > 1e15 || float64(T(v)) != v:
		return fmt.Errorf("it must be a positive %s", map[string]string{"int": "whole number", "float": "number"}[p.Type()])
	}
	*p.value = T(v)
	return nil
}

func positiveFlag[T int | float64](c *cobra.Command, value *T, name, help string) {
	c.Flags().Var(positive[T]{value}, name, help)
}

// word is a flag of named choices, in any letter case. The library that gets it checks the choice.
type word[T ~string] struct{ value *T }

func (w word[T]) String() string { return string(*w.value) }
func (w word[T]) Type() string   { return "string" }

func (w word[T]) Set(text string) error {
	*w.value = T(strings.ToLower(strings.TrimSpace(text)))
	return nil
}

func wordFlag[T ~string](c *cobra.Command, value *T, name, help string, choices ...T) {
	c.Flags().Var(word[T]{value}, name, fmt.Sprintf("%s: %s", help, strings.Trim(strings.ReplaceAll(fmt.Sprint(choices), " ", ", "), "[]")))
	complete(c, name, choices...)
}

// perAxis reads one number for all axes, or three.
func perAxis(flag string, values []int) ([3]int, error) {
	switch len(values) {
	case 0:
		return [3]int{}, nil
	case 1:
		return [3]int{values[0], values[0], values[0]}, nil
	case 3:
		return [3]int(values), nil
	}
	return [3]int{}, usagef("--%s takes one number or three, not %d", flag, len(values))
}

func reportFlag(c *cobra.Command, path *string) {
	c.Flags().StringVar(path, "report", "", "write an HTML report to this file")
}

func (a *App) memoryFlag(c *cobra.Command) {
	c.Flags().StringVar(&a.memory, "memory", "", "memory budget such as 8GB (default: half of the machine's)")
}

var sizePattern = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?([kmgt])(?:i?b)?$`)

func (a *App) memoryBudget() (int64, error) {
	if a.memory == "" {
		return 0, nil
	}
	m := sizePattern.FindStringSubmatch(strings.ToLower(a.memory))
	if m == nil {
		return 0, usagef("--memory is %q; write it like 512MB or 8GB", a.memory)
	}
	size, err := strconv.ParseFloat(m[1], 64)
	return int64(min(max(1, size*float64(int64(1024)<<(10*strings.Index("kmgt", m[2])))), 1<<60)), usage(err)
}

// openDatasets joins datasets.
func openDatasets(paths ...string) (*datasets.Dataset, error) {
	var parts []*datasets.Dataset
	for _, path := range paths {
		d, err := datasets.Open(path)
		if err != nil {
			return nil, err
		}
		parts = append(parts, d)
	}
	return datasets.Concat(parts...), nil
}

// subset is --samples.
func subset(d *datasets.Dataset, samples int, seed uint64) (*datasets.Dataset, error) {
	if samples > d.Len() {
		return nil, usagef("%d samples are asked for, but the dataset has %d", samples, d.Len())
	}
	if samples > 0 {
		d = d.Subset(samples, seed)
	}
	return d, nil
}
