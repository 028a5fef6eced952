package simp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// cuboid lists the positions in a box.
func cuboid(shape [3]int) (positions [][3]int) {
	for i := range lattice.Volume(shape) {
		positions = append(positions, lattice.Position(shape, i))
	}
	return positions
}

// ball lists the positions in a ball, or for a depth of 1 in a disc.
func ball(size, depth int) [][3]int {
	centre := float64(size-1) / 2
	return slices.DeleteFunc(cuboid([3]int{size, size, depth}), func(at [3]int) bool {
		inPlane := math.Hypot(float64(at[0])-centre, float64(at[1])-centre)
		return math.Hypot(inPlane, float64(at[2])-float64(depth-1)/2) > float64(size)/2
	})
}

// coveredShare is the share of the material that a probe covers, wherever it fits in the material and the grid.
func coveredShare(d voxel.Design, probe [][3]int) float64 {
	grid := d.Problem.Grid
	covered := voxel.Design{Density: make([]float64, len(d.Density))}
	for v := range d.Density {
		origin := grid.VoxelAt(v)
		var voxels []int
		for _, offset := range probe {
			at := [3]int{origin[0] + offset[0], origin[1] + offset[1], origin[2] + offset[2]}
			if lattice.Inside(grid.Shape, at) && d.Density[grid.Voxel(at)] > 0.5 {
				voxels = append(voxels, grid.Voxel(at))
			}
		}
		if len(voxels) < len(probe) {
			continue
		}
		for _, w := range voxels {
			covered.Density[w] = 1
		}
	}
	return covered.VolumeFraction() / d.Binary().VolumeFraction()
}

func checkThick(t *testing.T, result *simp.Result, probe [][3]int, share float64) {
	t.Helper()
	kit.AtMost(t, "a bound on the covered share", share, coveredShare(result.Design, probe))
	if warnings := result.Warnings(); len(warnings) > 0 {
		t.Error(warnings)
	}
}

func TestAMinimumSizeLeavesNoThinMember(t *testing.T) {
	p, _ := read(t, "testdata", "problems", "mbb.toml")
	square := cuboid([3]int{3, 3, 1})
	kit.AtMost(t, "the covered share without it", coveredShare(kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.6})).Design, square), 0.95)
	for _, method := range []simp.Method{simp.OC, simp.MMA} {
		result := kit.Must(simp.Run(t.Context(), p, simp.Options{Method: method, Volume: 0.6, MinSize: 5}))
		checkThick(t, result, square, 0.995)
		checkThick(t, result, ball(5, 1), 0.9)
		kit.Near(t, "volume", result.VolumeFraction(), 0.6, 0.01)
	}
}

// Two flanges of 5 voxels would take half of this beam's depth of 20.
func TestABudgetTooSmallForTheMinimumSizeGivesOnePieceAndAWarning(t *testing.T) {
	p, _ := read(t, "testdata", "problems", "mbb.toml")
	warnings := kit.Must(simp.Run(t.Context(), p, simp.Options{Method: simp.MMA, Volume: 0.45, MinSize: 5})).Warnings()
	kit.Near(t, "warnings", float64(len(warnings)), 1, 0)
	kit.Contains(t, warnings[0], "thinner than the minimum size of 5")
}

func TestAMinimumSizeOfHalfTheDepthIsReported(t *testing.T) {
	warnings := simp.Options{MinSize: 4}.WarningsFor(kit.Cantilever(9, 8, 2))
	kit.Near(t, "warnings", float64(len(warnings)), 1, 0)
	kit.Contains(t, warnings[0], "8 voxels deep along y")
}

func TestAMinimumSizeHoldsAtTheBorders(t *testing.T) {
	p, options := read(t, "testdata", "parts", "min-size-border.toml")
	result := kit.Must(simp.Run(t.Context(), p, options))
	checkThick(t, result, ball(4, 4), 0.9)
	// A cube cannot reach the rim of a round member.
	checkThick(t, result, cuboid([3]int{4, 4, 4}), 0.8)
	kit.Near(t, "volume", result.VolumeFraction(), 0.2, 1e-3)
}

