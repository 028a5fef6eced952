package voxel

import (
	"math"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Geometry remembers the exact shapes of the regions that a problem was built with. Results store it, and the part is
// cut, held and loaded by it. Where it is zero, or no longer agrees with the voxels, the voxels stand for themselves.
type Geometry = cad.Handle

// shapeOf knows this package's regions.
func shapeOf(region Region) (shape cad.Shape, known bool) {
	switch r := region.(type) {
	case Box:
		// Infinite sides, as a half-space has, could not be stored.
		const far = 1e300
		lo := vec.Max(vec.Min(r[0], r[1]), Vector{-far, -far, -far})
		hi := vec.Min(vec.Max(r[0], r[1]), Vector{far, far, far})
		shape.Box = &cad.Box{lo, hi}
	case Sphere:
		shape.Sphere = &cad.Sphere{Centre: r.Centre, Radius: r.Radius}
	case Cylinder:
		shape.Cylinder = &cad.Cylinder{From: r.From, To: r.To, Radius: r.Radius}
	case *Mesh:
		shape.Mesh = r.mesh
	case Widened:
		shape, _ = shapeOf(r.Region)
		shape.Margin += r.Margin
	case Snapped:
		return shapeOf(Widened(r))
	}
	return shape, shape.Valid()
}

// noteStep records a change of the roles, unless a region is of a kind that cannot be stored.
func (p *Problem) noteStep(action cad.Action, regions ...Region) {
	step := cad.Step{Action: action}
	for _, region := range regions {
		shape, known := shapeOf(region)
		if !known {
			return
		}
		step.Shapes = append(step.Shapes, p.Grid.withBody(shape))
	}
	model := cad.Of(p.Geometry)
	model.Steps = append(model.Steps, step)
	p.Geometry = model.Handle()
}

// withBody takes a flat box through the voxels' centres for a choice of those voxels: it was written to pick them,
// and is not the drawing of a body.
func (g Grid) withBody(shape cad.Shape) cad.Shape {
	if shape.Box == nil {
		return shape
	}
	box := shape.Box.Grown(Vector{shape.Margin, shape.Margin, shape.Margin})
	for axis, edge := range g.Edges {
		first := math.Ceil((box[0][axis]-g.tolerance()-g.Origin[axis])/edge - 0.5)
		last := math.Floor((box[1][axis]+g.tolerance()-g.Origin[axis])/edge - 0.5)
		if isFlat := box[1][axis]-box[0][axis] < edge/4; isFlat && first <= last {
			box[0][axis] = g.Origin[axis] + first*edge
			box[1][axis] = g.Origin[axis] + (last+1)*edge
		}
	}
	return cad.Shape{Box: &box}
}

func (p *Problem) noteSupport(region Region, axes Axes) {
	if shape, known := shapeOf(region); known {
		model := cad.Of(p.Geometry)
		model.Supports = append(model.Supports, cad.Support{Shape: shape, Axes: uint8(axes)})
		p.Geometry = model.Handle()
	}
}

// noteLoad records the region behind a case's forces from the first on.
func (c *LoadCase) noteLoad(kind cad.LoadKind, region Region, value Vector, first int) {
	shape, known := shapeOf(region)
	if !known || first == len(c.Forces) {
		return
	}
	load := cad.Load{Kind: kind, Shape: shape, Value: value, First: first, Count: len(c.Forces) - first}
	for _, f := range c.Forces[first:] {
		load.Size += vec.Norm(f.Value)
	}
	model := cad.Of(c.Geometry)
	model.Loads = append(model.Loads, load)
	c.Geometry = model.Handle()
}

// noteAdded records the regions of another case, whose forces are about to be added.
func (c *LoadCase) noteAdded(other LoadCase, factor float64) {
	model := cad.Of(c.Geometry)
	for _, load := range cad.Of(other.Geometry).Loads {
		load.First += len(c.Forces)
		load.Value = vec.Scale(load.Value, factor)
		load.Size *= math.Abs(factor)
		model.Loads = append(model.Loads, load)
	}
	c.Geometry = model.Handle()
}
