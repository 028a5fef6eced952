package simp

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/format/setting"
)

// A declaration binds a field of Options to its names outside Go. An empty name means that it has none there.
type declaration struct {
	// key is in a problem file, and flag on the command line.
	key, flag string
	// stored is its key in JSON, where a dot steps into an object. A key that version 1 lacks must be optional, which
	// leaves it out while it is zero.
	stored   string
	optional bool
	help     string
	field    func(o *Options) setting.Value
}

// declarations is the one list of options, from which problem files, flags, the stored form and the fingerprint all
// follow. Its order is that of the stored form, and so must stay.
var declarations = []declaration{
	{
		key: "optimize.method", flag: "method", stored: "Method", help: "optimizer",
		field: func(o *Options) setting.Value { return setting.Word(&o.Method, Methods()...) },
	}, {
		stored: "Constraints", optional: true,
		field: func(o *Options) setting.Value { return setting.Plain(&o.Constraints) },
	}, {
		key: "optimize.cases", flag: "cases", stored: "WorstCase", help: "which compliance of several load cases is minimised",
		field: func(o *Options) setting.Value { return setting.Either(&o.WorstCase, "sum", "worst") },
	}, {
		key: "optimize.volume", flag: "volume", stored: "Volume",
		help:  "budget, as a share of the whole grid (default: the solid voxels and 30% of the free ones)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Volume) },
	}, {
		key: "optimize.volume_of_space", flag: "volume-of-space", stored: "VolumeOfSpace", optional: true,
		help:  "budget, as a share of the design space: all that is not void",
		field: func(o *Options) setting.Value { return setting.Positive(&o.VolumeOfSpace) },
	}, {
		key: "optimize.mass", flag: "mass", stored: "Mass", optional: true, help: "budget, as a mass in the units of the material's density",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Mass) },
	}, {
		key: "optimize.iterations", flag: "iterations", stored: "Iterations",
		help:  "most iterations (default 60 for oc, 240 with constraints, else 120)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Iterations) },
	}, {
		key: "optimize.change", flag: "change", stored: "Change", help: "stop once no variable moves further (default 0.01)",
		field: func(o *Options) setting.Value { return setting.Optional(&o.Change) },
	}, {
		key: "optimize.move", flag: "move", stored: "Move", help: "longest step, or Adam's rate (default 0.2 for oc)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Move) },
	}, {
		key: "optimize.filter", flag: "filter", stored: "Filter.Kind", help: "smoothing",
		field: func(o *Options) setting.Value {
			return setting.Word(&o.Filter.Kind, FilterKinds()...).WithAlias("radial", string(DensityFilter))
		},
	}, {
		key: "optimize.radius", flag: "radius", stored: "Filter.Radius", help: "filter radius in voxels (default 1.5)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Filter.Radius) },
	}, {
		key: "optimize.symmetry", flag: "symmetry", stored: "Filter.Symmetry", optional: true,
		help:  "axes on which the design is mirrored about the middle of the design space, such as yz; an empty value clears the file's",
		field: func(o *Options) setting.Value { return setting.Parsed(&o.Filter.Symmetry, parseOptionalAxes) },
	}, {
		key: "optimize.extrusion", flag: "extrusion", stored: "Filter.Extrusion", optional: true,
		help:  "axes along which the design is constant; an empty value clears the file's",
		field: func(o *Options) setting.Value { return setting.Parsed(&o.Filter.Extrusion, parseOptionalAxes) },
	}, {
		key: "optimize.min_size", flag: "min-size", stored: "MinSize", optional: true, help: "least thickness of a member, in voxels",
		field: func(o *Options) setting.Value { return setting.Positive(&o.MinSize) },
	}, {
		key:   "optimize.projection",
		field: func(o *Options) setting.Value { return setting.Negated(&o.NoProjection) },
	}, {
		flag: "no-projection", stored: "NoProjection", help: "leave the borders grey",
		field: func(o *Options) setting.Value { return setting.Switch(&o.NoProjection) },
	}, {
		key: "optimize.sharpness", flag: "sharpness", stored: "Sharpness", help: "the projection's β at the end (default 32)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Sharpness) },
	}, {
		key: "optimize.start_sharpness", flag: "start-sharpness", stored: "StartSharpness", help: "the projection's β at the start (default 1)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.StartSharpness) },
	}, {
		key: "optimize.penalty", flag: "penalty", stored: "Solver.Penalty", help: "power of the density in the stiffness (default 3)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Solver.Penalty) },
	}, {
		key: "optimize.floor", flag: "floor", stored: "Solver.Floor", help: "stiffness of void, as a share of solid (default 1e-6)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Solver.Floor) },
	}, {
		key: "solver.tolerance", flag: "tolerance", stored: "Solver.Tolerance", help: "relative residual of each solve (default 1e-5)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Solver.Tolerance) },
	}, {
		key: "solver.max_iterations", flag: "solver-iterations", stored: "Solver.MaxIterations", help: "most iterations of each solve (default 2000)",
		field: func(o *Options) setting.Value { return setting.Positive(&o.Solver.MaxIterations) },
	}, {
		stored: "Solver.Physics",
		field:  func(o *Options) setting.Value { return setting.Plain(&o.Solver.Physics) },
	}, {
		key: "solver.element", flag: "element", stored: "Solver.Element", optional: true,
		help:  "finite element; auto, the default, takes hex8i where hex8 locks",
		field: func(o *Options) setting.Value { return setting.Word(&o.Solver.Element, fem.Elements()...) },
	}, {
		key: "optimize.seed", flag: "seed", stored: "Seed", help: "seed of the network method",
		field: func(o *Options) setting.Value { return setting.Seed(&o.Seed) },
	}, {
		key: "optimize.objective", flag: "objective", stored: "Objective", optional: true, help: "criterion to optimize (default: the compliance)",
		field: func(o *Options) setting.Value {
			return setting.Parsed(&o.Objective, parseOptionalCriterion).StoredAs(&storedCriterion{&o.Objective})
		},
	}, {
		stored: "Verify", optional: true,
		field: func(o *Options) setting.Value { return setting.Plain(&o.Verify) },
	}, {
		stored: "Transform", optional: true,
		field: func(o *Options) setting.Value { return setting.Plain(&o.Transform).StoredAs(&ownTransform{}) },
	},
}

