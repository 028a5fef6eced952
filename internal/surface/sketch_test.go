package surface

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func problemOn(shape [3]int, edges vec.V) *voxel.Problem {
	return kit.Must(voxel.NewProblem(voxel.Grid{Shape: shape, Edges: edges}, voxel.Material{}))
}

// sketchOf takes the density at each voxel's centre.
func sketchOf(p *voxel.Problem, density func(centre vec.V) float64) Mesh {
	d := voxel.Design{Problem: p}
	for v := range p.Roles {
		d.Density = append(d.Density, density(p.Grid.VoxelCentre(v)))
	}
	d.Enforce()
	filled := make([]bool, len(d.Density))
	for v, value := range d.Density {
		filled[v] = value > 0.5
	}
	return Sketch(d, filled, 0.5)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func volumeOf(m Mesh) (volume float64) {
	shells, _ := m.Shells()
	for _, shell := range shells {
		volume += shell.Volume
	}
	return volume
}

func TestASketchKeepsWallsAndThinMembers(t *testing.T) {
	p := problemOn([3]int{9, 7, 5}, vec.V{1, 2, 3})
	bar := func(c vec.V) float64 { return oneIf(c[1] == 7 && c[2] == 7.5) }
	kit.Near(t, "a bar of one voxel", volumeOf(sketchOf(p, bar)), 9*2*3, 0.05)
	// From 1 to 0.3, the density passes ½ at five sevenths of the way.
	slab := func(c vec.V) float64 { return max(oneIf(c[0] < 4), 0.3) }
	kit.Near(t, "a slab beside grey", volumeOf(sketchOf(p, slab)), (3.5+5.0/7)*14*15, 1e-6)
	p.Roles[p.Grid.Voxel([3]int{4, 3, 4})] = voxel.Void
	kit.Near(t, "a box less a void voxel", volumeOf(sketchOf(p, func(vec.V) float64 { return 1 })), 9*14*15-6, 1e-12)
}

func TestASketchLevelsTerraces(t *testing.T) {
	// The steps of the slope z = 2 + (x + ½) / 3 are up to half a voxel off it, as much above as below.
	m := sketchOf(problemOn([3]int{30, 6, 14}, vec.V{1, 1, 1}), func(c vec.V) float64 { return oneIf(c[2] < 2+(c[0]+0.5)/3) })
	onSlope := slices.DeleteFunc(m.Vertices, func(v vec.V) bool { return v[0] < 6 || v[0] > 24 || v[1] < 1 || v[1] > 5 || v[2] == 0 })
	kit.AtMost(t, "a bound on the vertices there", 50, float64(len(onSlope)))
	for _, v := range onSlope {
		kit.AtMost(t, "the distance from the slope", math.Abs(v[2]-2-(v[0]+0.5)/3), 0.1)
	}
}

func TestASketchHasTheExactBoreAndEye(t *testing.T) {
	p := problemOn([3]int{24, 16, 5}, vec.V{1, 1.5, 1})
	from, to := vec.V{12.2, 11.7, 0}, vec.V{12.2, 11.7, 5}
	kit.OK(t, p.SetRole(voxel.Cylinder{From: from, To: to, Radius: 10}, voxel.Solid))
	kit.OK(t, p.SetRole(voxel.Cylinder{From: from, To: to, Radius: 6}, voxel.Void))
	m := sketchOf(p, func(vec.V) float64 { return 0 })
	kit.Near(t, "the volume", volumeOf(m), math.Pi*(100-36)*5, 0.01)
	// A tangent of the bore is this far off it, a voxel's diagonal from where it touches.
	const sag = (1 + 1.5*1.5) / (2 * 6)
	for _, v := range m.Vertices {
		if radius := math.Hypot(v[0]-from[0], v[1]-from[1]); v[2] > 0 && v[2] < 5 {
			kit.AtMost(t, "the distance from a cylinder", min(math.Abs(radius-6), math.Abs(radius-10)), sag)
		}
	}
}

func TestAnySketchIsClosedAndWithinItsGrid(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 6)
		shape := [3]int{size.Draw(t, "nx"), size.Draw(t, "ny"), size.Draw(t, "nz")}
		p := problemOn(shape, vec.V{1, 1, 1})
		for v := range p.Roles {
			p.Roles[v] = rapid.SampledFrom([]voxel.Role{voxel.Free, voxel.Free, voxel.Free, voxel.Void, voxel.Solid}).Draw(t, "role")
		}
		m := sketchOf(p, func(vec.V) float64 { return float64(rapid.IntRange(0, 4).Draw(t, "quarters")) / 4 })
		// Each edge is passed as often one way as the other.
		passes := map[[2]int32]int{}
		for _, triangle := range m.Triangles {
			for i, v := range triangle {
				passes[[2]int32{v, triangle[(i+1)%3]}]++
			}
		}
		for edge, count := range passes {
			kit.Near(t, "the passes back", float64(passes[[2]int32{edge[1], edge[0]}]), float64(count), 0)
		}
		for _, v := range m.Vertices {
			if !(voxel.Box{{}, p.Grid.NodePoint(p.Grid.Nodes() - 1)}).Contains(v, 0) {
				t.Fatalf("the vertex %v is outside", v)
			}
		}
	})
}
