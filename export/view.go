package export

import (
	"math"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/voxel"
)

// view holds a byte per voxel, on a grid that is coarsened if it is large.
type view struct {
	Shape     [3]int  `json:"shape"`
	Edges     vec.V   `json:"edges"`
	Density   []byte  `json:"density"`
	Stress    []byte  `json:"stress"`
	MaxStress float64 `json:"maxStress"`
	// Marks has markSupport, markLoad or zero.
	Marks []byte `json:"marks"`
}

const (
	markSupport byte = 1 // the voxel has a held node
	markLoad    byte = 2 // the voxel has a loaded node
)

// viewVoxels is the most that a view has, so that a browser can turn it.
const viewVoxels = 400_000

// coarsened returns the least step, in voxels, at which a grid fits a view, and its shape at that step.
func coarsened(grid voxel.Grid) (int, [3]int) {
	var shape [3]int
	for step := 1; ; step++ {
		for axis, n := range grid.Shape {
			shape[axis] = (n + step - 1) / step
		}
		if lattice.Volume(shape) <= viewVoxels {
			return step, shape
		}
	}
}

// newView gives each cell the mean density of its voxels, and their largest stress in any case.
func newView(a *fem.Analysis) *view {
	p := a.Problem
	step, shape := coarsened(p.Grid)
	v := &view{Shape: shape, MaxStress: math.SmallestNonzeroFloat64}
	for axis, n := range p.Grid.Shape {
		v.Edges[axis] = p.Grid.Edges[axis] * float64(n) / float64(shape[axis])
	}
	cell := func(i int) int {
		at := p.Grid.VoxelAt(i)
		return lattice.Index(v.Shape, [3]int{at[0] / step, at[1] / step, at[2] / step})
	}
	n := lattice.Volume(v.Shape)
	density := make([]float64, n)
	count := make([]float64, n)
	stress := make([]float64, n)
	for i, value := range a.Density {
		density[cell(i)] += value
		count[cell(i)]++
		for _, c := range a.Cases {
			stress[cell(i)] = max(stress[cell(i)], c.VonMises[i])
			v.MaxStress = max(v.MaxStress, c.VonMises[i])
		}
	}
	v.Marks = make([]byte, n)
	for i := range n {
		v.Density = append(v.Density, byte(255*density[i]/count[i]+0.5))
		v.Stress = append(v.Stress, byte(255*(stress[i]/v.MaxStress)))
	}
	mark := func(node int, kind byte) {
		for _, i := range p.Grid.Around(node) {
			if i >= 0 {
				v.Marks[cell(i)] = kind
			}
		}
	}
	for node, axes := range p.Held() {
		if axes != 0 && (!p.PlaneStress || axes != voxel.Z) {
			mark(node, markSupport)
		}
	}
	for c := range p.Cases {
		for _, f := range p.NodalForces(c) {
			mark(f.Index, markLoad)
		}
	}
	return v
}
