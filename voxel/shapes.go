package voxel

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Sphere is a ball.
type Sphere struct {
	Centre Vector
	Radius float64
}

// Contains implements Region.
func (s Sphere) Contains(p Vector, tolerance float64) bool {
	return vec.Norm(vec.Sub(p, s.Centre)) <= s.Radius+tolerance
}

// Cylinder runs between the centres of its two ends.
type Cylinder struct {
	From, To Vector
	Radius   float64
}

// Contains implements Region.
func (c Cylinder) Contains(p Vector, tolerance float64) bool {
	axis := vec.Sub(c.To, c.From)
	offset := vec.Sub(p, c.From)
	along := vec.Dot(offset, vec.Unit(axis))
	across := vec.Norm(vec.Cross(offset, vec.Unit(axis)))
	return along >= -tolerance && along <= vec.Norm(axis)+tolerance && across <= c.Radius+tolerance
}

// Widened is a region with a margin.
type Widened struct {
	Region
	Margin float64
}

// Contains implements Region.
func (w Widened) Contains(p Vector, tolerance float64) bool {
	return w.Region.Contains(p, tolerance+w.Margin)
}

// Snapped is a region that lies between the nodes. It picks what Widened does, but a load on it acts where the region
// itself meets the material.
type Snapped Widened

// Contains implements Region.
func (s Snapped) Contains(p Vector, tolerance float64) bool { return Widened(s).Contains(p, tolerance) }

// Mesh is the region inside a triangle mesh, which may have several bodies and small holes. A sheet has no inside,
// and needs Widened to pick anything that is not on it.
type Mesh struct{ mesh *cad.Mesh }

// ReadSTL reads a binary or an ASCII file, and multiplies its coordinates by scale.
func ReadSTL(path string, scale float64) (*Mesh, error) {
	triangles, err := mesh.ReadSTL(path)
	if err != nil {
		return nil, err
	}
	corners := make([][3]Vector, len(triangles))
	for i, t := range triangles {
		corners[i] = [3]Vector{vec.Scale(t[0], scale), vec.Scale(t[1], scale), vec.Scale(t[2], scale)}
	}
	return NewMesh(corners)
}

// NewMesh takes the corners of each triangle.
func NewMesh(corners [][3]Vector) (*Mesh, error) {
	triangles := make([]mesh.Triangle, len(corners))
	for i, t := range corners {
		triangles[i] = t
		if !vec.Finite(vec.Norm(t[0]), vec.Norm(t[1]), vec.Norm(t[2])) {
			return nil, fmt.Errorf("triangle %d is not finite", i+1)
		}
	}
	if len(triangles) == 0 {
		return nil, errors.New("the mesh has no triangles")
	}
	return &Mesh{cad.NewMesh(triangles)}, nil
}

// Bounds is the smallest box around the mesh.
func (m *Mesh) Bounds() Box { return Box{m.mesh.Solid.Lo, m.mesh.Solid.Hi} }

// Closed reports whether the mesh has an inside.
func (m *Mesh) Closed() bool { return m.mesh.Closed }

// Contains implements Region.
func (m *Mesh) Contains(p Vector, tolerance float64) bool {
	return m.mesh.Closed && m.mesh.Solid.Inside(p) || m.mesh.Solid.Near(p, tolerance)
}

// Grid covers the mesh from its lowest corner with whole voxels, as many as come nearest to its size.
func (m *Mesh) Grid(edges Vector) (Grid, error) {
	g := Grid{Edges: edges, Origin: m.mesh.Solid.Lo}
	for a, edge := range edges {
		count := math.Round((m.mesh.Solid.Hi[a] - m.mesh.Solid.Lo[a]) / edge)
		// The upper bound keeps the count an int, for Validate to refuse.
		g.Shape[a] = int(min(max(1, count), 1e15))
	}
	return g, g.Validate()
}

// KeepInside makes void every voxel whose centre is outside a region.
func (p *Problem) KeepInside(regions ...Region) error {
	kept := make([]bool, len(p.Roles))
	for _, region := range regions {
		if m, isMesh := region.(*Mesh); isMesh && !m.mesh.Closed {
			return errors.New("the mesh is too open to have an inside; close its holes")
		}
		for v := range p.Grid.voxelsIn(region) {
			kept[v] = true
		}
	}
	if !slices.Contains(kept, true) {
		return fmt.Errorf("the design space holds no voxel's centre, so take smaller voxels; %s", p.Grid.extent())
	}
	for v, keep := range kept {
		if !keep {
			p.Roles[v] = Void
		}
	}
	p.noteStep(cad.Confine, regions...)
	return nil
}
