package mesh_test

import (
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

// checkInside compares Voxelise and Inside with a formula, on a grid that covers the cube from −1 to 5.
func checkInside(t *testing.T, triangles []mesh.Triangle, inside func(vec.V) bool) {
	t.Helper()
	shape, origin, edges := [3]int{12, 15, 8}, vec.V{-1, -1, -1}, vec.V{0.5, 0.4, 0.75}
	solid := mesh.NewSolid(triangles)
	voxels := solid.Voxelise(shape, origin, edges)
	for v, p := range centres(shape, origin, edges) {
		if want := inside(p); voxels[v] != want || solid.Inside(p) != want {
			t.Fatalf("at %v Voxelise gives %v and Inside %v, want %v", p, voxels[v], solid.Inside(p), want)
		}
	}
}

func TestWhatIsInsideBoxes(t *testing.T) {
	lo, hi := vec.V{0, 0.1, 0}, vec.V{4, 3.3, 3}
	innerLo, innerHi := vec.V{1, 0.9, 1}, vec.V{3, 2.1, 2}
	otherHi := vec.V{4.6, 4.5, 4}
	inBox := func(p vec.V) bool { return between(lo, hi, p) }
	inWalls := func(p vec.V) bool { return inBox(p) && !between(innerLo, innerHi, p) }
	inEither := func(p vec.V) bool { return inBox(p) || between(innerLo, otherHi, p) }
	outer := func() []mesh.Triangle { return box(lo, hi) }
	lowFacesTurned := func() []mesh.Triangle {
		triangles := outer()
		for pair := range slices.Chunk(triangles, 4) {
			copy(pair, flipped(pair[:2]))
		}
		return triangles
	}
	for name, test := range map[string]struct {
		triangles []mesh.Triangle
		inside    func(vec.V) bool
	}{
		"closed":             {outer(), inBox},
		"inside out":         {flipped(outer()), inBox},
		"three faces turned": {lowFacesTurned(), inBox},
		"and a cavity":       {append(lowFacesTurned(), flipped(box(innerLo, innerHi))...), inWalls},
		"a face missing":     {outer()[2:], inBox},
		"two faces missing":  {slices.Concat(outer()[2:4], outer()[6:]), inBox},
		"given twice":        {append(outer(), outer()...), inBox},
		"a cavity":           {append(outer(), flipped(box(innerLo, innerHi))...), inWalls},
		"overlapping":        {append(outer(), box(innerLo, otherHi)...), inEither},
		"a sheet":            {outer()[:2], func(vec.V) bool { return false }},
	} {
		t.Run(name, func(t *testing.T) { checkInside(t, test.triangles, test.inside) })
	}
}

func TestLinesThroughTheDiagonalsOfFacesStillCount(t *testing.T) {
	if !mesh.NewSolid(box(vec.V{}, vec.V{2, 2, 2})).Inside(vec.V{1, 1, 1}) {
		t.Error("the centre of a cube is not inside it")
	}
}

func TestWhatIsInsideSeededTetrahedra(t *testing.T) {
	for seed := range uint64(30) {
		r := kit.Uniform(seed, 12, -1, 5)
		a, b, c, d := vec.V(r[0:3]), vec.V(r[3:6]), vec.V(r[6:9]), vec.V(r[9:12])
		size := func(a, b, c, d vec.V) float64 { return vec.Dot(vec.Sub(b, a), vec.Cross(vec.Sub(c, a), vec.Sub(d, a))) }
		// A point is inside if its four barycentric coordinates are positive.
		checkInside(t, []mesh.Triangle{{a, c, b}, {a, b, d}, {b, c, d}, {c, a, d}}, func(p vec.V) bool {
			whole := size(a, b, c, d)
			return min(size(p, b, c, d)/whole, size(a, p, c, d)/whole, size(a, b, p, d)/whole, size(a, b, c, p)/whole) > 0
		})
	}
}

func TestOpennessIsTheShareOfLinesThatLeak(t *testing.T) {
	whole := func() []mesh.Triangle { return box(vec.V{1, 2, 3}, vec.V{2, 4, 7}) }
	kit.Near(t, "closed", mesh.NewSolid(whole()).Openness(), 0, 0)
	kit.Near(t, "a face missing", mesh.NewSolid(whole()[2:]).Openness(), 1.0/3, 1e-15)
	kit.Near(t, "a tube", mesh.NewSolid(whole()[4:]).Openness(), 0, 0)
	kit.Near(t, "a sheet", mesh.NewSolid(whole()[:2]).Openness(), 1, 0)
	kit.Near(t, "no area", mesh.NewSolid([]mesh.Triangle{{{0, 0, 0}, {1, 0, 0}, {2, 0, 0}}}).Openness(), 1, 0)
}

func checkDistance(t *testing.T, solid *mesh.Solid, p vec.V, distance float64) {
	t.Helper()
	if !solid.Near(p, distance*(1+1e-9)) || solid.Near(p, distance*(1-1e-9)) {
		t.Fatalf("the surface is not at a distance of %v from %v", distance, p)
	}
}

func TestNearMeasuresToFacesEdgesAndCorners(t *testing.T) {
	slanted := mesh.NewSolid([]mesh.Triangle{{{3, 0, 0}, {0, 3, 0}, {0, 0, 3}}})
	checkDistance(t, slanted, vec.V{0, 0, 0}, math.Sqrt(3))
	checkDistance(t, slanted, vec.V{2.5, 2.5, -2}, math.Sqrt(6))
	checkDistance(t, slanted, vec.V{6, -4, 0}, 5)
	withoutArea := mesh.NewSolid([]mesh.Triangle{{{0, 0, 0}, {0, 0, 0}, {2, 0, 0}}})
	checkDistance(t, withoutArea, vec.V{1, 3, 4}, 5)
}

func TestNearAgreesWithTheDistanceToABox(t *testing.T) {
	lo, hi := vec.V{0, 1, 0.5}, vec.V{4, 3, 3.5}
	solid := mesh.NewSolid(box(lo, hi))
	if solid.Lo != lo || solid.Hi != hi {
		t.Fatalf("the bounds are %v and %v", solid.Lo, solid.Hi)
	}
	for numbers := range slices.Chunk(kit.Uniform(1, 3*500, -1, 5), 3) {
		p := vec.V(numbers)
		distance := vec.Norm(vec.Sub(p, vec.Min(vec.Max(p, lo), hi)))
		if between(lo, hi, p) {
			gaps := vec.Min(vec.Sub(p, lo), vec.Sub(hi, p))
			distance = slices.Min(gaps[:])
		}
		checkDistance(t, solid, p, distance)
	}
}
