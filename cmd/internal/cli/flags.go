package cli

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/format/setting"
)

// textFlag is a flag that a function reads.
type textFlag struct {
	kind setting.Kind
	// text is the last value, or what help shows as the default.
	text string
	set  func(text string) error
}

func (f *textFlag) String() string { return f.text }

func (f *textFlag) Type() string {
	if f.kind == setting.Uint {
		return "uint64"
	}
	return string(f.kind)
}

func (f *textFlag) Set(text string) error {
	f.text = text
	return f.set(text)
}

func addFlag(c *cobra.Command, name, help string, value setting.Value) {
	if value.Choices != nil {
		help += ": " + strings.Join(value.Choices, ", ")
	}
	zero := map[setting.Kind]string{setting.Bool: "false", setting.Uint: "0"}[value.Kind]
	flag := c.Flags().VarPF(&textFlag{kind: value.Kind, text: zero, set: value.Set}, name, "", help)
	if value.Kind == setting.Bool {
		flag.NoOptDefVal = "true"
	}
	if value.Choices != nil {
		complete(c, name, value.Choices...)
	}
}

// positiveFlag is for a number whose zero would silently mean the default.
func positiveFlag[T int | float64](c *cobra.Command, value *T, name, help string) {
	addFlag(c, name, help, setting.Positive(value))
}

// wordFlag takes named choices, in any letter case. The library that gets it checks the choice.
func wordFlag[T ~string](c *cobra.Command, value *T, name, help string, choices ...T) {
	addFlag(c, name, help, setting.Word(value, choices...))
	c.Flag(name).DefValue = string(*value)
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
func openDatasets(paths ...string) (*datasets.Dataset, error) { return openEach(paths, openDataset) }

func openEach(paths []string, open func(path string) (*datasets.Dataset, error)) (*datasets.Dataset, error) {
	var parts []*datasets.Dataset
	for _, path := range paths {
		d, err := open(path)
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
