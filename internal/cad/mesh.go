package cad

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Mesh is the inside of a surface of triangles or, if that is not closed, the surface alone.
type Mesh struct {
	Solid  *mesh.Solid
	Closed bool

	// orientation is that of package mesh, which is only worked out when a depth is asked for.
	orientation float64
	oriented    sync.Once
}

// mostOpen is the share of lines through a mesh that may leave through holes. It forgives a few missing triangles,
// and is far below the share of a sheet, which is about 1.
const mostOpen = 0.2

// NewMesh takes at least one triangle, and reorders them.
func NewMesh(triangles []mesh.Triangle) *Mesh {
	solid := mesh.NewSolid(triangles)
	return &Mesh{Solid: solid, Closed: solid.Openness() <= mostOpen}
}

func (m *Mesh) depth(p vec.V, reach float64) Depth {
	m.oriented.Do(func() { m.orientation = mesh.Orientation(m.Solid.Triangles()) })
	distance, away, side := m.Solid.NearestSide(p, reach)
	side *= m.orientation
	if side < 0 || side == 0 && m.Closed && m.Solid.Inside(p) {
		return Depth{distance, away}
	}
	return Depth{distance, away}.Negated()
}

// MarshalJSON writes the corners as little-endian float64, in base64.
func (m *Mesh) MarshalJSON() ([]byte, error) {
	// In order, since that of the tree depends on the order that it was built from.
	triangles := slices.SortedFunc(slices.Values(m.Solid.Triangles()), func(a, b mesh.Triangle) int {
		return cmp.Or(slices.Compare(a[0][:], b[0][:]), slices.Compare(a[1][:], b[1][:]), slices.Compare(a[2][:], b[2][:]))
	})
	data, err := binary.Append(nil, binary.LittleEndian, triangles)
	if err != nil {
		return nil, err
	}
	return json.Marshal(data)
}

// UnmarshalJSON undoes MarshalJSON.
func (m *Mesh) UnmarshalJSON(text []byte) error {
	var data []byte
	if err := json.Unmarshal(text, &data); err != nil {
		return err
	}
	size := binary.Size(mesh.Triangle{})
	if len(data) == 0 || len(data)%size != 0 {
		return errors.New("a mesh is not a whole number of triangles")
	}
	triangles := make([]mesh.Triangle, len(data)/size)
	if _, err := binary.Decode(data, binary.LittleEndian, triangles); err != nil {
		return err
	}
	for _, t := range triangles {
		if !vec.Finite(vec.Norm(t[0]), vec.Norm(t[1]), vec.Norm(t[2])) {
			return errors.New("a mesh has a triangle that is not finite")
		}
	}
	read := NewMesh(triangles)
	m.Solid, m.Closed = read.Solid, read.Closed
	return nil
}
