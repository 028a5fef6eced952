package mdo

import (
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// beam ties each surface node rigidly to the nearest point of a line.
//
// That point's translation t, and the vector part v of its unit quaternion, are interpolated between two nodes. With the
// scalar part s = √(1 − v·v), a surface node at the end of the arm r moves by
//
//	t + 2s·(v × r) + 2·v × (v × r).
type beam struct {
	linear
	arms *tensor.Tensor
}

// NewBeam is for a structure whose nodes run along a line. Its displacements are [node, 6]: the translation, and the
// vector part of the unit quaternion of the rotation. Its loads are the forces and what does work on that vector,
// which at no rotation is twice the moment.
func NewBeam(structure, surface []voxel.Vector) (Transfer, error) {
	if err := checkNodes(structure, surface, 2); err != nil {
		return nil, err
	}
	var entries []tensor.Entry
	arms := make([]voxel.Vector, len(surface))
	for i, p := range surface {
		segment, share, arm := nearestOnLine(structure, p)
		arms[i] = arm
		entries = append(entries,
			tensor.Entry{Row: i, Column: segment, Value: 1 - share},
			tensor.Entry{Row: i, Column: segment + 1, Value: share},
		)
	}
	return beam{linear: newLinear(len(surface), len(structure), entries), arms: points(arms)}, nil
}

// nearestOnLine returns the segment that comes nearest to p, how far along it that is, and the arm from there to p.
func nearestOnLine(line []voxel.Vector, p voxel.Vector) (segment int, share float64, arm voxel.Vector) {
	for j, from := range line[:len(line)-1] {
		along := vec.Sub(line[j+1], from)
		offset := vec.Sub(p, from)
		t := min(max(vec.Dot(offset, along)/max(vec.Dot(along, along), nearZero), 0), 1)
		rest := vec.Sub(offset, vec.Scale(along, t))
		if j == 0 || vec.Norm(rest) < vec.Norm(arm) {
			segment, share, arm = j, t, rest
		}
	}
	return segment, share, arm
}

// motion returns t, v and s for each surface node.
func (b beam) motion(u *tensor.Tensor) (translation, axis, scalar *tensor.Tensor) {
	at := b.forward.Apply(u)
	axis = tensor.Slice(at, 1, 3, 6)
	return tensor.Slice(at, 1, 0, 3), axis, tensor.Sqrt(tensor.Affine(dot(axis, axis), -1, 1))
}

func (b beam) Displacements(u *tensor.Tensor) *tensor.Tensor {
	translation, axis, scalar := b.motion(u)
	swing := cross(axis, b.arms)
	return tensor.Add(translation, tensor.Scale(tensor.Add(tensor.Mul(swing, scalar), cross(axis, swing)), 2))
}

func (b beam) Loads(u, forces *tensor.Tensor) *tensor.Tensor {
	_, axis, scalar := b.motion(u)
	f := rows(forces)
	moment := cross(b.arms, f)
	// These are the slopes, by v, of the work of s·(v × r) and of v × (v × r). That of s is −v/s.
	first := tensor.Sub(tensor.Mul(moment, scalar), tensor.Mul(axis, tensor.Div(dot(axis, moment), scalar)))
	second := tensor.Add(cross(cross(axis, b.arms), f), cross(b.arms, cross(f, axis)))
	return b.backward.Apply(tensor.Concat(1, f, tensor.Scale(tensor.Add(first, second), 2)))
}
