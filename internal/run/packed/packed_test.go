package packed

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/internal/testing/property"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

func cone(radius float64) (taps []Tap) {
	reach := int(radius)
	side := [3]int{2*reach + 1, 2*reach + 1, 2*reach + 1}
	for i := range lattice.Volume(side) {
		offset := lattice.Corner(lattice.Position(side, i), 7, -reach)
		if weight := radius - math.Sqrt(float64(offset[0]*offset[0]+offset[1]*offset[1]+offset[2]*offset[2])); weight > 0 {
			taps = append(taps, Tap{Offset: offset, Weight: weight})
		}
	}
	return taps
}

func TestTheFilterSumsTheNeighboursThatArePresent(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		// The long shapes have several bands.
		shape := rapid.SampledFrom([][3]int{{1, 1, 1}, {7, 5, 3}, {90, 70, 1}, {2, 3, 11}}).Draw(t, "shape")
		axes := [3]int(rapid.Permutation([]int{0, 1, 2}).Draw(t, "axes"))
		taps := cone(rapid.Float64Range(1, 2.6).Draw(t, "radius"))
		values := kit.Uniform(rapid.Uint64().Draw(t, "seed"), lattice.Volume(shape), rapid.Float64Range(-9, 0.5).Draw(t, "lowest"), 1)
		l := newLayout(shape, axes, func(v int) bool { return values[v] > 0 })
		x, got, want := make([]float64, l.size()), make([]float64, l.size()), make([]float64, l.size())
		l.eachVoxel(func(place, v int) {
			x[place] = values[v]
			at := lattice.Position(shape, v)
			for _, tap := range taps {
				if other := [3]int{at[0] + tap.Offset[0], at[1] + tap.Offset[1], at[2] + tap.Offset[2]}; lattice.Inside(shape, other) {
					want[place] += tap.Weight * max(0, values[lattice.Index(shape, other)])
				}
			}
		})
		newFilter(l, taps).apply(got, x)
		kit.AllNear(t, "sums", got, want, 1e-13)
	})
}

// notched is a cantilever with a void and a solid box, whose faces fall inside the voxels of a coarser grid.
func notched(nx, ny, nz int) *Space {
	p := kit.Cantilever(nx, ny, nz)
	kit.Must(0, p.SetRole(voxel.Box{{3, 3, 1}, {8, 100, 100}}, voxel.Void))
	kit.Must(0, p.SetRole(voxel.Box{{1, 0, 0}, {4, 1, 3}}, voxel.Solid))
	s := &Space{Structure: setup.Structure(p, setup.Body(p, false)), Weights: []float64{2}}
	for _, role := range p.Roles {
		s.Fills = append(s.Fills, map[voxel.Role]Fill{voxel.Free: {Free: Whole}, voxel.Solid: {Solid: Whole}}[role])
	}
	return s
}

func TestTheGradientsOfMixedVoxelsMatchFiniteDifferences(t *testing.T) {
	d := New(notched(11, 7, 5).Coarsened([3]int{6, 4, 3}), cone(1.6), Law{Penalty: 2.5, Floor: 1e-3}, solver.Settings{Tolerance: 1e-12, MaxIterations: 500})
	start, direction := kit.Uniform(1, 72, 0.2, 0.8), kit.Uniform(2, 72, -1, 1)
	at := func(step float64) (compliance, volume float64) {
		d.Start(func(v int) float64 { return start[v] + step*direction[v] })
		d.Filter()
		volume = 72 * d.Project(3, 0)
		compliance, _, err := d.Solve(t.Context())
		kit.OK(t, err)
		return compliance, volume
	}
	const step = 1e-5
	complianceAfter, volumeAfter := at(step)
	complianceBefore, volumeBefore := at(-step)
	at(0)
	along := func(gradient []float64) (slope float64) {
		kit.WithThreads(1, func() { d.eachVoxel(func(place, v int) { slope += gradient[place] * direction[v] }) })
		return slope
	}
	compliance, volume := d.gradients()
	kit.Near(t, "compliance", along(compliance), (complianceAfter-complianceBefore)/(2*step), 1e-6)
	kit.Near(t, "volume", along(volume), (volumeAfter-volumeBefore)/(2*step), 1e-6)
}

// resultants are a case's forces along each axis, and their first moments.
func resultants(s *Space) (sums []float64) {
	sums = make([]float64, 12)
	for _, entry := range s.Loads[0] {
		axis := entry.Index % 3
		sums[4*axis] += entry.Value
		for a, i := range lattice.Position(lattice.Nodes(s.Shape), entry.Index/3) {
			sums[4*axis+1+a] += entry.Value * float64(i) * s.Edges[a]
		}
	}
	return sums
}

func TestACoarserSpaceKeepsItsLoadsAndItsMaterial(t *testing.T) {
	odd := notched(11, 7, 5)
	kit.AllNear(t, "resultants", resultants(odd.Coarsened([3]int{6, 4, 3})), resultants(odd), 1e-13)

	coarse := notched(12, 8, 6).Coarsened([3]int{6, 4, 3})
	var free, solid float64
	for _, fill := range coarse.Fills {
		free += 8 * fill.free()
		solid += 8 * fill.solid()
	}
	kit.AllNear(t, "free and solid voxels", []float64{free, solid}, []float64{12*8*6 - 5*5*5 - 3*3, 3 * 3}, 0)
	if held := slices.Index(coarse.Fixed, 0); held != 5*4 || slices.Max(coarse.Fixed[held:]) != 0 {
		t.Errorf("the clamp is %v", coarse.Fixed)
	}
}

func TestRefinedVariablesFollowALinearField(t *testing.T) {
	d := New(notched(24, 8, 6).Coarsened([3]int{12, 4, 3}), cone(1), Law{Penalty: 3, Floor: 1e-3}, solver.Settings{})
	d.Start(func(v int) float64 { return (float64(lattice.Position(d.Shape(), v)[0]) + 0.5) / 12 })
	fine := [3]int{24, 8, 6}
	for x := 12; x < 23; x++ {
		kit.Near(t, "the variable", d.Refined(fine)(lattice.Index(fine, [3]int{x, 7, 2})), (float64(x)+0.5)/24, 1e-6)
	}
}
