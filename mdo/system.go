package mdo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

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
	s := &System{}
	producers, err := s.collect(disciplines)
	if err != nil {
		return nil, err
	}
	wires := simple.NewDirectedGraph()
	for i := range disciplines {
		wires.AddNode(simple.Node(i))
	}
	for i, d := range disciplines {
		for _, p := range d.Inputs {
			if from, fed := producers[p.Name]; fed && from != i {
				wires.SetEdge(wires.NewEdge(simple.Node(from), simple.Node(i)))
			}
		}
	}
	// A discipline has fewer ancestors than one that it feeds, unless they share a cycle, where each reaches the other.
	feeds := func(from, to int) bool { return topo.PathExistsIn(wires, simple.Node(from), simple.Node(to)) }
	ancestors := make([]int, len(disciplines))
	order := make([]int, len(disciplines))
	for i := range disciplines {
		order[i] = i
		for j := range disciplines {
			if feeds(j, i) {
				ancestors[i]++
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return ancestors[a] - ancestors[b] })
	for len(order) > 0 {
		var members []*Discipline
		first := order[0]
		order = slices.DeleteFunc(order, func(i int) bool {
			if !feeds(i, first) || !feeds(first, i) {
				return false
			}
			members = append(members, disciplines[i])
			return true
		})
		s.groups = append(s.groups, newGroup(members))
	}
	return s, nil
}

// collect lists the system's own ports, and returns which discipline gives each output.
func (s *System) collect(disciplines []*Discipline) (map[string]int, error) {
	producers := map[string]int{}
	sizes := map[string]int{}
	taken := map[string]bool{}
	for i, d := range disciplines {
		if d.Name == "" || taken[d.Name] || len(d.Outputs) == 0 {
			return nil, fmt.Errorf("the discipline %q needs a name of its own, and an output", d.Name)
		}
		taken[d.Name] = true
		for _, p := range d.Outputs {
			if other, twice := producers[p.Name]; twice {
				return nil, fmt.Errorf("both %s and %s give %q", disciplines[other].Name, d.Name, p.Name)
			}
			producers[p.Name] = i
			sizes[p.Name] = p.size()
			s.outputs = append(s.outputs, p)
		}
	}
	for _, d := range disciplines {
		for i, p := range d.given() {
			list, isParameter := &s.inputs, i >= len(d.Inputs)
			if isParameter {
				list = &s.parameters
			}
			_, fed := producers[p.Name]
			at := slices.Index(names(*list), p.Name)
			switch size, known := sizes[p.Name]; {
			case known && size != p.size():
				return nil, fmt.Errorf("%s takes %d values for %q, which has %d elsewhere", d.Name, p.size(), p.Name, size)
			case !known:
				sizes[p.Name], *list = p.size(), append(*list, p)
			case at < 0 && (isParameter || !fed):
				return nil, fmt.Errorf("%q is a parameter, so it can be no input or output elsewhere", p.Name)
			case at >= 0 && (*list)[at].Default == nil:
				(*list)[at].Default = p.Default
			}
		}
	}
	if len(disciplines) == 0 {
		return nil, errors.New("a system needs a discipline")
	}
	return producers, nil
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
		s.in, s.graph = in, t
	}
	return s.graph.values(s.outputs), nil
}

// Gradient returns the total gradient of the sum of seeds times outputs, by each input.
func (s *System) Gradient(ctx context.Context, in, seeds Values) (Values, error) {
	if _, err := s.Run(ctx, in); err != nil {
		return nil, err
	}
	seeded := slices.DeleteFunc(s.Outputs(), func(p Port) bool { return seeds[p.Name] == nil })
	if _, err := complete(seeds, seeded); err != nil || len(seeded) == 0 {
		return nil, errors.Join(errors.New("the seeds must name and fit outputs"), err)
	}
	return gradients(tensor.Concat(0, s.graph.list(seeded)...), seeds.join(seeded), s.graph.variables(s.inputs), s.inputs)
}

// Freeze solves the system, and returns one in which the named outputs keep their values: the disciplines that give
// them no longer run, so their other outputs are frozen too. Freezing the loads of a coupled system gives the one-way driver.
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
				// It keeps the system's inputs, so that both systems take the same.
				inputs := slices.DeleteFunc(slices.Clone(d.Inputs), func(p Port) bool { return !slices.Contains(names(s.inputs), p.Name) })
				d = &Discipline{
					Name: d.Name, Inputs: inputs, Parameters: d.Parameters, Outputs: d.Outputs,
					Forward: constant(split(values.join(d.Outputs), d.Outputs)),
					Adjoint: func(context.Context, Values, Values) (Values, error) { return Values{}, nil },
				}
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

func constant(values Values) func(context.Context, Values) (Values, error) {
	return func(context.Context, Values) (Values, error) { return values, nil }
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
