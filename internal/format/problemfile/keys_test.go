package problemfile_test

import (
	"cmp"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/voxtop/voxtop/internal/format/problemfile"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// A keyCase is a file, and numbers of its problem that were worked out by hand.
type keyCase struct {
	name string
	// keys lists, between spaces, the keys without which the numbers would be others.
	keys    string
	text    string
	measure measure
	want    []float64
}

func keyCases() []keyCase {
	return slices.Concat(gridCases, supportCases, loadCases, deckCases, regionCases())
}

var gridCases = []keyCase{
	{"one edge", "grid.shape grid.voxel", "[grid]\nshape = [4, 3, 2]\nvoxel = 0.5\n" + material + wall + nudge,
		gridAndVoid, []float64{4, 3, 2, 0.5, 0.5, 0.5, 0, 0, 0, 0}},
	{"three edges and an origin", "grid.origin",
		"[grid]\nshape = [4, 3, 2]\nvoxel = [1, 0.5, 3]\norigin = [-2, -1, -3]\n" + material + wall + nudge,
		gridAndVoid, []float64{4, 3, 2, 1, 0.5, 3, -2, -1, -3, 0}},
	{"a mesh", "grid.stl", "[grid]\nstl = 'ell.stl'\nvoxel = 1\n" + material + wall + nudge,
		gridAndVoid, []float64{4, 2, 3, 1, 1, 1, 0, -1, 0, 3 * 2 * 2}},
	{"a scaled mesh", "grid.stl_scale", "[grid]\nstl = 'ell.stl'\nstl_scale = 2\nvoxel = 1\n" + material + wall + nudge,
		gridAndVoid, []float64{8, 4, 6, 1, 1, 1, 0, -2, 0, 6 * 4 * 4}},
	// The lug then runs from (1.5, 0.5, 0) to (2.5, 2, 0.5).
	{"a scaled region", "grid.stl_scale",
		"[grid]\nshape = [8, 4, 4]\nvoxel = 0.5\nstl_scale = 0.5\n" + material + wall + nudge + "[[solid]]\nstl = 'lug.stl'\n",
		roleCounts, []float64{122, 0, 2 * 3 * 1}},
	{"plane stress holds every node along z", "grid.plane",
		"[grid]\nshape = [4, 2, 1]\nvoxel = 1\nplane = 'Stress'\n" + material + wall + nudge,
		heldCounts, []float64{6, 6, 30}},
	{"plane strain is not plane stress", "grid.plane",
		"[grid]\nshape = [4, 2, 1]\nvoxel = 1\nplane = 'strain'\n" + material + wall + nudge,
		func(p *voxel.Problem) []float64 {
			if !p.PlaneStrain || p.PlaneStress {
				return nil
			}
			return heldCounts(p)
		}, []float64{6, 6, 30}},
	{"material", "material.young material.poisson material.yield material.density",
		strings.Replace(block, "density", "yield = 11\ndensity", 1) + nudge,
		materialConstants, []float64{7, 0.25, 11, 3}},
	// The space is x ≤ 6. The solid is 2×4×4 within it, and the void takes 1×4×4 of that.
	{"void wins, and solid stays in the space", "space.box solid.box void.box",
		block + nudge + "[[void]]\nbox = [[4, 0, 0], [5, 4, 4]]\n[[solid]]\nbox = [[4, 0, 0], [8, 4, 4]]\n" +
			"[[space]]\nbox = [[0, 0, 0], [6, 4, 4]]\n",
		roleCounts, []float64{64, 48, 16}},
	{"regions of one name are joined", "region.name",
		block + nudge + "[[region]]\nname = 'Lug'\nbox = [[0, 0, 0], [1, 1, 3]]\n[[region]]\nname = 'lug'\nbox = [[0, 0, 2], [1, 1, 4]]\n" +
			"[[region]]\nname = 'other'\nbox = [[0, 0, 0], [2, 1, 1]]\n",
		func(p *voxel.Problem) []float64 {
			return []float64{float64(len(p.Regions["lug"])), float64(len(p.Regions["other"]))}
		}, []float64{4, 2}},
}

// The brick's wall and its tip have 9 nodes each.
var supportCases = []keyCase{
	{"all axes by default", "support.box", brick + nudge + "[[support]]\n" + tip, heldCounts, []float64{18, 18, 18}},
	{"some axes", "support.axes", brick + nudge + "[[support]]\naxes = 'Z, x'\n" + tip, heldCounts, []float64{18, 9, 18}},
	{"a displacement holds its axes", "support.axes", brick + "[[support]]\naxes = 'y'\ndisplacement = [0, 2, 0]\n" + tip,
		heldCounts, []float64{9, 18, 9}},
	{"a displacement", "support.displacement", brick + nudge + "[[support]]\ndisplacement = [1, 2, 3]\n" + tip,
		displacementSums, []float64{9, 18, 27}},
	{"a displacement in one case", "support.case", brick + nudge + "case = 'a'\n[[support]]\ndisplacement = [1, 2, 3]\ncase = 'b'\n" + tip,
		displacementSums, []float64{0, 0, 0, 9, 18, 27}},
	{"a case scales displacements", "case.scale", brick + "[[case]]\nname = 'a'\nscale = -2\n[[support]]\ndisplacement = [1, 0, 0]\n" + tip,
		displacementSums, []float64{-18, 0, 0}},
	// The plane has 5×3 nodes, of which 3 are on the wall.
	{"a symmetry plane", "symmetry.normal symmetry.at", brick + nudge + "[[symmetry]]\nnormal = 'Z'\nat = 6\n",
		heldCounts, []float64{9, 9, 21}},
	{"where a symmetry plane is", "symmetry.at", block + nudge + "[[symmetry]]\nnormal = 'x'\nat = 7\n",
		heldNodes, []float64{25, 7, 2, 2}},
	// A sheet picks what is within half a voxel of it, here the nodes at x = 4.
	{"a sheet", "support.stl", block + nudge + "[[support]]\nstl = 'sheet.stl'\n", heldNodes, []float64{25, 4, 2, 2}},
}

// A force F at the tip's centre has the moment (4, 2, 3) × F, and one at the brick's centre (2, 2, 3) × F.
var loadCases = []keyCase{
	{"force", "load.force", brick + "[[load]]\nforce = [1, 2, 5]\n" + tip, resultants, []float64{1, 2, 5, 4, -17, 6}},
	{"per node", "load.per_node", brick + "[[load]]\nper_node = [0, 0, 1]\n" + tip, resultants, []float64{0, 0, 9, 18, -36, 0}},
	{"moment", "load.moment", brick + "[[load]]\nmoment = [3, -4, 5]\n" + tip, resultants, []float64{0, 0, 0, 3, -4, 5}},
	{"traction", "load.traction", brick + "[[load]]\ntraction = [0, 0.5, 0]\n" + tip, resultants, []float64{0, 12, 0, -36, 0, 48}},
	{"pressure", "load.pressure", brick + "[[load]]\npressure = 2\n" + tip, resultants, []float64{-48, 0, 0, 0, -144, 96}},
	{"pressure makes its voxels solid", "load.pressure", brick + "[[load]]\npressure = 2\n" + tip, roleCounts, []float64{12, 0, 4}},
	{"gravity", "load.gravity", brick + "[[load]]\ngravity = [0, 0, -1]\n", resultants, []float64{0, 0, -288, -576, 576, 0}},
	// The force is mass × ω² × the centre's offset from the axis, and it acts at the centre's height, z = 3.
	{"spin", "load.spin", brick + "[[load]]\nspin = [0, 0, 2]\n", resultants, []float64{2304, 2304, 0, -6912, 6912, 0}},
	// The offset is now (3, 0, 0).
	{"spin about a point", "load.about", brick + "[[load]]\nspin = [0, 0, 2]\nabout = [-1, 2, 50]\n",
		resultants, []float64{3456, 0, 0, 0, 10368, -6912}},
	{"vector", "load.vector", brick + "[[load]]\nvector = 'forces.npy'\n", resultants, []float64{0, 5, 0, -30, 0, 20}},
	{"vector with a row per node", "load.vector", brick + "[[load]]\nvector = 'rows.npy'\n", resultants, []float64{0, 5, 0, -30, 0, 20}},

	{"scaled force", "load.scale", brick + "[[load]]\nforce = [0, 0, 1]\nscale = -3\n" + tip, resultants, []float64{0, 0, -3, -6, 12, 0}},
	{"scaled gravity", "load.scale", brick + "[[load]]\ngravity = [0, 0, -1]\nscale = 0.5\n", resultants, []float64{0, 0, -144, -288, 288, 0}},
	{"the scales of a load and a case multiply a spin's force, not its rate", "load.scale case.scale",
		brick + "[[case]]\nname = 'a'\nscale = 0.5\n[[load]]\nspin = [0, 0, 2]\nscale = 0.25\n",
		resultants, []float64{288, 288, 0, -864, 864, 0}},

	{"a load without a case acts in all", "load.case", brick + threeLoads, resultants, []float64{1, 0, 1, 2, -1, -2, 0, 1, 1, -1, -4, 4}},
	{"tables order and scale the cases", "case.name case.scale", brick + threeLoads + "[[case]]\nname = 'B'\nscale = 2\n[[case]]\nname = 'a'\n",
		resultants, []float64{0, 2, 2, -2, -8, 8, 1, 0, 1, 2, -1, -2}},
	{"weights", "case.weight", brick + threeLoads + "[[case]]\nname = 'a'\n[[case]]\nname = 'b'\nweight = 2.5\n", caseWeights, []float64{1, 2.5}},
}

const threeLoads = "[[load]]\nforce = [1, 0, 0]\ncase = 'a'\n" + tip +
	"[[load]]\nforce = [0, 1, 0]\ncase = 'b'\n" + tip +
	"[[load]]\nforce = [0, 0, 1]\n" + tip

const firstSubcase = "[deck]\nfile = 'cube.bdf'\nsubcases = [1]\n"

var deckCases = []keyCase{
	{"a deck's grid", "deck.file", firstSubcase, gridAndVoid, []float64{1, 1, 1, 2, 2, 2, 0, 0, 0, 0}},
	{"a deck on finer voxels", "grid.voxel", firstSubcase + "[grid]\nvoxel = 1\n", gridAndVoid, []float64{2, 2, 2, 1, 1, 1, 0, 0, 0, 0}},
	{"a file changes a deck's material", "material.young material.yield", firstSubcase + "[material]\nyoung = 9\nyield = 4\n",
		materialConstants, []float64{9, 0.3, 4, 5}},
	{"subcases", "deck.subcases", "[deck]\nfile = 'cube.bdf'\nsubcases = [2]\n", resultants, []float64{0, 20, 0, -40, 0, 40}},
	{"an include from outside the deck's folder", "deck.include_root", "[deck]\nfile = 'inner\\cube.bdf'\nsubcases = [1]\ninclude_root = '.'\n",
		resultants, []float64{10, 0, 4, 8, 12, -20}},
	{"a file adds a case to a deck's", "load.case", firstSubcase + "[[load]]\ncase = 'more'\ngravity = [0, 0, 1]\n",
		resultants, []float64{10, 0, 0, 0, 20, -20, 0, 0, 40, 40, -40, 0}},
}

// countAndMean is the number and the mean of those points that are clear of the wall and the nudge.
func countAndMean(points []vec.V) []float64 {
	var sum vec.V
	count := 0.0
	for _, point := range points {
		if point[0] > 1 {
			sum = vec.Add(sum, point)
			count++
		}
	}
	return []float64{count, sum[0] / count, sum[1] / count, sum[2] / count}
}

func voxelsOf(role voxel.Role) measure {
	return func(p *voxel.Problem) []float64 { return countAndMean(centresOf(p, role)) }
}

func namedVoxels(p *voxel.Problem) []float64 {
	var centres []vec.V
	for _, v := range p.Regions["lug"] {
		centres = append(centres, p.Grid.VoxelCentre(v))
	}
	return countAndMean(centres)
}

func heldNodes(p *voxel.Problem) []float64 {
	var points []vec.V
	for node, axes := range p.Held() {
		if axes != 0 {
			points = append(points, p.Grid.NodePoint(node))
		}
	}
	return countAndMean(points)
}

func loadedNodes(p *voxel.Problem) []float64 {
	var points []vec.V
	for _, force := range p.NodalForces(0) {
		points = append(points, p.Grid.NodePoint(force.Index))
	}
	return countAndMean(points)
}

// regionCases tries each shape of region in each table that takes one.
func regionCases() (cases []keyCase) {
	shapes := []struct {
		keys, text    string
		voxels, nodes float64
		centre        vec.V
	}{
		{"box", "box = [[6, 0, 0], [3, 2, 1]]", 3 * 2 * 1, 4 * 3 * 2, vec.V{4.5, 1, 0.5}},
		{"margin", "box = [[4, 1, 1], [6, 2, 2]]\nmargin = 1", 4 * 3 * 3, 5 * 4 * 4, vec.V{5, 1.5, 1.5}},
		{"sphere.centre sphere.radius", "sphere = { centre = [5, 1, 2], radius = 1 }", 8, 1 + 6, vec.V{5, 1, 2}},
		{"sphere.center", "sphere = { center = [4, 2, 2], radius = 1.5 }", 8, 1 + 6 + 12, vec.V{4, 2, 2}},
		{"cylinder.from cylinder.to cylinder.radius", "cylinder = { from = [3, 2, 2], to = [6, 2, 2], radius = 1.5 }",
			3 * 4, 4 * 9, vec.V{4.5, 2, 2}},
		{"stl", "stl = 'lug.stl'", 2 * 3 * 1, 3 * 4 * 2, vec.V{4, 2.5, 0.5}},
	}
	tables := []struct {
		name, rest string
		picksNodes bool
		measure    measure
	}{
		{"space", "[[space]]\nbox = [[0, 0, 0], [1, 4, 4]]", false, voxelsOf(voxel.Free)},
		{"solid", "", false, voxelsOf(voxel.Solid)},
		{"void", "", false, voxelsOf(voxel.Void)},
		{"region", "name = 'lug'", false, namedVoxels},
		{"support", "", true, heldNodes},
		{"load", "per_node = [0, 0, 1]", true, loadedNodes},
	}
	for _, table := range tables {
		for _, shape := range shapes {
			count := shape.voxels
			if table.picksNodes {
				count = shape.nodes
			}
			keys := table.name + "." + strings.ReplaceAll(shape.keys, " ", " "+table.name+".")
			text := block + nudge + "[[" + table.name + "]]\n" + shape.text + "\n" + table.rest
			cases = append(cases, keyCase{keys, keys, text, table.measure, append([]float64{count}, shape.centre[:]...)})
		}
	}
	return cases
}

func TestKeysGiveTheNumbersWorkedOutByHand(t *testing.T) {
	folder := folderOfFiles(t)
	for _, c := range keyCases() {
		t.Run(c.name, func(t *testing.T) {
			p, err := build(folder, c.text)
			kit.OK(t, err)
			kit.AllNear(t, "numbers", c.measure(p), c.want, 1e-12)
		})
	}
}

// A case may only claim a key that matters to it: without the key, the file is refused or gives other numbers.
func TestEachCaseDependsOnItsKeys(t *testing.T) {
	folder := folderOfFiles(t)
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }
	for _, c := range keyCases() {
		for key := range strings.FieldsSeq(c.keys) {
			var document map[string]any
			kit.OK(t, toml.Unmarshal([]byte(c.text), &document))
			removeKey(document, key)
			p, err := build(folder, string(kit.Must(toml.Marshal(document))))
			if err == nil && slices.EqualFunc(c.measure(p), c.want, near) {
				t.Errorf("%q gives the same numbers without %s", c.name, key)
			}
		}
	}
}

