package mesh_test

import (
	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
)

// box has two triangles for each of its faces, the lowest in x first.
func box(lo, hi vec.V) (triangles []mesh.Triangle) {
	for axis := range 3 {
		u, v := (axis+1)%3, (axis+2)%3
		face := func(level float64) (a, b, c, d vec.V) {
			a, c = lo, hi
			a[axis], c[axis] = level, level
			b, d = a, a
			b[u] = hi[u]
			d[v] = hi[v]
			return a, b, c, d
		}
		a, b, c, d := face(lo[axis])
		triangles = append(triangles, mesh.Triangle{a, c, b}, mesh.Triangle{a, d, c})
		a, b, c, d = face(hi[axis])
		triangles = append(triangles, mesh.Triangle{a, b, c}, mesh.Triangle{a, c, d})
	}
	return triangles
}

func flipped(triangles []mesh.Triangle) (result []mesh.Triangle) {
	for _, t := range triangles {
		result = append(result, mesh.Triangle{t[0], t[2], t[1]})
	}
	return result
}

// centres lists the voxels' centres, with z fastest.
func centres(shape [3]int, origin, edges vec.V) (points []vec.V) {
	for x := range shape[0] {
		for y := range shape[1] {
			for z := range shape[2] {
				steps := vec.V{float64(x) + 0.5, float64(y) + 0.5, float64(z) + 0.5}
				points = append(points, vec.Add(origin, vec.V{steps[0] * edges[0], steps[1] * edges[1], steps[2] * edges[2]}))
			}
		}
	}
	return points
}

func between(lo, hi, p vec.V) bool { return vec.Min(vec.Max(p, lo), hi) == p }
