package simp

import (
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A calibration makes the limits hold for the part, and not just for the grey voxels.
//
// Once the layout has formed, the part is checked every few iterations. Each limit is then tightened by as much as the part
// did worse than the voxels; for the relaxed stress that is done place by place, so that one notch does not thicken every
// member. The result is the best design whose part has met the limits. While there is none, the run goes into overtime.
type calibration struct {
	// local multiplies each voxel's relaxed stress.
	local *tensor.Tensor
	// margins multiply each limit's value.
	margins []float64
	// bestExcess is how far the best design's part is beyond its limits: 0 if it meets them, and noBest without one.
	bestExcess float64
	// bestSharpness is that design's, or 0.
	bestSharpness float64
}

const (
	// checksFrom is the share of a run after which its layout has formed, but can still change.
	checksFrom = 0.3
	// checksPerRun sets the distance between two checks, which is at least shortestRound iterations: a design needs that
	// many to follow.
	checksPerRun  = 20
	shortestRound = 6
	// overtimeRounds is the most that are added.
	overtimeRounds = 10
	// aim is how far inside its limits the run steers the part, which scatters about that. Each round of overtime adds as much.
	aim = 0.015
	// mostMargin ends the chase of a stress that no design can lower, such as one at a sharp corner of a solid region.
	mostMargin = 3.0
	// mostTightening bounds a round's rise of a whole limit's margin. A large gap is one thin member's, which a little mends.
	mostTightening = 1.15
	// telling is the share of the limit from which on a stress says something about the ratio of part to voxels.
	telling = 0.6
	// A local margin rises at once. It falls by the share forgetting of the way in a round, and by fading where nothing is
	// known: faster, and the notch that it has removed comes back.
	forgetting = 0.3
	fading     = 0.15
	// greyExcess ranks a design that is not yet sharp, but whose part meets the limits, next to a sharp one that does.
	greyExcess = 1e-9
)

// isCalibrated reports whether a limit can be tightened. The two sides of a band cannot both be.
func (l limit) isCalibrated(constraints []Constraint, p *voxel.Problem) bool {
	if l.constraint == theBudget || !(l.bound > 0) {
		return false
	}
	c := constraints[l.constraint]
	if _, _, isStress := stressUnit(c.Criterion, p); isStress {
		return l.sign > 0
	}
	return isResponse(c.Criterion) && (c.Min == nil || c.Max == nil)
}

// newCalibration returns nil if there is nothing to calibrate. It changes the measures of the limits on relaxed stress.
func (p *program) newCalibration() *calibration {
	problem := p.results[0].Problem
	if !p.Verify || !slices.ContainsFunc(p.limits, func(l limit) bool { return l.isCalibrated(p.Constraints, problem) }) {
		return nil
	}
	c := &calibration{
		local:   p.batch.Density(slices.Repeat([]float64{1}, len(problem.Roles))),
		margins: slices.Repeat([]float64{1}, len(p.limits)), bestExcess: noBest,
	}
	for i, l := range p.limits {
		if stress, isRelaxed := l.criterion.(criteria.RelaxedStress); isRelaxed && l.isCalibrated(p.Constraints, problem) {
			p.limits[i].value = measureOf(c.weighted(stress)).value
			p.limits[i].calibrated = c.weighted(stress.Exact().(criteria.RelaxedStress))
		}
	}
	return c
}

func (c *calibration) weighted(stress criteria.RelaxedStress) criteria.Criterion {
	return criteria.Func(stress.Info(), func(d *criteria.Designs) (*tensor.Tensor, error) { return stress.Weighted(d, c.local) })
}

// tightened is what the optimizer is to take for the exact value of limit i. Without a calibration, it is that value.
func (c *calibration) tightened(i int, l limit, exact float64, designs *criteria.Designs) (float64, error) {
	if c == nil {
		return exact, nil
	}
	if l.calibrated != nil {
		value, err := designs.Evaluate(l.calibrated)
		if err != nil {
			return 0, err
		}
		exact = value.Item()
	}
	return c.margins[i] * exact, nil
}

func (p *program) roundLength() int { return max(shortestRound, p.Iterations/checksPerRun) }

// checkIsDue counts back from the last step, so that this gets a check.
func (p *program) checkIsDue() bool {
	if p.calibration == nil || (p.Iterations-1-p.iteration)%p.roundLength() != 0 {
		return false
	}
	isLocal := func(l limit) bool { return l.calibrated != nil }
	return float64(p.iteration) >= checksFrom*float64(p.Iterations) && (p.isNearlySharp() || slices.ContainsFunc(p.limits, isLocal))
}

// isNearlySharp reports whether the part is the design. Before, it lacks members that are still grey, and its stiffness says nothing.
func (p *program) isNearlySharp() bool {
	return 2*p.sharpness(p.iteration) >= p.sharpness(p.Iterations)
}

// calibrate checks the part of the design that the run would return now, and returns how far it is beyond its limits: 0 if it
// meets them, and infinity if it cannot be judged.
func (p *program) calibrate(designs *criteria.Designs) (excess float64, err error) {
	returned, release, err := p.returned(designs)
	if err != nil {
		return 0, err
	}
	defer release()
	design := p.tidied(voxel.Design{Problem: p.results[0].Problem, Density: p.nominalDensity()})
	check, err := checkPart(p.ctx, design, p.Constraints, p.partOptions())
	if errors.Is(err, fem.ErrNotConverged) || err == nil && check.stress == nil {
		return math.Inf(1), nil
	} else if err != nil {
		return 0, err
	}
	inside := 1 + aim*float64(1+p.overtime/p.roundLength())
	for i, l := range p.limits {
		if !l.isCalibrated(p.Constraints, design.Problem) || math.IsNaN(check.values[l.constraint]) {
			continue
		}
		onPart := check.values[l.constraint]
		beyond, _ := l.excess(onPart)
		excess = max(excess, beyond)
		if stress, isRelaxed := l.criterion.(criteria.RelaxedStress); isRelaxed {
			p.calibration.margins[i] = inside
			err = p.calibration.learnLocally(returned, stress, check.stress, l.bound)
		} else if p.isNearlySharp() {
			err = p.calibration.learnMargin(i, l, returned, onPart*math.Pow(inside, l.sign))
		}
		if err != nil {
			return 0, err
		}
	}
	if check.verdict.Pieces > 1 {
		excess = max(excess, slack)
	}
	return excess, nil
}

func (p *program) nominalDensity() []float64 {
	variables := p.x.Detached()
	defer variables.Free()
	return raw.Read(tensor.Clamp(p.projectAt(p.field.Filtered(variables), nominal), 0, 1))
}

// learnMargin never eases a limit: it holds for the voxels too.
func (c *calibration) learnMargin(i int, l limit, designs *criteria.Designs, onPart float64) error {
	onVoxels, err := designs.Evaluate(exactOf(l.criterion))
	if err != nil {
		return err
	}
	if worse := math.Pow(onPart/onVoxels.Item(), l.sign); worse > 0 {
		before := math.Pow(c.margins[i], l.sign)
		c.margins[i] = math.Pow(min(max(worse, 1), mostMargin, mostTightening*before), l.sign)
	}
	return nil
}

// learnLocally compares the part's stress in each voxel with the largest relaxed stress around it.
func (c *calibration) learnLocally(designs *criteria.Designs, stress criteria.RelaxedStress, onPart []float64, bound float64) error {
	field, err := stress.Field(designs)
	if err != nil {
		return err
	}
	p := designs.Batch().Problems()[0]
	constant := field.Detached()
	defer constant.Free()
	onVoxels := raw.Read(tensor.Max(constant, 1))
	local := c.local.Float64s()
	wanted := make([]float64, len(onPart))
	for v, value := range onPart {
		if value == 0 || stress.Over.IsFree() && p.Roles[v] != voxel.Free {
			continue
		}
		value /= p.Material.Yield
		nearby, weighted := 0.0, 0.0
		eachNeighbour(p.Grid, v, func(other int) {
			nearby = max(nearby, onVoxels[other])
			weighted = max(weighted, local[other]*onVoxels[other])
		})
		if max(value, weighted) >= telling*bound {
			eachNeighbour(p.Grid, v, func(other int) { wanted[other] = max(wanted[other], min(value/nearby, mostMargin)) })
		}
	}
	for v, before := range local {
		if wanted[v] == 0 {
			// Nothing is known here now, and the surface may come back as another one.
			local[v] = before + fading*(1-before)
		} else {
			local[v] = max(1, wanted[v], before+forgetting*(wanted[v]-before))
		}
	}
	c.local.Set(local)
	return nil
}

// eachNeighbour visits a voxel, and the 26 around it.
func eachNeighbour(g voxel.Grid, v int, visit func(other int)) {
	at := g.VoxelAt(v)
	for i := range 27 {
		step := lattice.Position([3]int{3, 3, 3}, i)
		if other := [3]int{at[0] + step[0] - 1, at[1] + step[1] - 1, at[2] + step[2] - 1}; lattice.Inside(g.Shape, other) {
			visit(g.Voxel(other))
		}
	}
}

// keepIfBest ranks designs that meet the limits as voxels: first by their part's excess, and then by the objective. One that
// was not checked has an excess of noBest. One that is not yet sharp counts only if its part meets the limits.
func (p *program) keepIfBest(excess, objective float64) {
	sharpness := p.sharpness(p.iteration)
	if sharpness != p.sharpness(p.Iterations) {
		if excess > 0 {
			return
		}
		excess = greyExcess
	}
	c := p.calibration
	if c != nil && excess < c.bestExcess {
		c.bestExcess, p.bestObjective = excess, noBest
	}
	if c != nil && excess > c.bestExcess || !(objective < p.bestObjective) {
		return
	}
	p.bestObjective = objective
	p.best.Set(p.at)
	if c != nil {
		c.bestSharpness = sharpness
	}
}

// extendIfNeeded adds a round after the last check, if a part could be judged, but none has met the limits.
func (p *program) extendIfNeeded(excess float64) {
	isLast := p.iteration == p.last()-1
	if isLast && p.calibration.bestExcess > 0 && excess < mostMargin && p.overtime < overtimeRounds*p.roundLength() {
		p.overtime += p.roundLength()
	}
}
