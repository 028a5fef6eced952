package mesh_test

import (
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// candidates has the nearest point of each edge and, by the normal equations, of the plane if that is in the triangle.
func candidates(t mesh.Triangle, p vec.V) (points []vec.V) {
	for i, corner := range t {
		edge := vec.Sub(t[(i+1)%3], corner)
		along := vec.Dot(vec.Sub(p, corner), edge) / (vec.Dot(edge, edge) + 1e-300)
		points = append(points, vec.Add(corner, vec.Scale(edge, min(max(along, 0), 1))))
	}
	a := vec.Sub(t[1], t[0])
	b := vec.Sub(t[2], t[0])
	r := vec.Sub(p, t[0])
	determinant := vec.Dot(a, a)*vec.Dot(b, b) - vec.Dot(a, b)*vec.Dot(a, b)
	u := (vec.Dot(r, a)*vec.Dot(b, b) - vec.Dot(r, b)*vec.Dot(a, b)) / determinant
	v := (vec.Dot(r, b)*vec.Dot(a, a) - vec.Dot(r, a)*vec.Dot(a, b)) / determinant
	if u >= 0 && v >= 0 && u+v <= 1 {
		points = append(points, vec.Add(t[0], vec.Add(vec.Scale(a, u), vec.Scale(b, v))))
	}
	return points
}

func TestNearestAgreesWithTryingEveryTriangle(t *testing.T) {
	// Two have no area.
	triangles := []mesh.Triangle{{{1, 1, 1}, {1, 1, 1}, {1, 1, 1}}, {{8, 8, 1}, {8, 8, 9}, {8, 8, 1}}}
	for seed := range uint64(100) {
		r := kit.Uniform(seed, 9, -2, 2)
		corner := vec.V(kit.Uniform(seed+100, 3, 0, 10))
		triangles = append(triangles, mesh.Triangle{vec.Add(corner, vec.V(r)), vec.Add(corner, vec.V(r[3:])), vec.Add(corner, vec.V(r[6:]))})
	}
	solid := mesh.NewSolid(slices.Clone(triangles))
	for seed := range uint64(300) {
		p := vec.V(kit.Uniform(seed+200, 3, -1, 11))
		want := vec.V{math.Inf(1)}
		for _, triangle := range triangles {
			for _, point := range candidates(triangle, p) {
				if offset := vec.Sub(p, point); vec.Norm(offset) < vec.Norm(want) {
					want = offset
				}
			}
		}
		distance, away := solid.Nearest(p, 99)
		got := vec.Scale(away, distance)
		kit.AllNear(t, "offset", got[:], want[:], 1e-9)
		short, away := solid.Nearest(p, distance/2)
		kit.AllNear(t, "out of reach", []float64{short, vec.Norm(away)}, []float64{distance / 2, 0}, 0)
		if !solid.Near(p, 1.001*distance) || solid.Near(p, 0.999*distance) {
			t.Errorf("Near disagrees at %v", p)
		}
	}
}

func TestOnTheSurfaceAwayIsTheNormal(t *testing.T) {
	distance, away := mesh.NewSolid(box(vec.V{}, vec.V{4, 4, 4})).Nearest(vec.V{1, 2, 4}, 1)
	kit.AllNear(t, "distance and direction", append([]float64{distance}, away[:]...), []float64{0, 0, 0, 1}, 0)
}
