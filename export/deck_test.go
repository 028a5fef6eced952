package export_test

import (
	"io"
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
	r.Problem.PlaneStress, r.Problem.PlaneStrain = false, true
	kit.Fails(t, export.WriteBDF(io.Discard, r.Design), "plane-strain")
}
