package surface

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/voxtop/voxtop/internal/cad"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

const side = 14

// function is a solid within the lattice's border.
type function func(p vec.V) cad.Depth

var border = cad.Box{{0.5, 0.5, 0.5}, {side - 1.5, side - 1.5, side - 1.5}}

func (f function) Depth(p vec.V) cad.Depth { return cad.Intersection(f(p), border.Depth(p)) }

func (function) Admits(p vec.V) bool { return border.Depth(p).Value > 0 }

func (f function) contour() Mesh {
	s := &Samples{Shape: [3]int{side, side, side}, Step: vec.V{1, 1, 1}, Inside: make([]bool, side*side*side)}
	for i := range s.Inside {
		s.Inside[i] = f.Depth(s.position(i)).Value > 0
	}
	return Contour(s, f)
}

func shape(s cad.Shape) function { return func(p vec.V) cad.Depth { return s.Depth(p, 1) } }

func TestVolumesOfABallABoxAndACylinder(t *testing.T) {
	for _, c := range []struct {
		shape             cad.Shape
		volume, tolerance float64
	}{
		{cad.Shape{Sphere: &cad.Sphere{Centre: vec.V{6.2, 6.4, 6.7}, Radius: 5}}, 4 * math.Pi * 125 / 3, 0.005},
		{cad.Shape{Box: &cad.Box{{1.3, 2.6, 3.1}, {9.8, 4.2, 11.5}}}, 8.5 * 1.6 * 8.4, 1e-4},
		{cad.Shape{Cylinder: &cad.Cylinder{From: vec.V{4, 5, 4}, To: vec.V{8, 7, 8}, Radius: 3}}, math.Pi * 9 * 6, 0.015},
	} {
		shells, _ := shape(c.shape).contour().Shells()
		kit.Near(t, "shells", float64(len(shells)), 1, 0)
		kit.Near(t, "the volume", shells[0].Volume, c.volume, c.tolerance)
	}
}

func TestFractionsOfABoxAreProductsOfOverlaps(t *testing.T) {
	box := cad.Box{{1.3, 2.6, 3.1}, {9.8, 4.2, 11.5}}
	cells, origin, edges := [3]int{9, 20, 6}, vec.V{0.2, -1, 2}, vec.V{1.5, 0.7, 2.1}
	for cell, got := range shape(cad.Shape{Box: &box}).contour().Fractions(cells, origin, edges) {
		want := 1.0
		for axis, i := range lattice.Position(cells, cell) {
			lo := origin[axis] + float64(i)*edges[axis]
			want *= max(0, min(lo+edges[axis], box[1][axis])-max(lo, box[0][axis])) / edges[axis]
		}
		kit.AtMost(t, "a fraction's error", math.Abs(got-want), 1e-4)
	}
}

// tangle has features of about a sample's size, and so many pinches.
func tangle(seed uint64) function {
	random := rand.New(rand.NewPCG(seed, 0))
	var waves [5]vec.V
	for i := range waves {
		waves[i] = vec.V{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
	}
	return func(p vec.V) (d cad.Depth) {
		for _, wave := range waves {
			sin, cos := math.Sincos(vec.Dot(wave, p))
			d = cad.Depth{Value: d.Value + sin, Inward: vec.Add(d.Inward, vec.Scale(wave, cos))}
		}
		return d
	}
}

// pierces reports whether a segment passes through a triangle.
func pierces(from, to vec.V, t [3]vec.V) bool {
	volume := func(a, b, c, d vec.V) float64 { return vec.Dot(vec.Cross(vec.Sub(b, a), vec.Sub(c, a)), vec.Sub(d, a)) }
	const tiny = 1e-12
	a, b, c := volume(from, to, t[0], t[1]), volume(from, to, t[1], t[2]), volume(from, to, t[2], t[0])
	return volume(t[0], t[1], t[2], from)*volume(t[0], t[1], t[2], to) < -tiny && (min(a, b, c) > tiny || max(a, b, c) < -tiny)
}

func TestTanglesAreClosedManifoldsThatDoNotCrossThemselves(t *testing.T) {
	for seed := range uint64(6) {
		m := tangle(seed).contour()
		edges := map[[2]int32]int{}
		byCube := map[[3]int][][3]int32{}
		for _, triangle := range m.Triangles {
			for i, from := range triangle {
				edges[[2]int32{from, triangle[(i+1)%3]}]++
				p := m.Vertices[from]
				cube := [3]int{int(p[0]), int(p[1]), int(p[2])}
				byCube[cube] = append(byCube[cube], triangle)
			}
		}
		for edge, count := range edges {
			if count != 1 || edges[[2]int32{edge[1], edge[0]}] != 1 {
				t.Fatalf("seed %d: the edge %v is not between two triangles", seed, edge)
			}
			from, to := m.Vertices[edge[0]], m.Vertices[edge[1]]
			for i := range 27 {
				step := lattice.Position([3]int{3, 3, 3}, i)
				for _, triangle := range byCube[[3]int{int(from[0]) + step[0] - 1, int(from[1]) + step[1] - 1, int(from[2]) + step[2] - 1}] {
					if edge[0] < edge[1] && pierces(from, to, m.Corners(triangle)) {
						t.Fatalf("seed %d: the edge %v passes through the triangle %v", seed, edge, triangle)
					}
				}
			}
		}
		shells, _ := m.Shells()
		volume := 0.0
		for _, shell := range shells {
			volume += shell.Volume
		}
		for _, fraction := range m.Fractions([3]int{side, side, side}, vec.V{}, vec.V{1, 1, 1}) {
			volume -= fraction
		}
		kit.AtMost(t, "the volume that the fractions lack", math.Abs(volume), 1e-8)
	}
}
