package simp

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/voxel"
)

// settingCases has, per key, a value in TOML and the options that it means.
var settingCases = map[string]struct {
	text string
	want Options
}{
	"optimize.method":          {`"GCMMA"`, Options{Method: GCMMA}},
	"optimize.cases":           {`"Worst"`, Options{WorstCase: true}},
	"optimize.volume":          {"0.35", Options{Volume: 0.35}},
	"optimize.volume_of_space": {"0.45", Options{VolumeOfSpace: 0.45}},
	"optimize.mass":            {"1.5", Options{Mass: 1.5}},
	"optimize.iterations":      {"17", Options{Iterations: 17}},
	"optimize.change":          {"0", Options{Change: new(0.0)}},
	"optimize.move":            {"0.15", Options{Move: 0.15}},
	"optimize.filter":          {`"radial"`, Options{Filter: Filter{Kind: DensityFilter}}},
	"optimize.radius":          {"2", Options{Filter: Filter{Radius: 2}}},
	"optimize.symmetry":        {`"xz"`, Options{Filter: Filter{Symmetry: voxel.X | voxel.Z}}},
	"optimize.extrusion":       {`"Y"`, Options{Filter: Filter{Extrusion: voxel.Y}}},
	"optimize.min_size":        {"2.5", Options{MinSize: 2.5}},
	"optimize.projection":      {"false", Options{NoProjection: true}},
	"optimize.sharpness":       {"8", Options{Sharpness: 8}},
	"optimize.start_sharpness": {"4", Options{StartSharpness: 4}},
	"optimize.penalty":         {"2", Options{Solver: fem.Options{Penalty: 2}}},
	"optimize.floor":           {"1e-9", Options{Solver: fem.Options{Floor: 1e-9}}},
	"optimize.seed":            {"9007199254740993", Options{Seed: 9007199254740993}},
	"optimize.objective":       {`"volume(over=free)"`, Options{Objective: criteria.Volume{Over: criteria.FreeVoxels}}},
	"solver.tolerance":         {"1e-3", Options{Solver: fem.Options{Tolerance: 1e-3}}},
	"solver.element":           {`"hex8i"`, Options{Solver: fem.Options{Element: fem.Hex8i}}},
	"solver.max_iterations":    {"55", Options{Solver: fem.Options{MaxIterations: 55}}},
}

const block = `[grid]
shape = [2, 1, 1]
voxel = 1
[material]
young = 1
poisson = 0
density = 1
[[support]]
box = [[0, 0, 0], [0, 1, 1]]
[[load]]
box = [[2, 0, 0], [2, 1, 1]]
force = [1, 0, 0]
`

func optionsOf(t *testing.T, tables string) (Options, error) {
	_, o, err := ReadProblem(kit.WriteFile(t, t.TempDir(), "block.toml", block+tables))
	return o, err
}

func TestAKeyItsFlagAndItsStoredFormSetTheSameField(t *testing.T) {
	for _, d := range declarations {
		c, covered := settingCases[d.key]
		if !covered {
			if d.key != "" {
				t.Errorf("%s has no case", d.key)
			}
			continue
		}
		table, name, _ := strings.Cut(d.key, ".")
		fromFile := kit.Must(optionsOf(t, "["+table+"]\n"+strings.ToUpper(name)+" = "+c.text))
		var fromFlag, stored Options
		if d.flag == "" {
			kit.OK(t, fromFlag.Set("no-"+name, "true"))
		} else {
			kit.OK(t, fromFlag.Set(d.flag, strings.Trim(c.text, `"`)))
		}
		kit.OK(t, json.Unmarshal(kit.Must(json.Marshal(c.want)), &stored))
		for source, got := range map[string]Options{"the file": fromFile, "the flag": fromFlag, "JSON": stored} {
			if !reflect.DeepEqual(got, c.want) {
				t.Errorf("%s from %s is %+v, want %+v", d.key, source, got, c.want)
			}
		}
	}
}

func TestEveryOptionThatDecidesTheResultIsStored(t *testing.T) {
	var o Options
	// RecordedBudget is stored as the Volume that it stands for.
	declared := []any{&o.Device, &o.OnStep, &o.Checkpoint, &o.CheckpointEvery, &o.RecordedBudget}
	for _, d := range declarations {
		if d.stored != "" {
			declared = append(declared, d.field(&o).Field)
		}
	}
	var walk func(options reflect.Value)
	walk = func(options reflect.Value) {
		for field, value := range options.Fields() {
			switch {
			case !field.IsExported() || slices.Contains(declared, value.Addr().Interface()):
			case value.Kind() == reflect.Struct:
				walk(value)
			default:
				t.Errorf("%v.%s has no entry in declarations", options.Type(), field.Name)
			}
		}
	}
	walk(reflect.ValueOf(&o).Elem())
	if reflect.TypeFor[Constraint]().NumField() != reflect.TypeFor[storedConstraint]().NumField() {
		t.Error("Constraint and storedConstraint differ")
	}
}

func TestABadSettingNamesItsLine(t *testing.T) {
	for tables, want := range map[string][]string{
		"[optimize]\nvolume = \"half\"":                                {":14", "needs a number, not this string"},
		"[optimize]\niterations = 2.5":                                 {":14", "needs a whole number"},
		"[optimize]\nprojection = 0":                                   {":14", "true or false"},
		"[optimize]\nseed = -1":                                        {":14", "not negative"},
		"[optimize]\nradius = [1]":                                     {":14", "not this list"},
		"[optimize]\ncases = \"best\"":                                 {":14", `"sum" or "worst"`},
		"[optimize]\nmove = 0.1\nMove = 0.2":                           {":15", "twice"},
		"[solver]\nvolume = 0.5":                                       {":14", "the choices are tolerance, max_iterations"},
		"[optimize]\nvolume = 0.5\nmin_size = 3\nradius = 2\nseed = 1": {":15", "sets the density filter"},
		"[optimize]\nmethod = \"oc\"\n[[constraint]]\ncriterion = \"volume\"\nmax = 1": {":15", "takes no constraints"},
	} {
		_, err := optionsOf(t, tables)
		kit.Fails(t, err, want...)
	}
	kit.Fails(t, new(Options).Set("volumen", "1"), "volumen", "min-size")
}

func TestAConstraintsKeys(t *testing.T) {
	got := kit.Must(optionsOf(t, `[[region]]
name = "all"
box = [[0, 0, 0], [2, 1, 1]]
[[constraint]]
region = "all"
weights = [1, 3]
min = 0.5
[[constraint]]
criterion = "deflection(axes=x)"
max = 7
`)).Constraints
	want := []Constraint{{Region: "all", Weights: []float64{1, 3}, Min: new(0.5)}, {Criterion: criteria.Deflection{Axes: voxel.X}, Max: new(7.0)}}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v, want %+v", got, want)
	}
}

func TestTheScheduleOfADefaultRun(t *testing.T) {
	o := Options{Iterations: 100}.withDefaults()
	// The sharpness doubles every 13 iterations from the 25th, and the step shrinks with it.
	kit.AllNear(t, "sharpness", []float64{o.sharpness(1), o.sharpness(25), o.sharpness(51), o.sharpness(90), o.sharpness(100)}, []float64{1, 1, 4, 32, 32}, 1e-12)
	kit.AllNear(t, "move", []float64{o.move(25), o.move(64)}, []float64{0.2, 0.125}, 1e-12)
}
