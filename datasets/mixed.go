package datasets

import (
	"fmt"
	"math/rand/v2"

	"github.com/voxtop/voxtop/voxel"
)

// A problem of the family Mixed is drawn in stages, and a stage that leads nowhere is drawn again:
//
//	shape → plan (budget, counts, first kind of support) → space (holes) → layout (supports, then loads)
//
// The later stages are tried many times for one plan, so that the plans stay about as frequent as they were asked for.
//
// Every choice is made in whole numbers, and floats only come of single products, quotients and square roots. IEEE 754
// rounds those alike everywhere, and there is no sum that a compiler could fuse with a product.
const (
	plansPerShape   = 300
	spacesPerPlan   = 6
	layoutsPerSpace = 8
	// triesPerItem is for one hole, support or load.
	triesPerItem = 12
)

// plan is what a problem must have, wherever it goes.
type plan struct {
	// budget is in thousandths of the grid.
	budget, cases, holes int
	firstSupport         SupportKind
}

// draft is a problem in the making.
type draft struct {
	dice
	plan
	kinds   []SupportKind
	problem *voxel.Problem
	// axes is 2 or 3. sides is the last node on each axis, and 0 along a plane problem's z, whose two faces move as one.
	axes  int
	sides [3]int
	// space counts the voxels that are not void.
	space    int
	supports []support
	loads    []load
	// solids become solid where they are not void, once the layout stands.
	solids []box
}

func (o MixedOptions) draw(random *rand.Rand) (*voxel.Problem, error) {
	d := &draft{dice: dice{random}, kinds: o.Supports}
	if err := d.drawGrid(pick(d.dice, o.Shapes)); err != nil {
		return nil, err
	}
	for range plansPerShape {
		d.plan = plan{
			budget: d.between(thousandths(o.LeastBudget), thousandths(o.MostBudget)),
			cases:  pick(d.dice, o.Cases), holes: pick(d.dice, o.Holes), firstSupport: pick(d.dice, o.Supports),
		}
		if d.followPlan() {
			d.finish()
			return d.problem, nil
		}
	}
	return nil, fmt.Errorf("a grid of %v is too coarse for these supports, load cases and holes at a budget of at most %v; "+
		"ask for a larger grid or budget, or for fewer of them", d.problem.Grid.Shape, o.MostBudget)
}

func (d *draft) drawGrid(shapes ShapeRange) (err error) {
	grid := voxel.Grid{Edges: voxel.Vector{generatedEdge, generatedEdge, generatedEdge}}
	for axis := range grid.Shape {
		grid.Shape[axis] = d.between(shapes.Least[axis], shapes.Most[axis])
	}
	if d.problem, err = voxel.NewProblem(grid, aluminium); err != nil {
		return err
	}
	d.axes = 3
	d.sides = grid.Shape
	if grid.Shape[2] == 1 {
		d.problem.PlaneStress = true
		d.axes = 2
		d.sides[2] = 0
	}
	return nil
}

func (d *draft) followPlan() bool {
	// A budget that nearly fills the space leaves nothing to decide.
	const mostFilledPercent = 75
	for range spacesPerPlan {
		if !d.drawSpace() || 100*d.material() > mostFilledPercent*int64(d.space) {
			continue
		}
		for range layoutsPerSpace {
			d.supports, d.loads, d.solids = nil, nil, nil
			if d.drawSupports() && d.drawLoads() && d.isResolved() {
				return true
			}
		}
	}
	return false
}

// material is the budget in voxels.
func (d *draft) material() int64 { return int64(d.budget) * int64(len(d.problem.Roles)) / thousand }

func (d *draft) longestSide() int { return max(d.sides[0], d.sides[1], d.sides[2]) }

// isResolved reports whether the budget buys the solid zones, and a rough truss of members that the default filter keeps.
// That has two members from each load to the nearest place that holds it, and one from each support to the nearest load.
func (d *draft) isResolved() bool {
	const planeSection, solidSection = 3, 8
	length := 0
	for _, l := range d.loads {
		length += 2*d.reach(l) + l.breadth()
	}
	for _, s := range d.supports {
		nearest := d.longestSide()
		for _, l := range d.loads {
			nearest = min(nearest, s.distance(l.box))
		}
		length += nearest / 2
	}
	needed := length * planeSection
	if d.axes == 3 {
		needed = length * min(solidSection, planeSection*d.sides[2])
	}
	for _, solid := range d.solids {
		needed += solid.count()
	}
	return int64(needed) <= d.material()
}

func (d *draft) finish() {
	p := d.problem
	p.Budget = float64(d.budget) / thousand
	for _, solid := range d.solids {
		for at := range solid.places() {
			if v := p.Grid.Voxel(at); p.Roles[v] == voxel.Free {
				p.Roles[v] = voxel.Solid
			}
		}
	}
	d.writeSupports()
	d.writeLoads()
}

// dice draws whole numbers.
type dice struct{ *rand.Rand }

// between includes both ends.
func (d dice) between(least, most int) int { return least + d.IntN(most-least+1) }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

// share is between two percentages of a length, and at least 1.
func (d dice) share(length, leastPercent, mostPercent int) int {
	return max(1, d.between(length*leastPercent/100, length*mostPercent/100))
}

// place is from 0 to last. As engineers do, it favours the ends and the middle.
func (d dice) place(last int) int {
	if d.chance(45) {
		return last * d.IntN(3) / 2
	}
	return d.between(0, last)
}

func pick[T any](d dice, choices []T) T { return choices[d.IntN(len(choices))] }
