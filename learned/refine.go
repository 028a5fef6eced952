package learned

import (
	"errors"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// improve spends so many solves on a start, and returns a binary design.
//
// Binarising can cut members that are about a voxel thick, which no solve of a grey design shows. So a thin start is binarised
// first, the last solve goes to the binarised result, and the stiffer of the two is returned.
func (c *course) improve(start voxel.Design, solves int) (voxel.Design, error) {
	const leastSafeThickness = 2
	c.own.roughness = refiningRoughness
	isThin := meanThickness(start.Binary()) < leastSafeThickness
	if isThin {
		_, binary, err := finish(start.Problem, slices.Clone(start.Density), c.budget)
		if err != nil || solves == 1 {
			return binary, err
		}
		start = binary
		solves--
	}
	seen, steps, err := c.lookAtStart(start.Density, solves)
	if err != nil {
		return start, err
	}
	opening := c.last
	refined, err := c.refine(seen, steps)
	if err != nil {
		return start, err
	}
	_, binary, err := finish(start.Problem, c.safest(refined), c.budget)
	if err != nil || !isThin {
		return binary, err
	}
	closing, err := c.own.solve(c.ctx, binary.Density, crisp.penalty)
	if errors.Is(err, fem.ErrNotConverged) || err == nil && closing.compliance > opening.compliance {
		return start, nil
	}
	return binary, err
}

// meanThickness is that of a square bar with a binary design's ratio of volume to surface, in voxels. It is NaN for no material.
func meanThickness(binary voxel.Design) float64 {
	grid, dimensions := binary.Problem.Grid, dimensionsOf(binary.Problem)
	var volume, surface float64
	for v, filled := range binary.Density {
		if filled == 0 {
			continue
		}
		volume++
		for face := range 2 * dimensions {
			at := grid.VoxelAt(v)
			at[face/2] += 2*(face%2) - 1
			if !lattice.Inside(grid.Shape, at) || binary.Density[grid.Voxel(at)] == 0 {
				surface++
			}
		}
	}
	return float64(2*(dimensions-1)) * volume / surface
}

// lookAtStart solves the design that a refinement starts from, and returns the solves that are left for steps.
//
// Where a member just misses a support or a joint, the rest bends, and steps would thicken that and drop the idle member. A
// second solve that bridges small gaps shows the layout as it was meant.
func (c *course) lookAtStart(density []float64, solves int) (seen *tensor.Tensor, steps int, err error) {
	const soundEvenness, leastSolves = 0.7, 3
	seen, err = c.look(c.own, density, crisp)
	if err != nil || solves < leastSolves || c.own.evenness(c.last) >= soundEvenness {
		return seen, solves, err
	}
	tensor.Release(seen)
	bridged := c.own.prepare(density, crisp.penalty)
	c.own.bridge(bridged)
	if err := c.own.complete(c.ctx, bridged); err != nil {
		return nil, 0, err
	}
	return c.own.observe(bridged), solves - 1, nil
}

// safest takes the design of a refinement's last step, which no solve has followed.
func (c *course) safest(design projection) []float64 {
	// A trial this much softer than an earlier one has lost a member, which further steps seldom bring back.
	const setback = 1.2
	if c.last.compliance > setback*c.best.compliance {
		return slices.Clone(c.best.density)
	}
	// A trace of the design before it keeps the last step from cutting one.
	const trace = 0.3
	for v, density := range c.last.density {
		design.density[v] = max(design.density[v], trace*density)
	}
	return design.density
}
