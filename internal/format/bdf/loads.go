package bdf

import (
	"cmp"
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// The fields of LOAD.
const (
	loadScale     = 1 // S, the factor of the whole
	loadFirstPair = 2 // S1 and L1: each set follows its own factor
)

// addSet adds a multiple of a load set to a case, and its SPCD cards to moved. A nested set is one that LOAD names.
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
			t.addCombination(c, to, moved, factor)
		}
		to.Add(part, factor)
		if c.err != nil {
			return c.err
		}
	}
	return nil
}

// addCombination adds a LOAD card, which is S·Σ Si·Li.
func (t *target) addCombination(c *card, to *voxel.LoadCase, moved map[int]vec.V, factor float64) {
	for i := loadFirstPair; i < len(c.fields); i += 2 {
		if c.text(i) == "" && c.text(i+1) == "" {
			continue
		}
		set := selection{c.place, c.id(i + 1)}
		err := t.addSet(to, moved, set, factor*c.real(loadScale, 1)*c.real(i, 1), true)
		c.err = cmp.Or(c.err, err)
		if c.err != nil {
			return
		}
	}
}

func (t *target) addCard(c *card, to *voxel.LoadCase) {
	switch c.name {
	case "FORCE":
		at, force := t.readPointLoad(c)
		t.addForce(c, to, at, force)
	case "MOMENT":
		at, moment := t.readPointLoad(c)
		t.addMoment(c, to, at, moment)
	case "GRAV":
		const systemID, scale, direction = 1, 2, 3
		to.Gravity = vec.Scale(t.fixedDirection(c, systemID, direction), c.real(scale, 0))
	case "RFORCE":
		to.Spins = []voxel.Spin{t.readRFORCE(c)}
	case "PLOAD2":
		t.addPLOAD2(c, to)
	case "PLOAD4":
		t.addPLOAD4(c, to)
	default:
		c.fail("this load is not supported")
	}
	if to.HasBodyLoad() && t.problem.Material.Density == 0 {
		c.fail("the material has no density")
	}
}

// readPointLoad reads FORCE or MOMENT, whose direction is not normalised.
func (t *target) readPointLoad(c *card) (at, value vec.V) {
	const grid, systemID, scale, direction = 1, 2, 3, 4
	at = t.point(c, c.id(grid))
	return at, vec.Scale(t.system(c, systemID).direction(c.vector(direction), at), c.real(scale, 0))
}

// fixedDirection reads a vector that is the same everywhere, and so needs a rectangular system.
func (t *target) fixedDirection(c *card, systemField, vectorField int) vec.V {
	s := t.system(c, systemField)
	if s.kind != rectangular {
		c.fail("its coordinate system must be rectangular")
	}
	return s.direction(c.vector(vectorField), vec.V{})
}

// readRFORCE reads ω = 2π·A·R and α = 2π·RACC·R, since the card counts in revolutions. The force of RACC is along the
// acceleration, not against it as inertia is; a Spin has the same sign.
func (t *target) readRFORCE(c *card) voxel.Spin {
	const grid, systemID, speed, direction, acceleration = 1, 2, 3, 4, 8
	axis := vec.Scale(t.fixedDirection(c, systemID, direction), 2*math.Pi)
	spin := voxel.Spin{Velocity: vec.Scale(axis, c.real(speed, 0)), Acceleration: vec.Scale(axis, c.real(acceleration, 0))}
	if c.integer(grid) != 0 {
		spin.Origin = t.point(c, c.id(grid))
	}
	return spin
}