// framedBeam has a point load and two point supports, and void all around them.
const framedBeam = `
[grid]
shape = [48, 24, 1]
voxel = 1
plane = "stress"
[material]
young = 1
poisson = 0.3
[[space]]
box = [[4, 4, 0], [44, 20, 1]]
[[support]]
box = [[4, 4, 0], [4, 4, 1]]
[[support]]
box = [[44, 4, 0], [44, 4, 1]]
axes = "y"
[[load]]
box = [[24, 20, 0], [24, 20, 1]]
force = [0, -1, 0]
[optimize]
volume_of_space = 0.55
min_size = 4
`

func TestAMinimumSizeHoldsAtVoidAndStillReachesPoints(t *testing.T) {
	p, options, err := simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", framedBeam))
	kit.OK(t, err)
	result := kit.Must(simp.Run(t.Context(), p, options))
	checkThick(t, result, ball(4, 1), 0.95)
	for _, at := range [][3]int{{4, 4, 0}, {43, 4, 0}, {24, 19, 0}} {
		kit.Near(t, "the density at a support or load", result.Density[p.Grid.Voxel(at)], 1, 0.01)
	}
}

func TestAMinimumSizeLeavesAThinOrExtrudedAxisWhole(t *testing.T) {
	for depth, extrusion := range map[int]voxel.Axes{2: 0, 6: voxel.Y} {
		p := kit.Cantilever(20, depth, 12)
		options := simp.Options{Volume: 0.5, MinSize: 3, Iterations: 40, Filter: simp.Filter{Extrusion: extrusion}}
		checkThick(t, kit.Must(simp.Run(t.Context(), p, options)), cuboid([3]int{2, depth, 2}), 0.97)
	}
}

func TestLimitsHoldForTheReturnedDesignOfAMinimumSize(t *testing.T) {
	for _, c := range []simp.Constraint{
		{Criterion: criteria.Deflection{Axes: voxel.Y}, Max: new(0.17)},
		{Criterion: criteria.RelaxedStress{}, Max: new(1.4)},
		{Criterion: criteria.ComplianceJoule{}, Max: new(0.17)},
	} {
		p, options, err := beamWith(t, "objective = 'mass'\nmethod = 'mma'\nmin_size = 3")
		kit.OK(t, err)
		options.Constraints = []simp.Constraint{c}
		result := kit.Must(simp.Run(t.Context(), p, options))
		kit.Near(t, c.String(), penalised(t, result.Design, c.Criterion), *c.Max, 0.1)
		kit.AtMost(t, c.String(), penalised(t, result.Design, c.Criterion), *c.Max*(1+limitSlack))
		checkThick(t, result, ball(3, 1), 0.85)
	}
}

func TestARegionsLimitHoldsForTheReturnedDesignOfAMinimumSize(t *testing.T) {
	const corner = "[[region]]\nname = 'corner'\nbox = [[24, 7, 0], [30, 10, 1]]\n"
	result := runBeam(t, "volume = 0.6\nmin_size = 3\n"+corner+"[[constraint]]\nregion = 'corner'\nmin = 0.4")
	share := 0.0
	for _, v := range kit.Must(result.Problem.Region("corner")) {
		share += result.Density[v] / 18
	}
	kit.Near(t, "the region's density", share, 0.4, limitSlack)
}

// penalised solves a design afresh at a run's penalty, and gives an aggregate's extreme.
func penalised(t *testing.T, d voxel.Design, c criteria.Criterion) float64 {
	if aggregate, ok := c.(criteria.Aggregate); ok {
		c = aggregate.Exact()
	}
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{d.Problem}, fem.Options{Penalty: 3}))
	defer batch.Close()
	return kit.Must(criteria.NewDesigns(t.Context(), batch, batch.Density(d.Density), criteria.Options{}).Evaluate(c)).Item()
}
