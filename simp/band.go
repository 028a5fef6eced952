package simp

import (
	"slices"

	"github.com/voxtop/voxtop/criteria"
)

// MMA bends its approximation of each side of a limit inward. Where a min and a max are close, the two leave no room
// for a step, and the design stays as it began. So the side that does not bind stands back, for one step at a time.
// Results are judged against both sides as they were given.
const (
	// narrowBand is the distance between two sides, as a share of their value, below which one stands back.
	narrowBand = 0.02
	// standBack is how far it does, as such a share.
	standBack = 0.1
)

// opposes reports whether two limits are the close sides of one value, be they of one constraint or of two.
func (l limit) opposes(other limit) bool {
	excess, _ := l.excess(other.bound)
	sameValue := l.name == other.name && slices.Equal(l.weights, other.weights)
	return sameValue && l.sign != other.sign && excess <= 0 && excess > -narrowBand
}

// makeRoom sets how far each limit stands back in the step that starts from a design.
func (p *program) makeRoom(designs *criteria.Designs) error {
	if p.Method != MMA && p.Method != GCMMA {
		return nil
	}
	for i, l := range p.limits {
		other := slices.IndexFunc(p.limits, l.opposes)
		if other < 0 {
			p.limits[i].room = p.lateRoom(l)
			continue
		}
		value, err := l.value(designs, p.x)
		if err != nil {
			return err
		}
		p.limits[i].room = standBack
		if p.binds(i, other, p.corrections[i]*value.Item()) {
			p.limits[i].room = 0
		}
	}
	return nil
}

// A peak that hops from voxel to voxel can keep every design just beyond its limit. So once the share lateFrom of a run has
// passed without a design that it could return, its steps aim inside, by up to deepestAim at its end.
const (
	lateFrom   = 0.8
	deepestAim = 0.05
)

func (p *program) lateRoom(l limit) float64 {
	lateness := (float64(p.iteration)/float64(p.Iterations) - lateFrom) / (1 - lateFrom)
	if lateness <= 0 || !l.isBroken || l.constraint == theBudget || p.bestObjective < noBest || p.calibration != nil {
		return 0
	}
	return -deepestAim * lateness
}

// binds reports whether limit i held the last step back more than the other side did or, if neither did, is nearer.
func (p *program) binds(i, other int, value float64) bool {
	if multipliers := p.Multipliers(); multipliers != nil && multipliers[i] != multipliers[other] {
		return multipliers[i] > multipliers[other]
	}
	middle := (p.limits[i].bound + p.limits[other].bound) / 2
	return (value >= middle) == (p.limits[i].sign > 0)
}
