package export

import (
	"math"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// simplified merges neighbouring vertices until no more than so many triangles are left. It also returns what became of each
// vertex. The surface stays closed, as a cut needs it.
func simplified(m mesh.Indexed, most int) (result mesh.Indexed, vertexOf []int32) {
	if len(m.Triangles) <= most {
		vertexOf = make([]int32, len(m.Vertices))
		for v := range vertexOf {
			vertexOf[v] = int32(v)
		}
		return m, vertexOf
	}
	normals := make([]vec.V, len(m.Vertices))
	area := 0.0
	for _, t := range m.Triangles {
		normal := m.Corners(t).Normal()
		area += vec.Norm(normal) / 2
		for _, v := range t {
			normals[v] = vec.Add(normals[v], normal)
		}
	}
	// A cell holds two triangles of a flat surface, and more of a curved one.
	const growth = 1.15
	for cell := growth * math.Sqrt(2*area/float64(most)); ; cell *= growth {
		result, vertexOf = clustered(m, normals, cell)
		if len(result.Triangles) <= most {
			return result, vertexOf
		}
	}
}

// clustered merges the vertices of each cubic cell that face the same way, which keeps a thin wall's two sides apart,
// and a sharp edge apart from its faces.
func clustered(m mesh.Indexed, normals []vec.V, cell float64) (result mesh.Indexed, vertexOf []int32) {
	type cluster struct {
		cell   [3]int32
		facing [3]int8
	}
	// Rounding a unit normal to so many steps sorts it into one of 26 directions.
	const facingSteps = 1.3
	lo, _ := m.Bounds()
	numbers := map[cluster]int32{}
	var counts []float64
	for v, point := range m.Vertices {
		var c cluster
		for axis, component := range vec.Unit(normals[v]) {
			c.facing[axis] = int8(math.Round(facingSteps * component))
			c.cell[axis] = int32((point[axis] - lo[axis]) / cell)
		}
		number, known := numbers[c]
		if !known {
			number = int32(len(counts))
			numbers[c] = number
			counts = append(counts, 0)
			result.Vertices = append(result.Vertices, point)
		}
		counts[number]++
		mean := &result.Vertices[number]
		*mean = vec.Add(*mean, vec.Scale(vec.Sub(point, *mean), 1/counts[number]))
		vertexOf = append(vertexOf, number)
	}
	for _, t := range m.Triangles {
		if a, b, c := vertexOf[t[0]], vertexOf[t[1]], vertexOf[t[2]]; a != b && b != c && c != a {
			result.Triangles = append(result.Triangles, [3]int32{a, b, c})
		}
	}
	return result, vertexOf
}
