package part_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// enclosed checks that each edge has one triangle on either side, and returns the volume by the divergence theorem.
func enclosed(t *testing.T, p *part.Part) (volume float64) {
	t.Helper()
	edges := map[[2]int32]int{}
	for _, triangle := range p.Triangles {
		for i, from := range triangle {
			edges[[2]int32{from, triangle[(i+1)%3]}]++
		}
		a, b, c := p.Vertices[triangle[0]], p.Vertices[triangle[1]], p.Vertices[triangle[2]]
		volume += vec.Dot(a, vec.Cross(b, c)) / 6
	}
	for edge, count := range edges {
		if count != 1 || edges[[2]int32{edge[1], edge[0]}] != 1 {
			t.Fatalf("the edge %v is not between two triangles", edge)
		}
	}
	return volume
}

func voxelsAt(p *voxel.Problem, is func(x, y, z int) bool) voxel.Design {
	d := voxel.Design{Problem: p, Density: make([]float64, len(p.Roles))}
	for v := range d.Density {
		if at := p.Grid.VoxelAt(v); is(at[0], at[1], at[2]) {
			d.Density[v] = 1
		}
	}
	return d
}

func TestThinMembersKeepTheirVolumeBesideAThickOne(t *testing.T) {
	members := map[string]func(x, y, z int) bool{
		"a bar":                  func(_, y, z int) bool { return y == 5 && z == 5 },
		"a bar of two by two":    func(_, y, z int) bool { return y/2 == 2 && z/2 == 2 },
		"a sheet":                func(_, y, z int) bool { return y == 5 && z > 2 && z < 12 },
		"a stair":                func(x, y, z int) bool { return (x-y == 4 || x-y == 5) && z == 5 && y > 1 },
		"voxels that meet edges": func(x, y, z int) bool { return x-y == 4 && z == 5 && y > 1 },
		"a slanting sheet":       func(x, y, z int) bool { return y == 3+x/3 && z > 2 && z < 12 },
	}
	for name, member := range members {
		t.Run(name, func(t *testing.T) {
			const blockEnd = 7
			d := voxelsAt(cubes(20, 18, 16), func(x, y, z int) bool { return x < blockEnd || member(x, y, z) })
			p := kit.Must(part.New(d, part.Options{}))
			want := d.VolumeFraction() * 20 * 18 * 16
			within(t, "the volume", enclosed(t, p), want, 0.005)
			// The block's volume would hide a member's loss, so that beyond it is measured by itself.
			const from = 10
			beyond := 0.0
			for _, triangle := range p.Triangles {
				a, b, c := p.Vertices[triangle[0]], p.Vertices[triangle[1]], p.Vertices[triangle[2]]
				beyond += max(0, (a[0]+b[0]+c[0])/3-from) * vec.Cross(vec.Sub(b, a), vec.Sub(c, a))[0] / 2
			}
			thin := voxelsAt(d.Problem, func(x, y, z int) bool { return x >= from && member(x, y, z) })
			within(t, "the member's volume", beyond, thin.VolumeFraction()*20*18*16, 0.1)
			if p.Pieces != 1 {
				t.Errorf("there are %d pieces", p.Pieces)
			}
		})
	}
}

func TestADesignMeetsASolidRegionWithoutACrease(t *testing.T) {
	p := cubes(20, 16, 1)
	disc := voxel.Cylinder{From: vec.V{14.2, 8.1, -1}, To: vec.V{14.2, 8.1, 2}, Radius: 4.3}
	must(t, p.KeepSolid(disc))
	d := voxelsAt(p, func(x, y, _ int) bool { return x < 12 && y/2 == 3 })
	d.Enforce()
	shape := kit.Must(part.New(d, part.Options{}))
	// The outline's direction is that of the side triangles' normals.
	normals := map[int32][]vec.V{}
	for _, triangle := range shape.Triangles {
		a, b, c := shape.Vertices[triangle[0]], shape.Vertices[triangle[1]], shape.Vertices[triangle[2]]
		if normal := vec.Unit(vec.Cross(vec.Sub(b, a), vec.Sub(c, a))); math.Abs(normal[2]) < 0.5 && a[0] > 2 {
			for _, vertex := range triangle {
				normals[vertex] = append(normals[vertex], normal)
			}
		}
	}
	for vertex, around := range normals {
		point := shape.Vertices[vertex]
		for _, normal := range around {
			kit.AtMost(t, fmt.Sprint("the kink in degrees at ", point), math.Acos(min(vec.Dot(normal, around[0]), 1))*180/math.Pi, 35)
		}
		if point[0] > 15 {
			kit.Near(t, "the radius of the bare side", math.Hypot(point[0]-14.2, point[1]-8.1), 4.3, 0.002)
		}
	}
}

// TestRandomProblems optimizes within a random ball, past a slanting bore and a notch.
func TestRandomProblems(t *testing.T) {
	for seed := range uint64(30) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			near := func(x, y, z float64) vec.V {
				return vec.V{x + 2*random.Float64() - 1, y + 2*random.Float64() - 1, z + 2*random.Float64() - 1}
			}
			p := cubes(18, 12, 8)
			space := voxel.Sphere{Centre: near(9, 6, 4), Radius: 11}
			bore := voxel.Cylinder{From: near(8, 6, -2), To: near(8, 6, 10), Radius: 1 + 2*random.Float64()}
			notch := voxel.Box{{-1, -1, -1}, near(4, 3, 3)}
			pad := voxel.Sphere{Centre: near(15, 6, 4), Radius: 1.7}
			must(t, p.KeepInside(space), p.KeepSolid(pad), p.SetRole(bore, voxel.Void), p.SetRole(notch, voxel.Void))
			must(t, p.Fix(section(0), voxel.XYZ), p.AddForce(0, pad, near(0, 0, 0)))
			d := kit.Must(simp.Run(t.Context(), p, simp.Options{VolumeOfSpace: 0.2 + 0.3*random.Float64(), Iterations: 30})).Design
			shape := kit.Must(part.New(d, part.Options{}))
			volume := enclosed(t, shape)
			kit.Near(t, "the stated volume", shape.Volume, volume, 1e-9)
			within(t, "the volume", volume, d.VolumeFraction()*18*12*8, 0.02)
			kit.Near(t, "pieces", float64(shape.Pieces), 1, 0)
			const tenth = 0.1
			for _, triangle := range shape.Triangles {
				a, b, c := shape.Vertices[triangle[0]], shape.Vertices[triangle[1]], shape.Vertices[triangle[2]]
				for _, v := range []vec.V{a, vec.Scale(vec.Add(a, b), 0.5), vec.Scale(vec.Add(a, vec.Add(b, c)), 1.0/3)} {
					if !space.Contains(v, tenth) || !(voxel.Box{{}, {18, 12, 8}}).Contains(v, tenth) || bore.Contains(v, -tenth) || notch.Contains(v, -tenth) {
						t.Fatalf("%v is outside the design space", v)
					}
				}
			}
		})
	}
}
