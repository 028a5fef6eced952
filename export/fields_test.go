package export_test

import (
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/grid/vec"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// tenDigits is the precision of a Tecplot file.
const tenDigits = 1e-9

// specimenPlaces lists the specimen's nodes or its voxels' centres, with z fastest.
func specimenPlaces(nodal bool) (points []vec.V) {
	xs, ys, zs := []float64{-0.75, -0.25, 0.25, 0.75}, []float64{11, 13, 15}, []float64{3.625, 4.875}
	if nodal {
		xs, ys, zs = []float64{-1, -0.5, 0, 0.5, 1}, []float64{10, 12, 14, 16}, []float64{3, 4.25, 5.5}
	}
	for _, x := range xs {
		for _, y := range ys {
			for _, z := range zs {
				points = append(points, vec.V{x, y, z})
			}
		}
	}
	return points
}

func names[V any](columns map[string]V) string {
	return strings.Join(slices.Sorted(maps.Keys(columns)), " ")
}

// checkTable checks that a file has these columns and no others, with the right value at each place of the specimen.
func checkTable(t *testing.T, got table, want map[string]formula) {
	t.Helper()
	checkEqual(t, "columns", names(got), names(want))
	for name, f := range want {
		c := got[name]
		sorted := slices.SortedFunc(slices.Values(c.points), func(a, b vec.V) int { return slices.Compare(a[:], b[:]) })
		if !slices.Equal(sorted, specimenPlaces(f.nodal)) {
			t.Fatalf("%s is given at %v", name, sorted)
		}
		var values []float64
		for _, point := range c.points {
			values = append(values, f.at(point))
		}
		kit.AllNear(t, name, c.values, values, tenDigits)
	}
}

func merged(parts ...map[string]formula) map[string]formula {
	all := map[string]formula{}
	for _, part := range parts {
		maps.Copy(all, part)
	}
	return all
}

// only keeps the formulas whose names begin with a prefix.
func only(prefix string, all map[string]formula) map[string]formula {
	maps.DeleteFunc(all, func(name string, _ formula) bool { return !strings.HasPrefix(name, prefix) })
	return all
}

func TestFieldsAreReadBackAtTheirPlaces(t *testing.T) {
	binary := func(p vec.V) float64 { return math.Round(densityAt(p)) }
	for name, test := range map[string]struct {
		result  datasets.Result
		options export.Options
		want    map[string]formula
	}{
		"all fields": {specimen(pull), export.Options{}, merged(designFormulas(), pull.formulas(""))},
		"two cases":  {specimen(pull, twist), export.Options{}, merged(designFormulas(), pull.formulas("_pull"), twist.formulas("_twist"))},
		"one case":   {specimen(pull, twist), export.Options{Case: "TWIST"}, merged(designFormulas(), twist.formulas(""))},
		"some fields": {specimen(pull), export.Options{Fields: []string{"stress", "mass"}},
			merged(only("stress", pull.formulas("")), only("mass", designFormulas()))},
		"only nodal fields": {specimen(pull), export.Options{Fields: []string{"displacement"}}, only("displacement", pull.formulas(""))},
		"no solve":          {specimen(), export.Options{Fields: []string{"density", "design_space", "mass"}}, designFormulas()},
		"binary": {specimen(pull), export.Options{Fields: []string{"density", "von_mises"}, Binary: true}, map[string]formula{
			"density": {at: binary}, "von_mises": {at: func(p vec.V) float64 { return pull.vonMises(binary(p)) }},
		}},
	} {
		for format, read := range readers {
			t.Run(name+"/"+format, func(t *testing.T) { checkTable(t, read(t, write(t, format, test.result, test.options)), test.want) })
		}
	}
}

func TestFieldsThatTheMaterialCannotGiveAreLeftOutUnlessNamed(t *testing.T) {
	r := specimen(pull)
	r.Problem.Material = voxel.Material{Young: 260, Poisson: 0.3}
	want := merged(designFormulas(), pull.formulas(""))
	for _, name := range []string{"mass", "failure_index"} {
		delete(want, name)
		kit.Fails(t, export.Write(t.Context(), io.Discard, "vti", r, export.Options{Fields: []string{name}}), "there is no "+name)
	}
	checkTable(t, readVTI(t, write(t, "vti", r, export.Options{})), want)
}

func TestAwkwardCaseNamesSurvive(t *testing.T) {
	odd, long := pull, twist
	odd.name = `5% "up" & <é>`
	long.name = "x" + strings.Repeat("é", 60)
	for format, want := range map[string][2]string{
		"vti": {odd.name, long.name},
		// A name is cut to 80 bytes, and not within a letter.
		"vtk": {odd.name, "x" + strings.Repeat("é", 34)},
		"dat": {"5___up_______", "x" + strings.Repeat("_", 60)},
	} {
		got := readers[format](t, write(t, format, specimen(odd, long), export.Options{Fields: []string{"von_mises"}}))
		checkTable(t, got, only("von_mises", merged(odd.formulas("_"+want[0]), long.formulas("_"+want[1]))))
	}
}

func TestNPYHasTheGridsAxesAndThenTheComponents(t *testing.T) {
	formulas := merged(designFormulas(), twist.formulas(""))
	for _, test := range []struct {
		fields         []string
		shape, columns string
	}{
		{nil, "4, 3, 2", "density"},
		{[]string{"von_mises"}, "4, 3, 2", "von_mises"},
		{[]string{"displacement"}, "5, 4, 3, 3", "displacement_x displacement_y displacement_z"},
		{[]string{"stress"}, "4, 3, 2, 6", "stress_xx stress_yy stress_zz stress_yz stress_xz stress_xy"},
	} {
		columns := strings.Fields(test.columns)
		var want []float64
		for _, point := range specimenPlaces(formulas[columns[0]].nodal) {
			for _, name := range columns {
				want = append(want, formulas[name].at(point))
			}
		}
		shape, got := readNPY(t, write(t, "npy", specimen(pull, twist), export.Options{Fields: test.fields, Case: "twist"}))
		checkEqual(t, "shape", shape, test.shape)
		kit.AllNear(t, test.columns, got, want, 1e-12)
	}
}

func TestBucklingModesAreEulers(t *testing.T) {
	// A column that is clamped at one end bends as 1 − cos(πx/2L): first across its thin side, y, and then across z.
	const length = 24
	grid := voxel.Grid{Shape: [3]int{length, 1, 1}, Edges: vec.V{1, 0.75, 1}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 100}))
	kit.OK(t, p.Fix(voxel.Box{{}, {0, 1, 1}}, voxel.XYZ), p.AddForce(0, voxel.Box{{length, 0, 0}, {length, 1, 1}}, vec.V{-1, 0, 0}))
	r := datasets.Result{Design: voxel.SolidDesign(p)}
	checkBent := func(c column) {
		t.Helper()
		checkEqual(t, "nodes", len(c.points), 4*(length+1))
		for i, point := range c.points {
			// Shear, which Euler leaves out, counts with (depth/length)².
			kit.Near(t, "error of the deflection", math.Abs(c.values[i])-(1-math.Cos(math.Pi*point[0]/(2*length))), 0, 2e-3)
		}
	}

	one := readVTI(t, write(t, "vti", r, export.Options{Fields: []string{"buckling_mode"}}))
	checkEqual(t, "columns", names(one), "buckling_mode_1_x buckling_mode_1_y buckling_mode_1_z")
	checkBent(one["buckling_mode_1_y"])

	for _, fields := range [][]string{nil, {"density"}} {
		two := readVTI(t, write(t, "vti", r, export.Options{Fields: fields, BucklingModes: 2}))
		checkBent(two["buckling_mode_1_y"])
		checkBent(two["buckling_mode_2_z"])
		checkEqual(t, "densities", len(two["density"].values), length)
	}

	shape, last := readNPY(t, write(t, "npy", r, export.Options{BucklingModes: 2}))
	checkEqual(t, "shape", shape, "25, 2, 2, 3")
	kit.Near(t, "the tip's z in the last mode", math.Abs(last[len(last)-1]), 1, 2e-3)
}

