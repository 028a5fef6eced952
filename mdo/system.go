package mdo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/tensor"
)

// System is disciplines wired by the names of their ports.
type System struct {
	// Coupling configures the solves of cycles, forward and adjoint.
	Coupling Coupling

	groups                      []*group
	inputs, parameters, outputs []Port
	// in and graph are the last run.
	in    Values
	graph Tensors
}

// NewSystem orders disciplines. Within a cycle, they run in the order given.
func NewSystem(disciplines ...*Discipline) (*System, error) {
	if len(disciplines) == 0 {
		return nil, errors.New("a system needs a discipline")
	}
	s := &System{}
	producers, err := s.collectOutputs(disciplines)
	if err != nil {
		return nil, err
	}
	if err := s.collectInputs(disciplines, producers); err != nil {
		return nil, err
	}
	s.groups = orderedGroups(disciplines, producers)
	return s, nil
}

// Inputs lists those that no discipline feeds.
func (s *System) Inputs() []Port { return slices.Clone(s.inputs) }

// Outputs lists every discipline's.
func (s *System) Outputs() []Port { return slices.Clone(s.outputs) }

func (s *System) given() []Port { return slices.Concat(s.inputs, s.parameters) }

// Order lists the disciplines as they run. Those of a cycle share an entry.
func (s *System) Order() (order [][]string) {
	for _, g := range s.groups {
		order = append(order, g.names())
	}
	return order
}

// Run returns every output. Each cycle starts from its last solution.
func (s *System) Run(ctx context.Context, given Values) (Values, error) {
	in, err := complete(given, s.given())
	if err != nil {
		return nil, fmt.Errorf("input of the system: %w", err)
	}
	if s.graph == nil || !maps.EqualFunc(in, s.in, slices.Equal) {
		t := in.tensors()
		s.graph = nil
		for _, g := range s.groups {
			if err := g.apply(ctx, t, s.Coupling); err != nil {
				return nil, err
			}
		}
		s.in = in
		s.graph = t
	}
	return s.graph.values(s.outputs), nil
}

// Gradient returns the total gradient of the sum of seeds times outputs, by each input.
func (s *System) Gradient(ctx context.Context, in, seeds Values) (Values, error) {
	if _, err := s.Run(ctx, in); err != nil {
		return nil, err
	}
	given := slices.DeleteFunc(s.Outputs(), func(p Port) bool { return seeds[p.Name] == nil })
	if _, err := complete(seeds, given); err != nil || len(given) == 0 {
		return nil, errors.Join(errors.New("the seeds must name and fit outputs"), err)
	}
	return gradients(tensor.Concat(0, s.graph.list(given)...), seeds.join(given), s.graph.variables(s.inputs), s.inputs)
}

// Freeze solves the system, and returns one in which the named outputs keep their values: the disciplines that give
// them no longer run, so their other outputs are frozen too. Freezing the loads of a coupled system gives the one-way
// driver.
func (s *System) Freeze(ctx context.Context, in Values, outputs ...string) (*System, error) {
	values, err := s.Run(ctx, in)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(outputs, func(name string) bool { return values[name] == nil }); i >= 0 {
		return nil, fmt.Errorf("the system has no output %q", outputs[i])
	}
	var kept []*Discipline
	for _, g := range s.groups {
		for _, d := range g.members {
			if slices.ContainsFunc(d.Outputs, func(p Port) bool { return slices.Contains(outputs, p.Name) }) {
				d = s.frozen(d, values)
			}
			kept = append(kept, d)
		}
	}
	frozen, err := NewSystem(kept...)
	if err == nil {
		frozen.Coupling = s.Coupling
	}
	return frozen, err
}

// frozen stands in for a discipline, and always gives the same values. It keeps those inputs that are the system's, so
// that both systems take the same.
func (s *System) frozen(d *Discipline, values Values) *Discipline {
	fed := func(p Port) bool { return !slices.Contains(names(s.inputs), p.Name) }
	outputs := split(values.join(d.Outputs), d.Outputs)
	return &Discipline{
		Name:       d.Name,
		Inputs:     slices.DeleteFunc(slices.Clone(d.Inputs), fed),
		Parameters: d.Parameters,
		Outputs:    d.Outputs,
		Forward:    func(context.Context, Values) (Values, error) { return outputs, nil },
		Adjoint:    func(context.Context, Values, Values) (Values, error) { return Values{}, nil },
	}
}

// WriteDOT draws the system for Graphviz, with a frame around each cycle.
func (s *System) WriteDOT(w io.Writer) error {
	lines := []string{"digraph {", "node [shape=box]"}
	sources := map[string]string{}
	for _, p := range s.inputs {
		sources[p.Name] = fmt.Sprintf("%q", "input "+p.Name)
		lines = append(lines, fmt.Sprintf("%s [shape=plain, label=%q]", sources[p.Name], p.Name))
	}
	for i, g := range s.groups {
		line := strings.Trim(fmt.Sprintf("%q", g.names()), "[]")
		if len(g.feedback) > 0 {
			line = fmt.Sprintf("subgraph cluster_%d { %s }", i, line)
		}
		lines = append(lines, line)
		for _, d := range g.members {
			for _, p := range d.Outputs {
				sources[p.Name] = fmt.Sprintf("%q", d.Name)
			}
		}
		for _, d := range g.members {
			for _, p := range d.Inputs {
				lines = append(lines, fmt.Sprintf("%s -> %q [label=%q]", sources[p.Name], d.Name, p.Name))
			}
		}
	}
	_, err := fmt.Fprintln(w, strings.Join(lines, "\n  ")+"\n}")
	return err
}
