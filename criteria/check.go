package criteria

import (
	"errors"

	"github.com/voxtop/voxtop/voxel"
)

var errNoDensity = errors.New("the mass needs the material's density; volume_fraction does not")

// demanding is a built-in criterion that not every problem suits.
type demanding interface{ needs(p *voxel.Problem) error }

// Check reports, without a solve, a built-in criterion's unknown choice, or what it needs that a problem lacks.
func Check(c Criterion, p *voxel.Problem) error {
	if err := checkChoices(c); err != nil {
		return err
	}
	for _, leaf := range leaves(c) {
		_, isBuiltin := builtin(leaf)
		if leaf, ok := leaf.(demanding); ok && isBuiltin {
			if err := leaf.needs(p); err != nil {
				return err
			}
		}
	}
	return nil
}

// suit checks a criterion against each problem.
func (d *Designs) suit(c demanding) error {
	for _, p := range d.batch.Problems() {
		if err := c.needs(p); err != nil {
			return err
		}
	}
	return nil
}

func needsYield(p *voxel.Problem) error {
	if p.Material.Yield == 0 {
		return ErrNoYield
	}
	return nil
}

func (RelaxedStress) needs(p *voxel.Problem) error    { return needsYield(p) }
func (StressConstraint) needs(p *voxel.Problem) error { return needsYield(p) }

func (c MaxStress) needs(p *voxel.Problem) error {
	if c.Absolute {
		return nil
	}
	return needsYield(p)
}

func (Mass) needs(p *voxel.Problem) error {
	if p.Material.Density == 0 {
		return errNoDensity
	}
	return nil
}

func (c Deflection) needs(p *voxel.Problem) error {
	_, err := c.nodes(p)
	return err
}
