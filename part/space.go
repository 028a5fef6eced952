package part

import (
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// A space is where a problem allows material, and where it demands it: its exact shapes, and the boxes of the void and
// solid voxels that those do not account for.
type space struct {
	problem *voxel.Problem
	// model has all the steps, and keeps those that decide what is always solid.
	model, keeps cad.Model
	bounds       cad.Box
	// reach is the distance from a voxel's centre to its corners.
	reach float64
	// fillet is the width over which the design blends into an exact solid region. The field tells no larger distance.
	fillet float64
	// allowed and kept are the depths at the voxels' centres in the model's design space and in its solid.
	allowed, kept []float64
	// voids and solids mark the voxels that stand for themselves. Each is nil if there are none.
	voids, solids []bool
}

func newSpace(p *voxel.Problem) *space {
	g := p.Grid
	s := &space{problem: p, model: cad.Model{Steps: cad.Of(p.Geometry).Steps}, bounds: cad.Box{g.Origin, pointAt(g, asVector(g.Shape))}}
	diagonal := g.Edges
	if p.IsPlane() {
		diagonal[2] = 0
	}
	s.reach = vec.Norm(diagonal) / 2
	s.fillet = 0.75 * slices.Min(g.Edges[:])
	s.measure()
	if s.isStale() {
		s.model = cad.Model{}
		s.measure()
	}
	s.keeps.Steps = slices.DeleteFunc(slices.Clone(s.model.Steps), func(step cad.Step) bool {
		return step.Action == cad.Confine || step.Action == cad.Cut
	})
	s.includeOverhang()
	s.voids = s.mark(func(v int) bool { return p.Roles[v] == voxel.Void && s.allowed[v] > s.tolerance() })
	// Among exact shapes, such solid voxels are the footing of a pressure, whose steps are no part of the drawing.
	if s.model.Empty() {
		s.solids = s.mark(func(v int) bool { return p.Roles[v] == voxel.Solid })
	}
	return s
}

// tolerance is above the one with which regions pick voxels.
func (s *space) tolerance() float64 { return 2e-3 * slices.Min(s.problem.Grid.Edges[:]) }

func (s *space) measure() {
	s.allowed = make([]float64, len(s.problem.Roles))
	s.kept = make([]float64, len(s.problem.Roles))
	each(len(s.allowed), func(v int) {
		allowed, kept := s.model.Depths(s.problem.Grid.VoxelCentre(v), 2.5*s.reach)
		s.allowed[v], s.kept[v] = allowed.Value, kept.Value
	})
}

// isStale reports whether roles were changed by hand against the shapes.
func (s *space) isStale() bool {
	for v, role := range s.problem.Roles {
		if role != voxel.Void && s.allowed[v] < -s.tolerance() || role == voxel.Free && s.kept[v] > s.tolerance() {
			return true
		}
	}
	return false
}

// includeOverhang extends the bounds to a mesh that the grid was laid over. Its count of voxels was rounded, so the mesh
// may stick out by up to half of one.
func (s *space) includeOverhang() {
	if s.model.Empty() {
		return
	}
	first := s.model.Steps[0]
	if first.Action != cad.Confine || len(first.Shapes) != 1 || first.Shapes[0].Mesh == nil {
		return
	}
	outline, g := first.Shapes[0].Bounds(), s.problem.Grid
	for axis := range activeAxes(s.problem) {
		if outline[0] == g.Origin && outline[1][axis] <= s.bounds[1][axis]+g.Edges[axis]/2 {
			s.bounds[1][axis] = max(s.bounds[1][axis], outline[1][axis])
		}
	}
}

func (s *space) mark(is func(v int) bool) (marks []bool) {
	for v := range s.problem.Roles {
		if is(v) {
			if marks == nil {
				marks = make([]bool, len(s.problem.Roles))
			}
			marks[v] = true
		}
	}
	return marks
}

// keptDepth is a point's depth in the exact solid regions.
func (s *space) keptDepth(p vec.V) cad.Depth {
	d, slack := s.fromCentre(s.kept, p)
	if math.Abs(d.Value) <= slack+s.fillet {
		_, d = s.exactDepths(s.keeps, p)
	}
	return d
}

// cut takes a point's depth in some solid to that in what the design space leaves of it.
func (s *space) cut(d cad.Depth, p vec.V) cad.Depth {
	allowed, slack := s.fromCentre(s.allowed, p)
	switch {
	case allowed.Value < -slack:
		return allowed
	case allowed.Value <= slack:
		allowed, _ = s.exactDepths(s.model, p)
		d = cad.Intersection(d, allowed)
	}
	d = cad.Intersection(d, s.bounds.Depth(p))
	if s.voids != nil {
		d = cad.Intersection(d, boxesDepth(s.problem.Grid, s.voids, p).Negated())
	}
	return d
}

func (s *space) allows(p vec.V) bool { return s.cut(cad.Depth{Value: s.reach}, p).Value > 0 }

// fromCentre returns the depth at the centre of the nearest voxel, and a bound on how much that at the point can differ.
func (s *space) fromCentre(depths []float64, p vec.V) (d cad.Depth, slack float64) {
	g := s.problem.Grid
	at := floor(inVoxels(g, p), 0)
	for axis, n := range g.Shape {
		at[axis] = min(max(at[axis], 0), n-1)
	}
	offset := vec.Sub(p, pointAt(g, vec.Add(asVector(at), vec.V{0.5, 0.5, 0.5})))
	if s.problem.IsPlane() {
		offset[2] = 0
	}
	// With some to spare, a point on a surface always gets its exact depth.
	return cad.Depth{Value: depths[g.Voxel(at)]}, vec.Norm(offset) + s.reach/20
}

func (s *space) exactDepths(model cad.Model, p vec.V) (allowed, kept cad.Depth) {
	if !s.problem.IsPlane() {
		return model.Depths(p, s.reach)
	}
	// A plane problem is what the shapes leave of its middle plane.
	p[2] = s.problem.Grid.VoxelCentre(0)[2]
	allowed, kept = model.Depths(p, s.reach)
	allowed.Inward[2], kept.Inward[2] = 0, 0
	return allowed, kept
}

// boxesDepth is the depth in the union of the marked voxels. It is exact near their surface.
func boxesDepth(g voxel.Grid, marked []bool, p vec.V) cad.Depth {
	place := inVoxels(g, p)
	at := floor(place, 0)
	voxels := around(g.Shape, at)
	inside := marked[voxels[centre]]
	// gaps has, per axis, the distances to the lower neighbour, to the voxel itself, and to the upper neighbour.
	var gaps [3][3]float64
	for axis, x := range place {
		gaps[axis] = [3]float64{x - float64(at[axis]), 0, float64(at[axis]+1) - x}
	}
	depth := cad.Depth{Value: 1}
	for i, v := range voxels {
		if marked[v] == inside {
			continue
		}
		step, distance, across := &blockSteps[i], -1.0, 0
		for axis, offset := range step {
			if offset != 0 && gaps[axis][offset+1] > distance {
				distance, across = gaps[axis][offset+1], axis
			}
		}
		if distance < depth.Value {
			depth = cad.Depth{Value: distance, Inward: vec.Scale(vec.Axis(across), float64(-step[across]))}
		}
	}
	if !inside {
		depth = depth.Negated()
	}
	return toLength(g, depth)
}

// toLength converts a depth that counts in voxels to one that is about as large as those of the exact shapes.
func toLength(g voxel.Grid, d cad.Depth) cad.Depth {
	unit := min(g.Edges[0], g.Edges[1], g.Edges[2])
	d.Value *= unit
	for axis, edge := range g.Edges {
		d.Inward[axis] *= unit / edge
	}
	return d
}
