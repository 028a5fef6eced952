package bdf

import (
	"maps"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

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
	if g := t.grids[grid]; g != nil && g.integer(gridDisplacementSystem) != 0 && axes != 0 {
		// Only a full clamp is the same in every system. Except in SPC1, a value follows the components.
		if axes != voxel.XYZ || c.name != "SPC1" && c.real(field+1, 0) != 0 {
			c.fail("GRID %d has its own displacement system, in which only a full clamp is supported", grid)
		}
	}
	return axes
}

// readTriples reads the grids, components and values of SPC and SPCD.
func (t *target) readTriples(c *card, factor float64, moved map[int]vec.V, visit func(grid int, axes voxel.Axes)) {
	for _, i := range []int{1, 4} {
		if c.text(i) == "" {
			return
		}
		grid := c.id(i)
		axes := t.axes(c, i+1, grid)
		value := moved[grid]
		for axis := range value {
			// A zero matters only where it replaces an earlier value.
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
	seen := map[int]bool{}
	// The list grows with each SPCADD.
	for i := 0; i < len(sets); i++ {
		if t.supports[sets[i].id] == nil {
			return sets[i].errorf("SPC set %d is missing", sets[i].id)
		}
		if seen[sets[i].id] {
			continue
		}
		seen[sets[i].id] = true
		for _, c := range t.supports[sets[i].id] {
			switch c.name {
			case "SPC":
				t.readTriples(c, 1, moved, func(grid int, axes voxel.Axes) { held[grid] |= axes })
			case "SPC1":
				const components, firstGrid = 1, 2
				for _, grid := range c.idsFrom(firstGrid, t.gridIDs) {
					held[grid] |= t.axes(c, components, grid)
				}
			case "SPCADD":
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
		if c := t.grids[id]; c.text(gridHeld) != "" {
			held[id] |= t.axes(c, gridHeld, id)
		}
	}
	return nil
}

// hold fixes the node nearest to each held grid, and all along each outer face whose corners are held.
func (t *target) hold(loadCase int, held map[int]voxel.Axes, moved map[int]vec.V) error {
	// Both are by node. A node keeps the first displacement that it is given.
	supports := map[int]voxel.Axes{}
	displacements := map[int]vec.V{}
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
		quad := f.quadrilateral()
		axes := held[quad[0]] & held[quad[1]] & held[quad[2]] & held[quad[3]]
		if axes == 0 {
			continue
		}
		t.integrate(f, func(point vec.V, weights [4]float64, _ vec.V) {
			var displacement vec.V
			for corner, grid := range quad {
				for axis, value := range moved[grid] {
					if axes.Has(axis) {
						displacement[axis] += weights[corner] * value
					}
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
