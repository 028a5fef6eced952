package simp

import (
	"errors"
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

const (
	// defaultShare is the share of the free voxels that is filled where no budget is given.
	defaultShare = 0.3
	// budgetRounding is the relative error that a budget may get from a change of units.
	budgetRounding = 1e-12
)

func (o Options) hasBudget() bool { return o.Volume > 0 || o.VolumeOfSpace > 0 || o.Mass > 0 }

func (o Options) validateBudget() error {
	switch {
	case !(o.Volume >= 0 && o.Volume <= 1):
		return fmt.Errorf("the volume is %v; it must be a share of the grid, above 0 and at most 1", o.Volume)
	case !(o.VolumeOfSpace >= 0 && o.VolumeOfSpace <= 1):
		return fmt.Errorf("the volume of space is %v; it must be a share of the design space, above 0 and at most 1", o.VolumeOfSpace)
	case o.Mass < 0 || !vec.Finite(o.Mass):
		return fmt.Errorf("the mass is %v; it must be finite and above 0", o.Mass)
	case o.Volume > 0 && o.VolumeOfSpace > 0, o.Mass > 0 && o.Volume+o.VolumeOfSpace > 0:
		return errors.New("the budget is given more than once; keep one of volume, volume_of_space and mass")
	}
	return nil
}

// A givenBudget is a budget in the user's own terms.
type givenBudget struct {
	// key is its name in [optimize].
	key string
	// ofGrid is what a full grid amounts to in the units of amount.
	amount, ofGrid float64
}

func (o Options) givenBudget(p *voxel.Problem) givenBudget {
	switch {
	case o.VolumeOfSpace > 0:
		return givenBudget{key: "volume_of_space", amount: o.VolumeOfSpace, ofGrid: 1 / spaceShare(p)}
	case o.Mass > 0:
		return givenBudget{key: "mass", amount: o.Mass, ofGrid: p.Material.Density * p.Grid.VoxelVolume() * float64(p.Grid.Voxels())}
	}
	return givenBudget{key: "volume", amount: o.Volume, ofGrid: 1}
}

// share is the budget as a share of the grid.
func (b givenBudget) share() float64 { return b.amount / b.ofGrid }

func spaceShare(p *voxel.Problem) float64 { return p.Share(voxel.Solid) + p.Share(voxel.Free) }

// budget is a problem's budget as a share of the grid, or 0 for none.
func (o Options) budget(p *voxel.Problem) (float64, error) {
	o = o.For(p)
	solid := p.Share(voxel.Solid)
	given := o.givenBudget(p)
	switch {
	case o.WorstCase && hasDisplacement(p):
		return 0, errors.New("the worst case is not defined where displacements are prescribed; optimize the sum of the cases")
	case !o.hasBudget() && o.Objective != nil && o.Method != OC:
		return 0, nil
	case !o.hasBudget():
		return solid + defaultShare*p.Share(voxel.Free), nil
	}
	if err := given.check(p); err != nil {
		return 0, err
	}
	return min(max(given.share(), solid), spaceShare(p)), nil
}

func (b givenBudget) check(p *voxel.Problem) error {
	solid := p.Share(voxel.Solid)
	switch {
	case b.ofGrid == 0:
		return errors.New("a budget of mass needs the material's density")
	case b.share() < solid*(1-budgetRounding):
		return fmt.Errorf("a %s of %g is less than the solid voxels alone; the least feasible budget is %.6g",
			b.key, b.amount, roundUp(solid*b.ofGrid))
	}
	return nil
}

// roundUp keeps six digits of a positive number.
func roundUp(value float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(value))-5)
	return math.Ceil(value*(1-budgetRounding)/unit) * unit
}

func (o Options) budgetWarnings(p *voxel.Problem) []string {
	given := o.givenBudget(p)
	if given.ofGrid == 0 || !(given.share() > spaceShare(p)*(1+budgetRounding)) {
		return nil
	}
	return []string{fmt.Sprintf("a %s of %g is more than the whole design space, which has %.6g, so it limits nothing; "+
		"volume_of_space gives the budget as a share of that space", given.key, given.amount, spaceShare(p)*given.ofGrid)}
}
