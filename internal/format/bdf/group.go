package bdf

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/voxel"
)

// Group is subcases that have the same supports.
type Group struct {
	deck     *Deck
	subcases []subcase
}

// Groups sorts the chosen subcases, or all, into groups that have the same supports. Where the case control selects
// no load, each load set that is not part of another is a subcase.
func (d *Deck) Groups(chosen []int) ([]Group, error) {
	subcases := d.subcases
	if len(subcases) == 1 && subcases[0].load.id == 0 {
		subcases = d.impliedSubcases()
	}
	for _, id := range chosen {
		if !slices.ContainsFunc(subcases, func(s subcase) bool { return s.id == id }) {
			return nil, blame.Errorf(d.path, 0, "the deck has no subcase %d", id)
		}
	}
	var groups []Group
	for _, s := range subcases {
		if chosen != nil && !slices.Contains(chosen, s.id) {
			continue
		}
		i := slices.IndexFunc(groups, func(g Group) bool { return g.subcases[0].spc.id == s.spc.id })
		if i < 0 {
			groups = append(groups, Group{d, []subcase{s}})
		} else {
			groups[i].subcases = append(groups[i].subcases, s)
		}
	}
	return groups, nil
}

func (d *Deck) impliedSubcases() (subcases []subcase) {
	parts := map[int]bool{}
	for _, cards := range d.loads {
		for _, c := range cards {
			if c.name != "LOAD" {
				continue
			}
			for i := loadFirstPair; i+1 < len(c.fields); i += 2 {
				parts[c.integer(i+1)] = true
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(d.loads)) {
		if !parts[id] {
			load := selection{d.loads[id][0].place, id}
			subcases = append(subcases, subcase{id: id, name: strconv.Itoa(id), load: load, spc: d.subcases[0].spc})
		}
	}
	if subcases == nil {
		return d.subcases
	}
	return subcases
}

// Differs is the error for a group that cannot join another in one problem.
func (g Group) Differs() error {
	at := cmp.Or(g.subcases[0].spc.place, place{file: g.deck.path})
	return at.errorf("subcase %d has other supports than those before it, and one problem has one set; "+
		"choose subcases in a problem file", g.subcases[0].id)
}

// Apply adds the group's supports to a problem, and replaces its load cases. With ownSpace, which says that the
// problem came from Space, body loads keep the force and the moment that they have on the mesh.
func (g Group) Apply(p *voxel.Problem, ownSpace bool) error {
	t := &target{Deck: g.deck, problem: p, surface: g.deck.boundary()}
	anySelectsSPC := slices.ContainsFunc(g.deck.subcases, func(s subcase) bool { return s.spc.id != 0 })
	if s := g.subcases[0]; s.spc.id == 0 && anySelectsSPC {
		return s.begins.errorf("subcase %d selects no SPC, although another does; select one here, or above the first subcase", s.id)
	}
	// Both are by the grid's id.
	held := map[int]voxel.Axes{}
	moved := map[int]vec.V{}
	if err := t.readSupports(g.subcases[0].spc, held, moved); err != nil {
		return err
	}
	p.Cases = nil
	if len(g.subcases) > voxel.MaxCases {
		return place{file: t.path}.errorf("the deck has %d subcases; the limit is %d", len(g.subcases), voxel.MaxCases)
	}
	for i, s := range g.subcases {
		c := voxel.LoadCase{Name: s.name}
		displacements := maps.Clone(moved)
		if s.load.id == 0 && len(moved) == 0 && len(g.subcases) > 1 {
			return s.begins.errorf("subcase %d selects no LOAD; give it one, or choose subcases in a problem file", s.id)
		}
		if s.load.id != 0 {
			if err := t.addSet(&c, displacements, s.load, 1, false); err != nil {
				return err
			}
		}
		if ownSpace && c.HasBodyLoad() {
			t.matchBodyLoad(&c)
		}
		p.Cases = append(p.Cases, c)
		if err := t.hold(i, held, displacements); err != nil {
			return err
		}
		// Merged, a pressure takes far less room.
		p.Cases[i].Forces = slices.Clone(p.NodalForces(i))
	}
	return nil
}
