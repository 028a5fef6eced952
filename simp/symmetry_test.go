package simp_test

import (
	"fmt"
	"slices"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// checkMirrored checks that a design is exactly its own image between the layers first and last, and has a shape there.
func checkMirrored(t *testing.T, d voxel.Design, axis, first, last int) {
	t.Helper()
	kit.AtMost(t, "a bound on the largest density", 0.9, slices.Max(d.Density))
	for v, density := range d.Density {
		at := d.Problem.Grid.VoxelAt(v)
		if at[axis] >= first && at[axis] <= last {
			at[axis] = first + last - at[axis]
			kit.Near(t, "the mirror image", d.Density[d.Problem.Grid.Voxel(at)], density, 0)
		}
	}
}

func TestSymmetryIsAboutTheMiddleOfTheDesignSpace(t *testing.T) {
	p, options := read(t, "testdata", "parts", "symmetry-off-centre.toml")
	result := kit.Must(simp.Run(t.Context(), p, options))
	checkMirrored(t, result.Design, 1, 0, 9)
	kit.Near(t, "volume", result.VolumeFraction(), 0.2, 1e-3)
	kit.Near(t, "warnings", float64(len(result.Warnings())), 0, 0)
}

// cantileverWith has another role wherever picks says so.
func cantileverWith(role voxel.Role, picks func(x, y, z int) bool) *voxel.Problem {
	p := kit.Cantilever(8, 7, 5)
	for v := range p.Roles {
		if at := p.Grid.VoxelAt(v); picks(at[0], at[1], at[2]) {
			p.Roles[v] = role
		}
	}
	return p
}

func TestEachDesignOfABatchHasItsOwnMiddle(t *testing.T) {
	starts := []voxel.Design{
		{Problem: cantileverWith(voxel.Void, func(_, y, z int) bool { return y < 2 || y == 6 || z == 4 })},
		{Problem: kit.Cantilever(8, 7, 5)},
	}
	for _, start := range starts {
		start.Problem.Cases[0].Forces = []voxel.Load{{Index: start.Problem.Grid.Node([3]int{8, 3, 1}), Value: voxel.Vector{0, 1, 2}}}
	}
	options := simp.Options{Iterations: 20, Filter: simp.Filter{Symmetry: voxel.Y | voxel.Z}}
	results := kit.Must(simp.RunBatch(t.Context(), starts, options))
	checkMirrored(t, results[0].Design, 1, 2, 5)
	checkMirrored(t, results[0].Design, 2, 0, 3)
	checkMirrored(t, results[1].Design, 1, 0, 6)
	checkMirrored(t, results[1].Design, 2, 0, 4)
	for _, check := range kit.Must(simp.CheckGradients(t.Context(), starts[0].Problem, options)) {
		kit.AtMost(t, check.Name, check.RelativeError, 1e-5)
	}
}

func TestRolesThatBreakSymmetryOrExtrusionAreReported(t *testing.T) {
	for _, role := range []voxel.Role{voxel.Void, voxel.Solid} {
		p := cantileverWith(role, func(x, y, z int) bool { return x == 3 && y == 1 && z > 1 })
		options := simp.Options{Iterations: 1, Filter: simp.Filter{Symmetry: voxel.Y, Extrusion: voxel.Z}}
		kit.Contains(t, fmt.Sprint(kit.Must(simp.Run(t.Context(), p, options)).Warnings()),
			"not symmetric about its middle, y = 3.5: 6 voxels", "not constant along z: 3 voxels")
	}
	slab := cantileverWith(voxel.Void, func(_, _, z int) bool { return z == 0 })
	kit.Near(t, "warnings of a slab", float64(len(simp.Options{Filter: simp.Filter{Extrusion: voxel.Z}}.WarningsFor(slab))), 0, 0)
}
