package export_test

import (
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// ramp fills the specimen's grid with a density that falls along x: 0.9, 0.7, 0.4 and 0.2. It is clamped at its dense
// end, and pulled there.
func ramp() datasets.Result {
	p := kit.Must(voxel.NewProblem(specimenGrid, specimenMaterial))
	kit.Must(0, p.Fix(voxel.Box{{-1, 10, 3}, {-1, 16, 5.5}}, voxel.XYZ))
	kit.Must(0, p.AddNodeForce(0, voxel.Box{{-0.5, 10, 3}, {-0.5, 10, 3}}, vec.V{1, 2, 3}))
	design := voxel.Design{Problem: p}
	for _, density := range []float64{0.9, 0.7, 0.4, 0.2} {
		design.Density = append(design.Density, slices.Repeat([]float64{density}, 6)...)
	}
	return datasets.Result{Design: design}
}

func measure(triangles [][3]vec.V) (lo, hi vec.V, volume, area float64) {
	lo, hi = triangles[0][0], triangles[0][0]
	for _, t := range triangles {
		lo = vec.Min(vec.Min(lo, t[0]), vec.Min(t[1], t[2]))
		hi = vec.Max(vec.Max(hi, t[0]), vec.Max(t[1], t[2]))
		volume += vec.Dot(t[0], vec.Cross(t[1], t[2])) / 6
		area += vec.Norm(vec.Cross(vec.Sub(t[1], t[0]), vec.Sub(t[2], t[0]))) / 2
	}
	return lo, hi, volume, area
}

func TestSTLEndsWhereTheDensityCrossesTheThreshold(t *testing.T) {
	// In voxels, the part's section is 3 × 2 with its corners bevelled by 0.02. At each end, it narrows by that bevel.
	const bevel = 0.02
	const section = 3*2 - 2*bevel*bevel
	const meanSectionOfAnEnd = (3-2*bevel)*(2-2*bevel) + bevel*(3+2-4*bevel) + 2*bevel*bevel/3
	for name, test := range map[string]struct {
		options export.Options
		// past is how far the surface is beyond the last centre inside it, in voxels.
		inside, past float64
	}{
		"default":   {export.Options{}, 2, 2.0 / 3},
		"threshold": {export.Options{Surface: export.SurfaceOptions{Threshold: 0.25}}, 3, 3.0 / 4},
		"binary":    {export.Options{Binary: true}, 2, 0.5},
	} {
		length, ends := test.inside-0.5+test.past, bevel+test.past
		lo, hi, volume, _ := measure(readSTL(t, write(t, "stl", ramp(), test.options)))
		kit.AllNear(t, name+": bounds", append(lo[:], hi[:]...), []float64{-1, 10, 3, -1 + 0.5*length, 16, 5.5}, 1e-7)
		kit.Near(t, name+": volume", volume, 1.25*((length-ends)*section+ends*meanSectionOfAnEnd), 1e-6)
	}
	kit.Fails(t, export.WriteSTL(io.Discard, ramp().Design, export.SurfaceOptions{Threshold: 0.95}), "no voxel is denser than 0.95")
}

func TestSTLIsSmoothedUnlessThatIsDeclined(t *testing.T) {
	// The bevelled steps of a ball have over 6% more area than a sphere.
	const radius = 6.0
	p := kit.Cantilever(15, 15, 15)
	r := datasets.Result{Design: voxel.Design{Problem: p, Density: make([]float64, p.Grid.Voxels())}}
	for _, v := range p.Grid.VoxelsIn(voxel.Sphere{Centre: vec.V{7.4, 7.6, 7.3}, Radius: radius}) {
		r.Density[v] = 1
	}
	_, _, _, area := measure(readSTL(t, write(t, "stl", r, export.Options{})))
	kit.Near(t, "smooth area", area, 4*math.Pi*radius*radius, 0.02)

	// Unsmoothed, a box of 2 × 2 × 2 loses ⅛ along each of its 12 edges, and 5/48 at each of its 8 corners.
	clear(r.Density)
	for _, v := range p.Grid.VoxelsIn(voxel.Box{{3, 3, 3}, {5, 5, 5}}) {
		r.Density[v] = 1
	}
	_, _, volume, _ := measure(readSTL(t, write(t, "stl", r, export.Options{Surface: export.SurfaceOptions{NoSmoothing: true}})))
	kit.Near(t, "bevelled volume", volume, 8-12.0/8-8*5.0/48, 1e-12)
}

func readBack(t *testing.T, r datasets.Result, options export.Options) *voxel.Problem {
	t.Helper()
	problems, err := problemfile.ReadDeck(kit.WriteFile(t, t.TempDir(), "deck.bdf", string(write(t, "bdf", r, options))), "", vec.V{})
	kit.OK(t, err)
	checkEqual(t, "problems", len(problems), 1)
	return problems[0]
}

// perNode spreads loads over an array [node, 3].
func perNode(grid voxel.Grid, loads []voxel.Load) []float64 {
	values := make([]float64, 3*grid.Nodes())
	for _, l := range loads {
		copy(values[3*l.Index:], l.Value[:])
	}
	return values
}

func TestADeckReadsBackAsTheSameProblem(t *testing.T) {
	p := kit.Must(voxel.NewProblem(specimenGrid, specimenMaterial))
	p.Roles[len(p.Roles)-1] = voxel.Void
	// The first seven nodes are held on each of the seven sets of axes.
	for node := range 7 {
		p.Supports = append(p.Supports, voxel.Support{Index: node, Axes: voxel.Axes(node + 1)})
	}
	p.Supports = append(p.Supports, voxel.Support{Index: 48, Axes: voxel.XYZ}, voxel.Support{Index: 11, Axes: voxel.XYZ})
	p.Cases = []voxel.LoadCase{
		{Name: "hard turn", Forces: []voxel.Load{{Index: 30, Value: vec.V{1.0 / 3, -2e5 / 7, 3}}, {Index: 41, Value: vec.V{-1e-100 / 3, 4, 0}}}},
		{Name: "$5\n" + strings.Repeat("m", 99),
			Displacements: []voxel.Load{{Index: 6, Value: vec.V{0.1, -0.2, 0.3}}, {Index: 1, Value: vec.V{0, 0.5, 0}}}},
	}
	got := readBack(t, datasets.Result{Design: voxel.SolidDesign(p)}, export.Options{})
	checkEqual(t, "grid", got.Grid, p.Grid)
	checkEqual(t, "material", got.Material, p.Material)
	checkEqual(t, "the roles are the same", slices.Equal(got.Roles, p.Roles), true)
	checkEqual(t, "the supports are the same", slices.Equal(got.Held(), p.Held()), true)
	checkEqual(t, "cases", len(got.Cases), 2)
	for c, name := range []string{"hard turn", "_5_" + strings.Repeat("m", 53)} {
		checkEqual(t, "name", got.Cases[c].Name, name)
		kit.AllNear(t, "forces", perNode(p.Grid, got.NodalForces(c)), perNode(p.Grid, p.Cases[c].Forces), tenDigits)
		kit.AllNear(t, "displacements", perNode(p.Grid, got.NodalDisplacements(c)), perNode(p.Grid, p.Cases[c].Displacements), tenDigits)
	}
}

func TestADeckHasTheVoxelsAboveTheThresholdAndTheirWeight(t *testing.T) {
	r := ramp()
	r.Problem.Cases = append(r.Problem.Cases, voxel.LoadCase{
		Name: "body", Gravity: vec.V{0, 0, -3}, Spins: []voxel.Spin{{Origin: vec.V{0, 12, 0}, Velocity: vec.V{0, 0, 2}}},
	})
	for threshold, layers := range map[float64]int{0: 2, 0.3: 3, 0.7: 1} {
		got := readBack(t, r, export.Options{Case: "body", Surface: export.SurfaceOptions{Threshold: threshold}})
		checkEqual(t, "shape", got.Grid.Shape, [3]int{layers, 3, 2})
		var total vec.V
		for _, f := range got.NodalForces(0) {
			total = vec.Add(total, f.Value)
		}
		// A layer has a mass of 60. The spin pulls with ω² = 4 times the centroid's distance from the axis.
		want := vec.Scale(vec.V{4 * (-1 + 0.25*float64(layers)), 4 * (13 - 12), -3}, 60*float64(layers))
		kit.AllNear(t, "force", total[:], want[:], tenDigits)
	}
}

func TestADeckNumbersItsHexahedraAsNASTRANDoes(t *testing.T) {
	// In large field, a card's fields are 16 columns wide, from column 9 on.
	cards := map[string][][]string{}
	_, bulk, _ := strings.Cut(string(write(t, "bdf", ramp(), export.Options{})), "BEGIN BULK\n")
	for card := range strings.SplitSeq(strings.ReplaceAll(strings.TrimSuffix(bulk, "\nENDDATA\n"), "\n*       ", ""), "\n") {
		var fields []string
		for field := range slices.Chunk([]byte(card[8:]), 16) {
			fields = append(fields, strings.TrimSpace(string(field)))
		}
		name := strings.TrimSpace(card[:8])
		cards[name] = append(cards[name], fields)
	}
	points := map[string]vec.V{}
	for _, grid := range cards["GRID*"] {
		points[grid[0]] = vec.V(numbers(strings.Join(grid[2:5], " ")))
	}
	checkEqual(t, "grids", len(points), 3*4*3)
	checkEqual(t, "hexahedra", len(cards["CHEXA*"]), 2*3*2)
	for _, hexahedron := range cards["CHEXA*"] {
		for i, step := range brickCorners {
			checkEqual(t, "corner", vec.Sub(points[hexahedron[2+i]], points[hexahedron[2]]), vec.V{0.5 * step[0], 2 * step[1], 1.25 * step[2]})
		}
	}
}

func TestADeckIsRefusedIfItWouldBeAnotherProblem(t *testing.T) {
	r := ramp()
	r.Problem.Cases[0].Forces[0].Index = specimenGrid.Nodes() - 1
	kit.Fails(t, export.WriteBDF(io.Discard, r.Design), "no material at the load on node [4 3 2]")
	r.Problem.PlaneStress = true
	kit.Fails(t, export.WriteBDF(io.Discard, r.Design), "plane-stress")
}
