package simp

import (
	"runtime/debug"
	"slices"

	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/voxel"
)

// A large run first sketches its layout on a grid of half the resolution, where a step costs an eighth.
const (
	sketchSteps = 26
	// sketchSharpness is β at the sketch's end. Its design is still grey, so that the finer grid can reshape it.
	sketchSharpness = 3.0
	// sketchPenalty is low, because a member that will be solid may be thinner than a coarse voxel.
	sketchPenalty = 2.0
	// leastSketchRadius still reaches the neighbours, and so keeps checkerboards away.
	leastSketchRadius = 1.1
	// leastSketchedMaterial, in voxels, is about where members get thick enough to be sketched.
	leastSketchedMaterial = 10_000
	// leastSketchedSide leaves a wall enough layers to bend.
	leastSketchedSide = 16
	// mostMisfit is the ratio of the two grids' compliances beyond which the sketch was of another structure. A point load
	// alone can give 2.
	mostMisfit = 2.5
)

// sketchShape returns the shape of the sketch, and whether a problem is large enough for one.
func sketchShape(p *voxel.Problem, budget float64) (shape [3]int, pays bool) {
	pays = budget*float64(p.Grid.Voxels()) >= leastSketchedMaterial
	for axis, side := range p.Grid.Shape {
		shape[axis] = (side + 1) / 2
		pays = pays && (side >= leastSketchedSide || axis == 2 && p.IsPlane())
	}
	return shape, pays
}

// startsAsUsual reports whether the user has left the start of the run alone.
func (s *stiffest) startsAsUsual() bool {
	isBlurred := s.StartSharpness == Options{}.withDefaults().StartSharpness && s.Filter.Kind != NoFilter
	return s.start.Density == nil && isBlurred && s.Sharpness >= sketchSharpness
}

// spreads reports whether a run without a sketch is to begin at its penalty. In space, the full one lumps thin walls into struts
// before they have formed, which costs a few percent.
func (s *stiffest) spreads() bool {
	return s.startsAsUsual() && slices.Min(s.start.Problem.Grid.Shape[:]) >= leastSketchedSide
}

// sketchSpace returns nil where the run does without a sketch.
func (s *stiffest) sketchSpace(space *packed.Space) *packed.Space {
	shape, pays := sketchShape(s.start.Problem, s.budgets[0])
	if !pays || !s.startsAsUsual() {
		return nil
	}
	coarse := space.Coarsened(shape)
	if coarse.HasBlurredFeatures() {
		return nil
	}
	return coarse
}

func (s *stiffest) sketchFilter() Filter {
	return Filter{Kind: s.Filter.Kind, Radius: max(s.Filter.radius()/2, leastSketchRadius)}
}

// arrive moves the sketch to the problem's own grid.
func (s *stiffest) arrive() {
	variable := s.design.Refined(s.start.Problem.Grid.Shape)
	s.close()
	s.build(s.space(), s.Filter, variable)
	s.design.Symmetrize()
}

// sketchHolds compares the first compliance on the problem's own grid with the sketch's last.
func (s *stiffest) sketchHolds(compliance float64) bool {
	ratio := compliance / s.results[0].History[s.iteration-2]
	return ratio < mostMisfit && ratio > 1/mostMisfit
}

// startOver gives up the sketch. The run then gets all its iterations again.
func (s *stiffest) startOver() {
	s.close()
	s.overtime = s.iteration - 1
	*s.pace = pace{Stage: forming, Sharpness: s.StartSharpness}
	s.build(s.space(), s.Filter, s.firstVariable())
}

// largeGrid is the number of voxels from which a collection costs little beside a step.
const largeGrid = 1 << 19

// reclaim frees what a large run is done with before it allocates more, so that its peak is not the sum of its stages.
func reclaim(p *voxel.Problem) {
	if p.Grid.Voxels() >= largeGrid {
		debug.FreeOSMemory()
	}
}
