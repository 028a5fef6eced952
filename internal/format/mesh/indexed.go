package mesh

import (
	"errors"
	"math"
	"strconv"

	"github.com/voxtop/voxtop/internal/grid/vec"
)

// Indexed is a mesh whose triangles share their vertices.
type Indexed struct {
	Vertices []vec.V
	// Triangles run anticlockwise when seen from outside.
	Triangles [][3]int32
}

// Corners returns the points of a triangle.
func (m Indexed) Corners(t [3]int32) Triangle {
	return Triangle{m.Vertices[t[0]], m.Vertices[t[1]], m.Vertices[t[2]]}
}

// Bounds returns the corners of the box around the vertices.
func (m Indexed) Bounds() (lo, hi vec.V) {
	if len(m.Vertices) == 0 {
		return lo, hi
	}
	lo, hi = m.Vertices[0], m.Vertices[0]
	for _, v := range m.Vertices {
		lo, hi = vec.Min(lo, v), vec.Max(hi, v)
	}
	return lo, hi
}

// ErrPrecision says that a mesh does not survive the rounding to float32.
var ErrPrecision = errors.New("an STL's 32-bit numbers cannot keep the vertices apart")

// ForSTL lists the triangles one by one. A reader joins them where their corners are equal, so the surface stays
// watertight only if rounding keeps all vertices apart. Otherwise the error is ErrPrecision.
func (m Indexed) ForSTL() ([]Triangle, error) {
	seen := make(map[[3]float32]bool, len(m.Vertices))
	for _, v := range m.Vertices {
		rounded := [3]float32{float32(v[0]), float32(v[1]), float32(v[2])}
		if seen[rounded] || max(math.Abs(v[0]), math.Abs(v[1]), math.Abs(v[2])) > math.MaxFloat32 {
			return nil, ErrPrecision
		}
		seen[rounded] = true
	}
	triangles := make([]Triangle, len(m.Triangles))
	for i, t := range m.Triangles {
		triangles[i] = m.Corners(t)
	}
	return triangles, nil
}

// numberFormat writes coordinates to 8 digits of the mesh's shortest side, however far that is from the origin.
func (m Indexed) numberFormat() func(x float64) string {
	const digits = 8
	lo, hi := m.Bounds()
	decimals := -1
	if shortest := min(hi[0]-lo[0], hi[1]-lo[1], hi[2]-lo[2]); shortest > 0 {
		decimals = max(0, digits-int(math.Ceil(math.Log10(shortest))))
	}
	return func(x float64) string { return strconv.FormatFloat(x, 'f', decimals, 64) }
}
