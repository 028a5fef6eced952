package mesh_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/internal/format/mesh"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
)

var unit = vec.V{1, 1, 1}

// sampled evaluates a density at the centres of unit voxels.
func sampled(shape [3]int, density func(vec.V) float64) (values []float64) {
	for _, p := range centres(shape, vec.V{}, unit) {
		values = append(values, density(p))
	}
	return values
}

func solidWhere(shape [3]int, inside func(vec.V) bool) []float64 {
	return sampled(shape, func(p vec.V) float64 {
		if inside(p) {
			return 1
		}
		return 0
	})
}

// checkWatertight checks that each edge is run along once in each direction, at the precision of an STL file.
func checkWatertight(t *testing.T, triangles []mesh.Triangle) {
	t.Helper()
	type edge struct{ from, to [3]float32 }
	stored := func(p vec.V) [3]float32 { return [3]float32{float32(p[0]), float32(p[1]), float32(p[2])} }
	uses := map[edge]int{}
	for _, triangle := range triangles {
		for i := range triangle {
			uses[edge{stored(triangle[i]), stored(triangle[(i+1)%3])}]++
		}
	}
	for e, count := range uses {
		if back := uses[edge{e.to, e.from}]; count != 1 || back != 1 || e.from == e.to {
			t.Fatalf("the edge %v is used %d times, and %d times backward", e, count, back)
		}
	}
}

// bevelled is the volume of a box whose edges are cut back by a distance along both faces. Each of the 8 corners keeps
// a sixth of its cube.
func bevelled(a, b, c, cut float64) float64 {
	return a*b*c - 4*(a+b+c-6*cut)*cut*cut/2 - 8*cut*cut*cut*5/6
}

func TestSurfacesOfBlocksHaveTheirVolume(t *testing.T) {
	shape, origin, edges := [3]int{4, 5, 6}, vec.V{-1, 2, 5}, vec.V{0.5, 2, 3}
	for name, test := range map[string]struct {
		inside func(vec.V) bool
		voxels float64
	}{
		"a voxel is an octahedron":   {func(p vec.V) bool { return p == vec.V{1.5, 2.5, 3.5} }, 1.0 / 6},
		"voxels at an edge part":     {func(p vec.V) bool { return p == vec.V{1.5, 2.5, 3.5} || p == vec.V{2.5, 3.5, 3.5} }, 2.0 / 6},
		"an inner block":             {func(p vec.V) bool { return between(unit, vec.V{3, 4, 5}, p) }, bevelled(2, 3, 4, 0.5)},
		"the grid's edges are sharp": {func(vec.V) bool { return true }, bevelled(4, 5, 6, 0.02)},
		"a cavity faces inward":      {func(p vec.V) bool { return p != vec.V{1.5, 2.5, 3.5} }, bevelled(4, 5, 6, 0.02) - 1.0/6},
	} {
		triangles := mesh.Surface(solidWhere(shape, test.inside), shape, origin, edges, 0.5, 0)
		checkWatertight(t, triangles)
		kit.Near(t, name, volume(triangles), 3*test.voxels, 1e-12)
	}
}

func TestTheSurfaceLiesWhereARampCrossesTheThreshold(t *testing.T) {
	shape, origin, edges := [3]int{5, 3, 2}, vec.V{-1, 2, 5}, vec.V{0.5, 2, 3}
	ramp := sampled(shape, func(p vec.V) float64 { return 1 - p[0]/5 })
	for _, smoothing := range []int{0, 20} {
		for threshold, voxels := range map[float64]float64{0.25: 3.75, 0.56: 2.2} {
			solid := mesh.NewSolid(mesh.Surface(ramp, shape, origin, edges, threshold, smoothing))
			kit.AllNear(t, "bounds", append(solid.Lo[:], solid.Hi[:]...), []float64{-1, 2, 5, -1 + 0.5*voxels, 8, 11}, 1e-12)
		}
	}
}

func TestNothingAboveTheThresholdHasNoSurface(t *testing.T) {
	if triangles := mesh.Surface([]float64{0.5, 0.2}, [3]int{2, 1, 1}, vec.V{}, unit, 0.5, 0); len(triangles) > 0 {
		t.Errorf("there are %d triangles", len(triangles))
	}
}

func TestSmoothingRoundsABallAndKeepsItsRadius(t *testing.T) {
	const radius = 10.0
	shape, centre := [3]int{23, 23, 23}, vec.V{11.4, 11.6, 11.3}
	density := solidWhere(shape, func(p vec.V) bool { return vec.Norm(vec.Sub(p, centre)) < radius })
	triangles := mesh.Surface(density, shape, vec.V{}, unit, 0.5, 20)
	area := 0.0
	for _, triangle := range triangles {
		area += vec.Norm(triangle.Normal()) / 2
	}
	checkWatertight(t, triangles)
	kit.Near(t, "error of the radius, in voxels", math.Cbrt(3*volume(triangles)/(4*math.Pi))-radius, 0, 0.1)
	// The bevelled steps have over 6% more area than a sphere.
	kit.Near(t, "area", area, 4*math.Pi*radius*radius, 0.02)
}

func TestAnyDensityGivesAWatertightSurfaceThatVoxelisesBack(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		shape := [3]int{1 + random.IntN(5), 1 + random.IntN(5), 1 + random.IntN(5)}
		origin, edges := vec.V(kit.Uniform(seed, 3, -50, 50)), vec.V(kit.Uniform(seed+100, 3, 0.2, 3))
		// Quarters put some densities exactly on the threshold.
		density := sampled(shape, func(vec.V) float64 { return float64(random.IntN(5)) / 4 })
		density[0] = 1
		threshold := float64(1+random.IntN(3)) / 4
		triangles := mesh.Surface(density, shape, origin, edges, threshold, 20*random.IntN(2))
		checkWatertight(t, triangles)
		if !(volume(triangles) > 0) {
			t.Fatalf("seed %d: the volume is %v", seed, volume(triangles))
		}
		var want []bool
		for _, value := range density {
			want = append(want, value > threshold)
		}
		if got := mesh.NewSolid(triangles).Voxelise(shape, origin, edges); !slices.Equal(got, want) {
			t.Fatalf("seed %d: the voxels are %v, want %v", seed, got, want)
		}
	}
}
