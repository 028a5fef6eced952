package train

import (
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/voxel"
)

// squeezed leaves out axes of size 1, which do not change the order of the values.
func squeezed(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(side int) bool { return side == 1 })
}

// checkShape refuses any other order of the axes, since on a grid with two equal sides it could only be guessed.
func checkShape(shape []int, grid voxel.Grid) error {
	got, want := squeezed(shape), squeezed(grid.Shape[:])
	advice := ""
	switch {
	case slices.Equal(got, want):
		return nil
	case slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))):
		advice = "; transpose it so that its axes are x, y, z"
	case slices.Equal(got, []int{grid.Voxels()}):
		advice = "; reshape it so that its axes are x, y, z"
	case len(got) == len(want)+1 && slices.Equal(got[1:], want):
		advice = "; keep one channel or, if this is a stack of designs, name the file itself"
	}
	return fmt.Errorf("the design has shape %v, but the problem has %v%s", shape, grid.Shape, advice)
}

// checkStack wants so many designs along the first axis.
func checkStack(shape []int, designs int) error {
	if len(shape) > 1 && shape[0] == designs {
		return nil
	}
	return fmt.Errorf("the array has shape %v, but a stack needs a design for each of %d ids along its first axis; "+
		"for some of the samples, save an .npz with the arrays density and ids", shape, designs)
}

// overshoot is how far a density may lie outside 0 to 1, as after an interpolation or in half precision.
const overshoot = 1e-3

// tidyDensities enforces the problem's void and solid voxels, and refuses values that are no densities.
func tidyDensities(d voxel.Design) error {
	// People mark what is outside the design space with anything, NaN included.
	d.Enforce()
	least, most := slices.Min(d.Density), slices.Max(d.Density)
	switch {
	case math.IsNaN(least):
		return d.Validate()
	case least >= 0 && most == math.MaxUint8:
		return fmt.Errorf("the values reach %v, as in an image; divide them by that to get densities from 0 to 1", most)
	case least < -overshoot || most > 1+overshoot:
		return fmt.Errorf("the values go from %.3g to %.3g, but densities go from 0 to 1; if they are logits, save their sigmoid", least, most)
	}
	for v, density := range d.Density {
		d.Density[v] = min(max(density, 0), 1)
	}
	return nil
}
