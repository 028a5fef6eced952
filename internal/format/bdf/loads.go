package bdf

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// Group is subcases that have the same supports.
type Group struct {
	deck     *Deck
	subcases []subcase
}

// Differs is the error for a group that cannot join another in one problem.
func (g Group) Differs() error {
	at := cmp.Or(g.subcases[0].spc.place, place{file: g.deck.path})
	return at.errorf("subcase %d has other supports than those before it, and one problem has one set; choose subcases in a problem file", g.subcases[0].id)
}

// Apply adds the group's supports to a problem, and replaces its load cases. With ownSpace, which says that the
// problem came from Space, body loads keep the force and the moment that they have on the mesh.
func (g Group) Apply(p *voxel.Problem, ownSpace bool) error {
	t := &target{Deck: g.deck, problem: p, surface: g.deck.boundary()}
	if s := g.subcases[0]; s.spc.id == 0 && slices.ContainsFunc(g.deck.subcases, func(other subcase) bool { return other.spc.id != 0 }) {
		return s.begins.errorf("subcase %d selects no SPC, although another does; select one here, or above the first subcase", s.id)
	}
	held, moved := map[int]voxel.Axes{}, map[int]vec.V{}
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

// axes reads components such as 123456. A solid's nodes have no rotations to hold.
func (t *target) axes(c *card, field, grid int) (axes voxel.Axes) {
	t.point(c, grid)
	if strings.Trim(c.text(field), "0123456") != "" {
		c.fail("the components %.10q must be digits from 1 to 6", c.text(field))
	}
	for axis, digit := range "123" {
		if strings.ContainsRune(c.text(field), digit) {
			axes |= 1 << axis
		}
	}
	if g := t.grids[grid]; g != nil && g.integer(5) != 0 && axes != 0 && (axes != voxel.XYZ || c.name != "SPC1" && c.real(field+1, 0) != 0) {
		c.fail("GRID %d has its own displacement system, in which only a full clamp is supported", grid)
	}
	return axes
}

// readTriples reads the grids, components and values of SPC and SPCD.
func (t *target) readTriples(c *card, factor float64, moved map[int]vec.V, visit func(grid int, axes voxel.Axes)) {
	for i := 1; i <= 4 && c.text(i) != ""; i += 3 {
		grid, axes := c.id(i), t.axes(c, i+1, c.id(i))
		for axis, value := 0, moved[grid]; axis < 3; axis++ {
			if axes.Has(axis) && (c.real(i+2, 0) != 0 || value[axis] != 0) {
				value[axis] = factor * c.real(i+2, 0)
				moved[grid] = value
			}
		}
		visit(grid, axes)
	}
}

// readSupports takes every set if the case control selects none.
func (t *target) readSupports(chosen selection, held map[int]voxel.Axes, moved map[int]vec.V) error {
	sets := []selection{chosen}
	if chosen.id == 0 {
		sets = nil
		for _, id := range slices.Sorted(maps.Keys(t.supports)) {
			sets = append(sets, selection{id: id})
		}
	}
	for i, seen := 0, map[int]bool{}; i < len(sets); i++ {
		if t.supports[sets[i].id] == nil {
			return sets[i].errorf("SPC set %d is missing", sets[i].id)
		} else if seen[sets[i].id] {
			continue
		}
		seen[sets[i].id] = true
		for _, c := range t.supports[sets[i].id] {
			switch c.name {
			case "SPC":
				t.readTriples(c, 1, moved, func(grid int, axes voxel.Axes) { held[grid] |= axes })
			case "SPC1":
				for _, grid := range c.idsFrom(2, t.gridIDs) {
					held[grid] |= t.axes(c, 1, grid)
				}
			default:
				for _, id := range c.idsFrom(1, nil) {
					sets = append(sets, selection{c.place, id})
				}
			}
			if c.err != nil {
				return c.err
			}
		}
	}
	for _, id := range t.gridIDs {
		if c := t.grids[id]; c.text(6) != "" {
			held[id] |= t.axes(c, 6, id)
		}
	}
	return nil
}

// hold fixes the node nearest to each held grid, and all along each outer face whose corners are held.
func (t *target) hold(loadCase int, held map[int]voxel.Axes, moved map[int]vec.V) error {
	supports, displacements := map[int]voxel.Axes{}, map[int]vec.V{}
	add := func(c *card, point vec.V, axes voxel.Axes, displacement vec.V) {
		node := t.nearestNode(c, point)
		supports[node] |= axes
		if _, done := displacements[node]; !done && len(moved) > 0 {
			displacements[node] = displacement
		}
	}
	for _, id := range t.gridIDs {
		if held[id] != 0 || moved[id] != (vec.V{}) {
			add(t.grids[id], t.points[id], held[id], moved[id])
		}
	}
	for _, f := range t.surface {
		axes := held[f[0]] & held[f[1]] & held[f[2]] & held[f[len(f)-1]]
		if axes == 0 {
			continue
		}
		t.integrate(f, func(point vec.V, weights [4]float64, _ vec.V) {
			var displacement vec.V
			for i := range 12 {
				if axes.Has(i % 3) {
					displacement[i%3] += weights[i/3] * moved[f[min(i/3, len(f)-1)]][i%3]
				}
			}
			add(t.grids[f[0]], point, axes, displacement)
		})
	}
	p := t.problem
	for _, node := range slices.Sorted(maps.Keys(supports)) {
		if loadCase == 0 && supports[node] != 0 {
			p.Supports = append(p.Supports, voxel.Support{Index: node, Axes: supports[node]})
		}
		if displacements[node] != (vec.V{}) {
			p.Cases[loadCase].Displacements = append(p.Cases[loadCase].Displacements, voxel.Load{Index: node, Value: displacements[node]})
		}
	}
	for _, id := range t.gridIDs {
		if err := t.grids[id].err; err != nil {
			return err
		}
	}
	return nil
}

func (t *target) addSet(to *voxel.LoadCase, moved map[int]vec.V, set selection, factor float64, nested bool) error {
	if t.loads[set.id] == nil {
		return set.errorf("LOAD refers to load set %d, which is missing", set.id)
	}
	for _, c := range t.loads[set.id] {
		var part voxel.LoadCase
		switch {
		case c.name == "SPCD":
			t.readTriples(c, factor, moved, func(int, voxel.Axes) {})
		case c.name != "LOAD":
			t.addCard(c, &part)
		case nested:
			c.fail("a LOAD card cannot be part of another")
		default:
			for i := 2; i < len(c.fields) && c.err == nil; i += 2 {
				if c.text(i)+c.text(i+1) != "" {
					err := t.addSet(to, moved, selection{c.place, c.id(i + 1)}, factor*c.real(1, 1)*c.real(i, 1), true)
					c.err = cmp.Or(c.err, err)
				}
			}
		}
		to.Add(part, factor)
		if c.err != nil {
			return c.err
		}
	}
	return nil
}

func (t *target) addCard(c *card, to *voxel.LoadCase) {
	rectangular := func(field int) system {
		s := t.system(c, field, 0)
		if s.kind != 'R' {
			c.fail("its coordinate system must be rectangular")
		}
		return s
	}
	switch c.name {
	case "FORCE", "MOMENT":
		at := t.point(c, c.id(1))
		value := vec.Scale(t.system(c, 2, 0).direction(c.vector(4), at), c.real(3, 0))
		map[string]func(*card, *voxel.LoadCase, vec.V, vec.V){"FORCE": t.addForce, "MOMENT": t.addMoment}[c.name](c, to, at, value)
	case "GRAV":
		to.Gravity = vec.Scale(rectangular(1).direction(c.vector(3), vec.V{}), c.real(2, 0))
	case "RFORCE":
		// The card counts in revolutions.
		axis := vec.Scale(rectangular(2).direction(c.vector(4), vec.V{}), 2*math.Pi)
		spin := voxel.Spin{Velocity: vec.Scale(axis, c.real(3, 0)), Acceleration: vec.Scale(axis, c.real(8, 0))}
		if c.integer(1) != 0 {
			spin.Origin = t.point(c, c.id(1))
		}
		to.Spins = []voxel.Spin{spin}
	case "PLOAD2":
		for _, id := range c.idsFrom(2, t.elementIDs) {
			t.addPressure(c, to, id, slices.Repeat([]float64{c.real(1, 0)}, 4), vec.V{})
		}
	case "PLOAD4":
		ids, first := []int{c.id(1)}, c.real(2, 0)
		if c.text(6) == "THRU" {
			ids = (&card{fields: []string{c.text(1), "THRU", c.text(7)}}).idsFrom(0, t.elementIDs)
		}
		if len(ids) == 0 || c.text(12) == "LINE" {
			c.fail("it loads no face; edge loads are not supported")
		}
		for _, id := range ids {
			t.addPressure(c, to, id, []float64{first, c.real(3, first), c.real(4, first), c.real(5, first)}, c.vector(9))
		}
	default:
		c.fail("this load is not supported")
	}
	if to.HasBodyLoad() && t.problem.Material.Density == 0 {
		c.fail("the material has no density")
	}
}

// loadedFace returns the face that a pressure card names, from the corner of its first pressure on. Pressure acts
// along a shell's normal, and against a solid's.
func (t *target) loadedFace(c *card, id int) (f face, sign float64) {
	e := t.elements[id]
	switch {
	case e == nil:
		c.fail("element %d is missing", id)
		return nil, 0
	case e.isSkin():
		return e.corners, 1
	case c.name == "PLOAD2" || c.text(6) == "THRU":
		c.fail("it names no face of solid %d; use PLOAD4 with G1 and G3", id)
		return nil, 0
	}
	for _, f := range t.faces(e) {
		first := slices.Index(f, c.id(6))
		other := slices.Index(f, c.id(7))
		if first >= 0 && (len(f) == 4 && other == (first+2)%4 || len(f) == 3 && other < 0 && slices.Contains(e.corners, c.id(7))) {
			return slices.Concat(f[first:], f[:first]), -1
		}
	}
	c.fail("grids %s and %s name no face of element %d", c.text(6), c.text(7), id)
	return nil, 0
}

func (t *target) addPressure(c *card, to *voxel.LoadCase, id int, pressures []float64, direction vec.V) {
	f, sign := t.loadedFace(c, id)
	if f == nil {
		return
	}
	if len(f) == 3 {
		pressures[3] = pressures[2]
	}
	var frame system
	if direction != (vec.V{}) {
		frame = t.system(c, 8, 0)
	}
	t.integrate(f, func(point vec.V, weights [4]float64, area vec.V) {
		pressure := 0.0
		for i, w := range weights {
			pressure += w * pressures[i]
		}
		area = vec.Scale(area, sign)
		if direction != (vec.V{}) {
			area = vec.Scale(vec.Unit(frame.direction(direction, point)), vec.Norm(area))
		}
		if c.err == nil {
			t.addForce(c, to, point, vec.Scale(area, pressure))
		}
	})
}