// removeKey deletes a dotted key from a decoded table, or from each table of a list.
func removeKey(value any, key string) {
	switch value := value.(type) {
	case []any:
		for _, table := range value {
			removeKey(table, key)
		}
	case map[string]any:
		first, rest, nested := strings.Cut(key, ".")
		if nested {
			removeKey(value[first], rest)
		} else {
			delete(value, key)
		}
	}
}

func TestEveryKeyHasACase(t *testing.T) {
	// These tables set up a run and leave the problem alone, so the package simp tests them.
	ofTheRun := []string{"optimize", "solver", "constraint"}
	claimed := map[string]bool{}
	for _, c := range keyCases() {
		for key := range strings.FieldsSeq(c.keys) {
			claimed[key] = true
		}
	}
	for _, key := range keysOf(reflect.TypeFor[problemfile.Document](), "") {
		table, _, _ := strings.Cut(key, ".")
		if !claimed[key] && !slices.Contains(ofTheRun, table) {
			t.Errorf("no case checks %s", key)
		}
		delete(claimed, key)
	}
	if len(claimed) > 0 {
		t.Errorf("the document has no keys %v", slices.Sorted(maps.Keys(claimed)))
	}
}

// keysOf lists the dotted keys that the TOML decoder accepts for a type, which lies at a path.
func keysOf(t reflect.Type, path string) (keys []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return []string{strings.TrimPrefix(path, ".")}
	}
	for _, field := range reflect.VisibleFields(t) {
		name := cmp.Or(field.Tag.Get("toml"), strings.ToLower(field.Name))
		if field.IsExported() && !field.Anonymous && name != "-" {
			keys = append(keys, keysOf(field.Type, path+"."+name)...)
		}
	}
	return keys
}