// Setting describes an option that can be given as text, for programs that offer their own flags or forms.
type Setting struct {
	// Name is what Options.Set takes, and the flag of simp run.
	Name, Help string
	// Type is float, int, uint, bool or string. Choices lists a string's values, where they are few.
	Type    string
	Choices []string
}

// Settings lists the options that Options.Set takes.
func Settings() (list []Setting) {
	for _, d := range declarations {
		if d.flag != "" {
			value := d.field(&Options{})
			list = append(list, Setting{Name: d.flag, Help: d.help, Type: string(value.Kind), Choices: value.Choices})
		}
	}
	return list
}

// With returns the options with some of Settings replaced, as flags override a problem file, and validates them.
func (o Options) With(settings map[string]string) (Options, error) {
	has := func(name string) bool { return settings[name] != "" }
	if has("min-size") {
		// It sets the radius, so the file's no longer counts.
		o.Filter.Radius = 0
	}
	if has("volume") || has("volume-of-space") || has("mass") {
		// A budget of any kind replaces the file's.
		o.Volume, o.VolumeOfSpace, o.Mass = 0, 0, 0
	}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if err := o.Set(name, settings[name]); err != nil {
			return o, fmt.Errorf("%s: %w", name, err)
		}
	}
	return o, o.Validate()
}

// Set reads one of Settings from text. Validate checks its range, and how it goes with the others.
func (o *Options) Set(name, text string) error {
	i := slices.IndexFunc(declarations, func(d declaration) bool { return d.flag != "" && d.flag == name })
	if i >= 0 {
		return declarations[i].field(o).Set(text)
	}
	var names []string
	for _, s := range Settings() {
		names = append(names, s.Name)
	}
	return fmt.Errorf("unknown setting %q; the choices are %s", name, strings.Join(names, ", "))
}
