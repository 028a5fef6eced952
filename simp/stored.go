package simp

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/run/trace"
)

// MarshalJSON writes the settings that decide the result. Criteria are written by criteria.Format.
func (o Options) MarshalJSON() ([]byte, error) {
	var root object
	for _, d := range declarations {
		value := d.field(&o)
		if d.stored != "" && (!d.optional || !value.IsZero()) {
			root.put(d.stored, value.Stored)
		}
	}
	return root.MarshalJSON()
}

// UnmarshalJSON undoes MarshalJSON, for built-in criteria and no Transform.
func (o *Options) UnmarshalJSON(data []byte) error {
	*o = Options{}
	for _, d := range declarations {
		if d.stored == "" {
			continue
		}
		member, err := lookUp(data, d.stored)
		if err == nil && member != nil {
			err = json.Unmarshal(member, d.field(o).Stored)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", d.stored, err)
		}
	}
	return nil
}

// object is a JSON object that keeps the order of its members, on which a fingerprint depends.
type object []member

type member struct {
	key   string
	value any
}

// put appends a member. A dot in its path steps into an object.
func (o *object) put(path string, value any) {
	key, rest, nested := strings.Cut(path, ".")
	if !nested {
		*o = append(*o, member{key, value})
		return
	}
	if !slices.ContainsFunc(*o, func(m member) bool { return m.key == key }) {
		*o = append(*o, member{key, &object{}})
	}
	inner := (*o)[slices.IndexFunc(*o, func(m member) bool { return m.key == key })]
	inner.value.(*object).put(rest, value)
}

func (o object) MarshalJSON() ([]byte, error) {
	var members []string
	for _, m := range o {
		value, err := json.Marshal(m.value)
		if err != nil {
			return nil, err
		}
		members = append(members, fmt.Sprintf("%q:%s", m.key, value))
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// lookUp undoes put. It returns nil for a member that is missing, and like package json, it ignores letter case.
func lookUp(data json.RawMessage, path string) (json.RawMessage, error) {
	key, rest, nested := strings.Cut(path, ".")
	var members map[string]json.RawMessage
	if err := json.Unmarshal(data, &members); err != nil {
		return nil, err
	}
	for name, value := range members {
		switch {
		case !strings.EqualFold(name, key):
		case nested:
			return lookUp(value, rest)
		default:
			return value, nil
		}
	}
	return nil, nil
}

// storedCriterion is a criterion as text.
type storedCriterion struct{ criterion *criteria.Criterion }

func (s *storedCriterion) MarshalText() ([]byte, error) { return []byte(trace.Text(*s.criterion)), nil }

func (s *storedCriterion) UnmarshalText(text []byte) (err error) {
	*s.criterion, err = parseOptionalCriterion(string(text))
	return err
}

// ownTransform records that there is a Transform, which no file can hold.
type ownTransform struct{}

func (*ownTransform) MarshalText() ([]byte, error) { return []byte("own"), nil }

func (*ownTransform) UnmarshalText([]byte) error {
	return errors.New("a transform is the user's own code, and cannot be read back")
}

// storedConstraint is a Constraint in version 1.
type storedConstraint struct {
	Region    string    `json:"Region,omitempty"`
	Weights   []float64 `json:"Weights,omitempty"`
	Min       *float64  `json:"Min"`
	Max       *float64  `json:"Max"`
	Criterion string    `json:"Criterion,omitempty"`
}

// MarshalJSON writes the criterion by criteria.Format.
func (c Constraint) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedConstraint{Region: c.Region, Weights: c.Weights, Min: c.Min, Max: c.Max, Criterion: trace.Text(c.Criterion)})
}

// UnmarshalJSON undoes MarshalJSON, for built-in criteria.
func (c *Constraint) UnmarshalJSON(data []byte) error {
	var stored storedConstraint
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	criterion, err := parseOptionalCriterion(stored.Criterion)
	*c = Constraint{Criterion: criterion, Region: stored.Region, Weights: stored.Weights, Min: stored.Min, Max: stored.Max}
	return err
}
