package models

import (
	"context"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/voxel"
)

// Input is a problem's normalised features, as [x, y, z, channel].
type Input struct {
	Shape  [3]int
	Values []float32
	// Budget, unless 0, is the share of the grid that the design must fill. Roles then has the problem's.
	Budget float64
	Roles  []voxel.Role
	// Traits is what a model remembers of a training sample, and compares later problems by.
	Traits Traits
}

// Encode computes a problem's features. It takes several load cases only if the model has Config.SeveralCases.
func (m *Model) Encode(ctx context.Context, p *voxel.Problem) (Input, error) {
	budgeted := *p
	budgeted.Budget = m.budgetFor(p)
	if err := checkBudget(&budgeted); err != nil {
		return Input{}, err
	}
	values, err := m.measure(ctx, &budgeted)
	if err != nil {
		return Input{}, err
	}
	input := Input{
		Shape: p.Grid.Shape, Values: make([]float32, len(p.Roles)*m.channels),
		Budget: budgeted.Budget, Roles: p.Roles, Traits: TraitsOf(p),
	}
	first := 0
	for f, field := range m.fields {
		m.noteSize(input.Traits, f, values[f])
		m.normalise(f, values[f])
		m.noteSpread(input.Traits, f, values[f])
		width := field.Kind.Channels()
		for i, v := range values[f] {
			input.Values[i/width*m.channels+first+i%width] = float32(v)
		}
		first += width
	}
	return input, nil
}

// measure computes each field, unscaled.
func (m *Model) measure(ctx context.Context, p *voxel.Problem) ([][]float64, error) {
	switch {
	case m.config.Layout == Planar && p.Grid.Shape[2] != m.config.NZ:
		return nil, fmt.Errorf("the model is for grids %d voxels deep, and this one has %d; the volume layout takes any depth",
			m.config.NZ, p.Grid.Shape[2])
	case len(p.Cases) == 0 || len(p.Cases) > 1 && !m.config.SeveralCases:
		return nil, fmt.Errorf("the model learns from problems of one load case, and this one has %d", len(p.Cases))
	case m.config.SeveralCases:
		return m.measureTogether(ctx, p)
	}
	return m.measureCase(ctx, p)
}

// measureCase computes the features' own fields for a problem of one load case. The caller may change the values.
func (m *Model) measureCase(ctx context.Context, p *voxel.Problem) (values [][]float64, err error) {
	defer backend.Recover(&err)
	source := &Source{Problem: p, ctx: ctx, device: m.device, ofVersion1: m.config.ofVersion1()}
	defer source.close()
	for _, field := range m.measured {
		v, err := field.Compute(source)
		if err != nil {
			return nil, err
		}
		if len(v) != len(p.Roles)*field.Kind.Channels() {
			return nil, fmt.Errorf("a field has %d values for %d voxels of %d channels", len(v), len(p.Roles), field.Kind.Channels())
		}
		values = append(values, slices.Clone(v))
	}
	return values, nil
}
