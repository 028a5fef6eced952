package simp

import (
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// With equal weights over 3×3×3 cells, a voxel's sum is 27, less the cells that are open.
func TestWhichCellsThePaddingLeavesOut(t *testing.T) {
	grid := voxel.Grid{Shape: [3]int{9, 9, 9}, Edges: voxel.Vector{1, 1, 1}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 1}))
	kit.OK(t, p.Fix(voxel.Box{{0, 0, 0}, {9, 0, 9}}, voxel.Y))
	p.Roles[grid.Voxel([3]int{4, 4, 4})] = voxel.Void
	p.Roles[grid.Voxel([3]int{4, 8, 4})] = voxel.Solid
	p.Cases[0].Forces = []voxel.Load{{Index: grid.Node([3]int{9, 9, 9}), Value: voxel.Vector{1, 0, 0}}}
	weights := newPadding(p, Filter{Kind: UniformFilter, Radius: 1}.taps(grid.Shape), 0, 2).weights()
	for name, c := range map[string]struct {
		at   [3]int
		want float64
	}{
		"at a free face":                {[3]int{0, 4, 4}, 27},
		"at a free corner":              {[3]int{0, 8, 0}, 27},
		"beside void":                   {[3]int{4, 5, 4}, 27},
		"on a plane of symmetry":        {[3]int{4, 0, 4}, 18},
		"on the rim of that plane":      {[3]int{0, 0, 4}, 18},
		"beside a solid voxel's border": {[3]int{5, 8, 4}, 21},
		"at a loaded corner":            {[3]int{8, 8, 8}, 8},
	} {
		kit.Near(t, name, weights[grid.Voxel(c.at)], c.want, 0)
	}
}
