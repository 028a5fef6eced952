package datasets

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/voxtop/voxtop/voxel"
)

var aluminium = voxel.Material{Young: 7e10, Poisson: 0.3, Yield: 4.5e8}

// basic is one of DL4TO's basic problems.
type basic struct {
	size voxel.Vector
	// The load along z is a pressure on each loaded voxel, or a total force.
	pressure, force float64
	// duty takes a voxel's position and the grid's shape.
	duty func(at, n [3]int) duty
}

// duty is what a voxel does in a basic problem. One that is supported or loaded is solid too.
type duty struct{ supported, loaded, solid bool }

var basics = map[string]basic{
	"ledge": {size: voxel.Vector{1, 0.1, 0.2}, pressure: -1.5e5, duty: func(at, n [3]int) duty {
		return duty{supported: at[0] == 0, loaded: at[2] == n[2]-1, solid: at[2] == n[2]-2 || at[0] == 1}
	}},
	"cantilever": {size: voxel.Vector{1, 0.1, 0.3}, force: -1e7, duty: func(at, n [3]int) duty {
		return duty{supported: at[0] == 0, loaded: at == [3]int{n[0] - 1, n[1] / 2, 0}}
	}},
	"fork": {size: voxel.Vector{1, 0.1, 0.2}, pressure: -1.5e5, duty: func(at, n [3]int) duty {
		return duty{supported: at[0] < 2, loaded: at[2] == n[2]-1, solid: at[2] == n[2]-2 || at[2] < 2}
	}},
	"wheel": {size: voxel.Vector{1, 0.4, 0.4}, force: -2.5e6, duty: func(at, n [3]int) duty {
		central := func(a int) bool { return at[a] == n[a]/2 || at[a] == n[a]/2-1 }
		nearAnEnd := at[0] < 2 || at[0] == n[0]-3 || at[0] == n[0]-2
		return duty{supported: at[2] == n[2]-1 && nearAnEnd, loaded: at[2] == 0 && central(0) && central(1)}
	}},
	"tensile_rod": {size: voxel.Vector{0.1, 0.1, 1}, pressure: -1.5e5, duty: func(at, n [3]int) duty {
		return duty{supported: at[2] == n[2]-1, loaded: at[2] == 0}
	}},
}

const (
	defaultResolution = 60
	// leastResolution leaves two voxels across the thinnest side, which is a tenth of the longest.
	leastResolution = 20
)

// BuiltinNames lists the problems of Builtin.
func BuiltinNames() []string {
	return []string{"cantilever", "fork", "ledge", "mbb", "tensile_rod", "wheel"}
}

// Builtin returns half of the MBB beam, or one of DL4TO's basic problems. The resolution is the number of voxels
// along the longest side: at least 20, and by default 60.
func Builtin(name string, resolution int) (*voxel.Problem, error) {
	resolution = cmp.Or(resolution, defaultResolution)
	if resolution < leastResolution {
		return nil, fmt.Errorf("the resolution is %d; it must be at least %d", resolution, leastResolution)
	}
	if name == "mbb" {
		return mbb(resolution)
	}
	b, known := basics[name]
	if !known {
		return nil, fmt.Errorf("unknown problem %q; the built-in ones are %s", name, strings.Join(BuiltinNames(), ", "))
	}
	var grid voxel.Grid
	for a, size := range b.size {
		grid.Shape[a] = int(math.RoundToEven(float64(resolution) * size))
		grid.Edges[a] = size / float64(grid.Shape[a])
	}
	p, err := voxel.NewProblem(grid, aluminium)
	if err != nil {
		return nil, err
	}
	var loads []int
	for v := range p.Roles {
		does := b.duty(grid.VoxelAt(v), grid.Shape)
		if does.supported {
			p.VoxelSupports = append(p.VoxelSupports, voxel.Support{Index: v, Axes: voxel.XYZ})
		}
		if does.loaded {
			loads = append(loads, v)
		}
		if does.supported || does.loaded || does.solid {
			p.Roles[v] = voxel.Solid
		}
	}
	p.Name = name
	addPatch(p, loads, voxel.Vector{0, 0, b.force + b.pressure*grid.Edges[0]*grid.Edges[1]*float64(len(loads))})
	return p, nil
}

func mbb(resolution int) (*voxel.Problem, error) {
	grid := voxel.Grid{Shape: [3]int{resolution, resolution / 3, 1}, Edges: voxel.Vector{1, 1, 1}}
	p, err := voxel.NewProblem(grid, voxel.Material{Young: 1, Poisson: 0.3})
	if err != nil {
		return nil, err
	}
	p.Name = "mbb"
	p.PlaneStress = true
	length := float64(grid.Shape[0])
	height := float64(grid.Shape[1])
	return p, cmp.Or(
		p.Fix(voxel.Box{{0, 0, 0}, {0, height, 1}}, voxel.X),
		p.Fix(voxel.Box{{length, 0, 0}, {length, 0, 1}}, voxel.Y),
		p.AddForce(0, voxel.Box{{0, height, 0}, {0, height, 1}}, voxel.Vector{0, -1, 0}),
	)
}
