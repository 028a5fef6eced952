package optim

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Variable is a scalar or a vector. Its size is that of its longest list; a list of one value stands for all.
type Variable struct {
	Name string
	// Lower and Upper default to no bound.
	Lower, Upper []float64
	// Value is the start. It defaults to the middle of the bounds, or else to the allowed value nearest zero.
	Value   []float64
	Integer bool
}

// Scalar is a variable of one value.
func Scalar(name string, lower, upper, value float64) Variable {
	return Variable{Name: name, Lower: []float64{lower}, Upper: []float64{upper}, Value: []float64{value}}
}

// Space joins variables into one vector, in their order. Its methods do not change it or their arguments.
type Space struct {
	variables           []Variable
	lower, upper, start []float64
	integer             []bool
}

// NewSpace checks and joins variables.
func NewSpace(variables ...Variable) (*Space, error) {
	s := &Space{}
	for _, v := range variables {
		if v.Name == "" || strings.ContainsFunc(v.Name, unicode.IsSpace) || slices.Contains(s.Names(), v.Name) {
			return nil, fmt.Errorf("the variable name %q is empty, has a space, or is taken", v.Name)
		}
		v, err := v.completed()
		if err != nil {
			return nil, fmt.Errorf("variable %s: %w", v.Name, err)
		}
		s.variables = append(s.variables, v)
		s.integer = append(s.integer, slices.Repeat([]bool{v.Integer}, len(v.Value))...)
		s.lower = append(s.lower, v.Lower...)
		s.upper = append(s.upper, v.Upper...)
		s.start = append(s.start, v.Value...)
	}
	return s, nil
}

// filled returns a new list of the given size, from one that is empty, has one value for all, or is full.
func filled(list []float64, size int, fallback float64) []float64 {
	if len(list) == 0 {
		list = []float64{fallback}
	}
	return slices.Repeat(list, size/len(list))
}

// completed checks a variable, and returns it with every list at full size.
func (v Variable) completed() (Variable, error) {
	size := max(1, len(v.Lower), len(v.Upper), len(v.Value))
	given := len(v.Value) > 0
	for _, list := range [][]float64{v.Lower, v.Upper, v.Value} {
		if len(list) > 1 && len(list) != size {
			return v, fmt.Errorf("its lists have %d and %d values", len(list), size)
		}
	}
	v.Lower = filled(v.Lower, size, math.Inf(-1))
	v.Upper = filled(v.Upper, size, math.Inf(1))
	v.Value = filled(v.Value, size, 0)
	for i, lower := range v.Lower {
		upper := v.Upper[i]
		if v.Integer {
			v.Lower[i], v.Upper[i] = math.Ceil(lower), math.Floor(upper)
		}
		if !given && vec.Finite(lower, upper) {
			v.Value[i] = (lower + upper) / 2
		} else if !given {
			v.Value[i] = min(max(0, lower), upper)
		}
		if !(v.Lower[i] <= v.Upper[i] && lower <= v.Value[i] && v.Value[i] <= upper && vec.Finite(v.Value[i])) {
			return v, fmt.Errorf("the value %v is not within the bounds %v and %v", v.Value[i], lower, upper)
		}
	}
	return v, nil
}

// Len is the length of the joined vector.
func (s *Space) Len() int { return len(s.start) }

// Names lists the variables.
func (s *Space) Names() (names []string) {
	for _, v := range s.variables {
		names = append(names, v.Name)
	}
	return names
}

// Variables returns copies, with every list at full size.
func (s *Space) Variables() []Variable {
	variables := slices.Clone(s.variables)
	for i, v := range variables {
		variables[i].Lower = slices.Clone(v.Lower)
		variables[i].Upper = slices.Clone(v.Upper)
		variables[i].Value = slices.Clone(v.Value)
	}
	return variables
}

// Bounds returns the joined bounds.
func (s *Space) Bounds() (lower, upper []float64) {
	return slices.Clone(s.lower), slices.Clone(s.upper)
}

// Start returns the joined values.
func (s *Space) Start() []float64 { return slices.Clone(s.start) }

// WithStart returns the space with other values.
func (s *Space) WithStart(x []float64) (*Space, error) {
	variables, values := s.Variables(), s.Split(x)
	for i, v := range variables {
		variables[i].Value = values[v.Name]
	}
	return NewSpace(variables...)
}

// Filter returns the space of the named variables.
func (s *Space) Filter(names ...string) (*Space, error) {
	var variables []Variable
	for _, name := range names {
		i := slices.Index(s.Names(), name)
		if i < 0 {
			return nil, fmt.Errorf("there is no variable %q", name)
		}
		variables = append(variables, s.variables[i])
	}
	return NewSpace(variables...)
}

// Split names the parts of a vector, which they share.
func (s *Space) Split(x []float64) map[string][]float64 {
	s.mustFit(x)
	values := map[string][]float64{}
	for _, v := range s.variables {
		values[v.Name] = x[:len(v.Value):len(v.Value)]
		x = x[len(v.Value):]
	}
	return values
}

// Join undoes Split. A variable that is left out takes its start.
func (s *Space) Join(values map[string][]float64) ([]float64, error) {
	x := s.Start()
	parts := s.Split(x)
	for name, value := range values {
		if len(value) != len(parts[name]) {
			return nil, fmt.Errorf("variable %q has %d values in the space, not %d", name, len(parts[name]), len(value))
		}
		copy(parts[name], value)
	}
	return x, nil
}

func (s *Space) mustFit(x []float64) {
	if len(x) != s.Len() {
		panic(fmt.Sprintf("optim: a vector of %d values for a space of %d", len(x), s.Len()))
	}
}

func (s *Space) each(x []float64, f func(i int, v float64) float64) []float64 {
	s.mustFit(x)
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(i, v)
	}
	return y
}

// frame gives the origin and unit of an entry's normalised value.
func (s *Space) frame(i int) (origin, unit float64) {
	if span := s.upper[i] - s.lower[i]; vec.Finite(span) {
		return s.lower[i], cmp.Or(span, 1)
	}
	return 0, 1
}

// Normalize takes each entry that has two bounds to [0, 1].
func (s *Space) Normalize(x []float64) []float64 {
	return s.each(x, func(i int, v float64) float64 {
		origin, unit := s.frame(i)
		return (v - origin) / unit
	})
}

// Denormalize undoes Normalize.
func (s *Space) Denormalize(x []float64) []float64 {
	return s.each(x, func(i int, v float64) float64 {
		origin, unit := s.frame(i)
		return origin + unit*v
	})
}

// Project returns the nearest point within the bounds.
func (s *Space) Project(x []float64) []float64 {
	return s.each(x, func(i int, v float64) float64 { return min(max(v, s.lower[i]), s.upper[i]) })
}

// Round rounds the integer variables.
func (s *Space) Round(x []float64) []float64 {
	return s.each(x, func(i int, v float64) float64 {
		if s.integer[i] {
			return math.Round(v)
		}
		return v
	})
}

// ActiveBounds says which entries are within a tolerance of their lower and of their upper bound.
func (s *Space) ActiveBounds(x []float64, tolerance float64) (lower, upper []bool) {
	s.mustFit(x)
	for i, v := range x {
		lower = append(lower, v-s.lower[i] <= tolerance)
		upper = append(upper, s.upper[i]-v <= tolerance)
	}
	return lower, upper
}
