package simp

import (
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A span is the voxels from start up to end along an axis.
type span struct{ start, end int }

func (s span) length() int { return s.end - s.start }

func (s span) has(position int) bool { return position >= s.start && position < s.end }

// spaceOf is the bounding box of the design space: all that is not void. Without any, it is the grid.
func spaceOf(p *voxel.Problem) (box [3]span) {
	first := slices.IndexFunc(p.Roles, func(role voxel.Role) bool { return role != voxel.Void })
	if first < 0 {
		return [3]span{{end: p.Grid.Shape[0]}, {end: p.Grid.Shape[1]}, {end: p.Grid.Shape[2]}}
	}
	for axis, position := range p.Grid.VoxelAt(first) {
		box[axis].start = position
	}
	for v, role := range p.Roles {
		if role == voxel.Void {
			continue
		}
		for axis, position := range p.Grid.VoxelAt(v) {
			box[axis] = span{start: min(box[axis].start, position), end: max(box[axis].end, position+1)}
		}
	}
	return box
}

// averaged gives each voxel the mean over the free ones that must equal it.
func (f *Field) averaged(x *tensor.Tensor) *tensor.Tensor {
	if f.free == nil {
		return x
	}
	return tensor.Div(f.tied(tensor.Mul(x, f.free)), tensor.Clamp(f.tied(f.free), 1, math.Inf(1)))
}

// tied gives each voxel the sum over those that must equal it.
func (f *Field) tied(x *tensor.Tensor) *tensor.Tensor {
	for axis := range 3 {
		if shape := x.Shape(); f.filter.Extrusion.Has(axis) {
			shape[axis+1] = 1
			x = tensor.Broadcast(tensor.Reshape(tensor.Sum(x, axis+1), shape...), x.Shape()...)
		} else if f.filter.Symmetry.Has(axis) {
			x = tensor.Add(x, f.mirrored(x, axis))
		}
	}
	return x
}

// mirrored reverses each design about the middle of its own design space.
func (f *Field) mirrored(x *tensor.Tensor, axis int) *tensor.Tensor {
	isOffCentre := func(box [3]span) bool { return box[axis].start+box[axis].end != x.Dim(axis+1) }
	if !slices.ContainsFunc(f.spaces, isOffCentre) {
		return tensor.Flip(x, axis+1)
	}
	var designs []*tensor.Tensor
	for i, box := range f.spaces {
		designs = append(designs, flipWithin(tensor.Slice(x, 0, i, i+1), axis+1, box[axis]))
	}
	return tensor.Concat(0, designs...)
}

// flipWithin reverses a span of an axis, and leaves the rest in place.
func flipWithin(x *tensor.Tensor, axis int, s span) *tensor.Tensor {
	var parts []*tensor.Tensor
	if s.start > 0 {
		parts = append(parts, tensor.Slice(x, axis, 0, s.start))
	}
	parts = append(parts, tensor.Flip(tensor.Slice(x, axis, s.start, s.end), axis))
	if s.end < x.Dim(axis) {
		parts = append(parts, tensor.Slice(x, axis, s.end, x.Dim(axis)))
	}
	return tensor.Concat(axis, parts...)
}

// tieWarnings says where a problem's void and solid voxels keep its design from being symmetric or extruded.
func (f Filter) tieWarnings(p *voxel.Problem) (warnings []string) {
	if f.Symmetry|f.Extrusion == 0 {
		return nil
	}
	for axis, s := range spaceOf(p) {
		name := voxel.X << axis
		switch {
		case f.Extrusion.Has(axis):
			if count := countUnlike(p, axis, s, func(int) int { return s.start }); count > 0 {
				warnings = append(warnings, fmt.Sprintf("the design space is not constant along %s: %d voxels are void, solid or free "+
					"where its first layer is not, so the extrusion holds for the free voxels only", name, count))
			}
		case f.Symmetry.Has(axis):
			if count := countUnlike(p, axis, s, func(position int) int { return s.start + s.end - 1 - position }); count > 0 {
				middle := p.Grid.Origin[axis] + p.Grid.Edges[axis]*float64(s.start+s.end)/2
				warnings = append(warnings, fmt.Sprintf("the design space is not symmetric about its middle, %s = %.6g: %d voxels are void, "+
					"solid or free where their mirror image is not, so the symmetry holds only where both are free", name, middle, count))
			}
		}
	}
	return warnings
}

// countUnlike counts the voxels in a span whose role is not that of their partner along the axis.
func countUnlike(p *voxel.Problem, axis int, s span, partner func(position int) int) (count int) {
	for v, role := range p.Roles {
		at := p.Grid.VoxelAt(v)
		if !s.has(at[axis]) {
			continue
		}
		at[axis] = partner(at[axis])
		if p.Roles[p.Grid.Voxel(at)] != role {
			count++
		}
	}
	return count
}
