package mdo

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// collectOutputs lists the system's outputs, and returns which discipline gives each.
func (s *System) collectOutputs(disciplines []*Discipline) (producers map[string]int, _ error) {
	producers = map[string]int{}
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
			s.outputs = append(s.outputs, p)
		}
	}
	return producers, nil
}

// collectInputs lists the parameters, and the inputs that no discipline feeds. Each takes the first default given.
func (s *System) collectInputs(disciplines []*Discipline, producers map[string]int) error {
	sizes := map[string]int{}
	for _, p := range s.outputs {
		sizes[p.Name] = p.size()
	}
	for _, d := range disciplines {
		for i, p := range d.given() {
			isParameter := i >= len(d.Inputs)
			list := &s.inputs
			if isParameter {
				list = &s.parameters
			}
			_, fed := producers[p.Name]
			size, known := sizes[p.Name]
			at := slices.Index(names(*list), p.Name)
			switch {
			case known && size != p.size():
				return fmt.Errorf("%s takes %d values for %q, which has %d elsewhere", d.Name, p.size(), p.Name, size)
			case !known:
				sizes[p.Name] = p.size()
				*list = append(*list, p)
			case at < 0 && (isParameter || !fed):
				return fmt.Errorf("%q is a parameter, so it can be no input or output elsewhere", p.Name)
			case at >= 0 && (*list)[at].Default == nil:
				(*list)[at].Default = p.Default
			}
		}
	}
	return nil
}

// reachability tells whether one discipline's outputs reach another, by any path. Each reaches itself.
func reachability(disciplines []*Discipline, producers map[string]int) func(from, to int) bool {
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
	return func(from, to int) bool { return topo.PathExistsIn(wires, simple.Node(from), simple.Node(to)) }
}

// orderedGroups puts disciplines that reach each other into one group, and each group after those that feed it.
//
// A discipline has fewer ancestors than one that it feeds, unless they share a cycle. So a stable sort by their number
// orders the groups, and keeps the given order within each.
func orderedGroups(disciplines []*Discipline, producers map[string]int) (groups []*group) {
	reaches := reachability(disciplines, producers)
	ancestors := make([]int, len(disciplines))
	waiting := make([]int, len(disciplines))
	for i := range disciplines {
		waiting[i] = i
		for j := range disciplines {
			if reaches(j, i) {
				ancestors[i]++
			}
		}
	}
	slices.SortStableFunc(waiting, func(a, b int) int { return ancestors[a] - ancestors[b] })
	for len(waiting) > 0 {
		first := waiting[0]
		var members []*Discipline
		var others []int
		for _, i := range waiting {
			if reaches(i, first) && reaches(first, i) {
				members = append(members, disciplines[i])
			} else {
				others = append(others, i)
			}
		}
		groups = append(groups, newGroup(members))
		waiting = others
	}
	return groups
}