func TestChoicesThatAFormatCannotHoldAreRefused(t *testing.T) {
	fields := func(names ...string) export.Options { return export.Options{Fields: names} }
	threshold := func(v float64) export.Options { return export.Options{Surface: export.SurfaceOptions{Threshold: v}} }
	for _, test := range []struct {
		format  string
		options export.Options
		want    string
	}{
		{"ply", export.Options{}, "cannot write .ply"},
		{"stl", export.Options{Unit: "meter"}, "states no unit"},
		{"3mf", export.Options{Unit: "ell"}, `unknown unit "ell"`},
		{"obj", fields("density"), "takes no choice"},
		{"stl", export.Options{Cut: &export.Cut{}}, "only a .png"},
		{"png", export.Options{Fields: []string{"history"}, View: &export.View{}}, "only a .png"},
		{"png", export.Options{View: &export.View{Elevation: 91}}, "between -90 and 90"},
		{"png", export.Options{Cut: &export.Cut{Axis: 1, At: new(16.0)}}, "from 10 to 16"},
		{"png", export.Options{Cut: &export.Cut{Axis: 3}}, "axis is 3"},
		{"vti", fields("heat"), `unknown field "heat"`},
		{"vti", fields("history"), `unknown field "history"`},
		{"vti", fields("mass", "mass"), "named twice"},
		{"vti", threshold(0.3), "has no threshold"},
		{"vti", export.Options{Case: "bend"}, `no load case named "bend"`},
		{"vti", export.Options{BucklingModes: -1}, "buckling modes"},
		{"stl", threshold(1), "between 0 and 1"},
		{"stl", threshold(math.NaN()), "between 0 and 1"},
		{"stl", fields("density"), "takes no choice"},
		{"bdf", export.Options{BucklingModes: 1}, "takes no choice"},
		{"html", fields("density"), "takes no choice"},
		{"npy", fields("density", "mass"), "holds one field"},
		{"npy", fields("stress"), "2 load cases"},
		{"png", fields("history"), "no history"},
	} {
		kit.Fails(t, export.Write(t.Context(), io.Discard, test.format, specimen(pull, twist), test.options), test.want)
	}
}
