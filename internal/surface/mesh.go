// Package surface turns a solid that is given by its depth into a closed mesh, and measures such meshes.
package surface

import (
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Mesh is a closed surface whose triangles run anticlockwise when seen from outside.
type Mesh struct {
	Vertices  []vec.V
	Triangles [][3]int32
}

// Corners returns the points of a triangle.
func (m Mesh) Corners(t [3]int32) [3]vec.V {
	return [3]vec.V{m.Vertices[t[0]], m.Vertices[t[1]], m.Vertices[t[2]]}
}

// Shell is a connected part of a mesh.
type Shell struct {
	// Volume is negative for the wall of a cavity.
	Volume float64
	// Lo and Hi are the corners of the box around it.
	Lo, Hi vec.V
}

// Shells returns the connected parts, and the one that each vertex is in.
func (m Mesh) Shells() (shells []Shell, shellOf []int32) {
	// Each vertex points to an earlier one of its shell, or to itself.
	leader := make([]int32, len(m.Vertices))
	for v := range leader {
		leader[v] = int32(v)
	}
	find := func(v int32) int32 {
		for leader[v] != v {
			leader[v] = leader[leader[v]]
			v = leader[v]
		}
		return v
	}
	for _, t := range m.Triangles {
		for _, other := range t[1:] {
			a, b := find(t[0]), find(other)
			leader[max(a, b)] = min(a, b)
		}
	}
	shellOf = make([]int32, len(m.Vertices))
	for v, p := range m.Vertices {
		if first := find(int32(v)); int(first) < v {
			shellOf[v] = shellOf[first]
		} else {
			shellOf[v] = int32(len(shells))
			shells = append(shells, Shell{Lo: p, Hi: p})
		}
		s := &shells[shellOf[v]]
		s.Lo, s.Hi = vec.Min(s.Lo, p), vec.Max(s.Hi, p)
	}
	for _, t := range m.Triangles {
		// The tetrahedra share an apex near the shell, so that a far origin costs no digits.
		s, c := &shells[shellOf[t[0]]], m.Corners(t)
		s.Volume += vec.Dot(vec.Sub(c[0], s.Lo), vec.Cross(vec.Sub(c[1], s.Lo), vec.Sub(c[2], s.Lo))) / 6
	}
	return shells, shellOf
}

// Select returns the mesh of the vertices that keep chooses, which must be whole shells.
func (m Mesh) Select(keep func(vertex int) bool) (kept Mesh) {
	number := make([]int32, len(m.Vertices))
	for v, p := range m.Vertices {
		number[v] = -1
		if keep(v) {
			number[v] = int32(len(kept.Vertices))
			kept.Vertices = append(kept.Vertices, p)
		}
	}
	for _, t := range m.Triangles {
		if number[t[0]] >= 0 {
			kept.Triangles = append(kept.Triangles, [3]int32{number[t[0]], number[t[1]], number[t[2]]})
		}
	}
	return kept
}
