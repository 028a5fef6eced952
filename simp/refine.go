package simp

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/run/binarise"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// RefineOptions configures Refine.
type RefineOptions struct {
	// Solves is the most that are spent. One solve covers all load cases.
	Solves int
	// Volume is the budget, as a share of the grid. The default is BudgetFor the start.
	Volume float64
	// Element is that of the solves.
	Element fem.Element
	// Device solves problems with gravity, spin or prescribed displacements. Others take quicker steps on the processor.
	Device tensor.Device
}

// BudgetFor is the share of the grid that a design may fill when it is refined: its problem's budget, or else its own volume
// when binarised. For a design that has no density, or fills no free voxel, it is the solid voxels and 30% of the free ones.
func BudgetFor(d voxel.Design) float64 {
	p := d.Problem
	switch {
	case p.Budget > 0:
		return p.Budget
	case isEmpty(d):
		return p.Share(voxel.Solid) + defaultShare*p.Share(voxel.Free)
	}
	return d.Binary().VolumeFraction()
}

// isEmpty reports whether binarising leaves nothing on the free voxels.
func isEmpty(d voxel.Design) bool {
	for v, density := range d.Density {
		if density > 0.5 && d.Problem.Roles[v] == voxel.Free {
			return false
		}
	}
	return true
}

// Refine stiffens a design by a few steps of optimality criteria, and returns it binary and within its budget, with the
// number of solves that it took. A start without a density gives cold SIMP, with its continuation compressed into those solves.
func Refine(ctx context.Context, start voxel.Design, options RefineOptions) (refined voxel.Design, solves int, err error) {
	defer backend.Recover(&err)
	if options.Solves < 1 || options.Solves > MaxIterations {
		return start, 0, fmt.Errorf("the solves are %d; they must be between 1 and %d", options.Solves, MaxIterations)
	}
	if err := start.Problem.Validate(); err != nil {
		return start, 0, err
	}
	if start.Density != nil {
		if err := start.Validate(); err != nil {
			return start, 0, err
		}
		start.Density = slices.Clone(start.Density)
		start.Enforce()
	}
	plain := Options{Volume: cmp.Or(options.Volume, BudgetFor(start)), Iterations: options.Solves, Solver: fem.Options{Element: options.Element}}
	if err := plain.Validate(); err != nil {
		return start, 0, err
	}
	plan := sprintFor(start, options.Solves)
	if plain.withDefaults().isPackable(start) {
		return plan.run(ctx, start, plain)
	}
	plain.Device = options.Device
	plain.StartSharpness = max(1, plan.sharpness.first)
	results, err := RunBatch(ctx, []voxel.Design{start}, plain)
	if err != nil {
		return start, 0, err
	}
	return binarise.Within(results[0].Design, plain.Volume), len(results[0].History), nil
}
