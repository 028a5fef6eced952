package simp_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func read(t *testing.T, parts ...string) (*voxel.Problem, simp.Options) {
	p, options, err := simp.ReadProblem(kit.Root(parts...))
	kit.OK(t, err)
	return p, options
}

func TestEachOptimizerMatchesOptimalityCriteria(t *testing.T) {
	for _, method := range []simp.Method{simp.MMA, simp.GCMMA, simp.InteriorPoint, simp.TrustRegion} {
		t.Run(string(method), func(t *testing.T) {
			p, options := read(t, "testdata", "problems", "top3d.toml")
			options.Method, options.Solver.Tolerance = method, 1e-6
			result := kit.Must(simp.Run(t.Context(), p, options))
			t.Log(result.Compliance(), result.VolumeFraction(), len(result.History))
			kit.AtMost(t, "compliance", result.Compliance(), 1.03*2417.7)
			kit.AtMost(t, "volume", result.VolumeFraction(), 0.3*1.005)
		})
	}
}

func TestTheSensitivityFilterGivesTheTextbookBeam(t *testing.T) {
	p, options := read(t, "testdata", "problems", "mbb.toml")
	options.Filter.Kind = simp.SensitivityFilter
	kit.Near(t, "compliance", kit.Must(simp.Run(t.Context(), p, options)).Compliance(), 216.81, 0.003)
}

func TestTheStressConstrainedBracketHoldsWhereTheStiffestYields(t *testing.T) {
	p, options := read(t, "examples", "lbracket.toml")
	options.Verify, options.Iterations = true, 120
	strong := kit.Must(simp.Run(t.Context(), p, options))
	stiff := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: strong.VolumeFraction(), Filter: options.Filter, Verify: true}))
	t.Log(strong.VolumeFraction(), len(strong.History), strong.Part.Cases, stiff.Part.Cases)
	kit.Near(t, "mass", stiff.Part.Mass, strong.Part.Mass, 0.01)
	kit.AtMost(t, "the constrained part's peak", strong.Part.Cases[0].PeakStress, p.Material.Yield)
	kit.AtMost(t, "a bound on that peak", 0.85*p.Material.Yield, strong.Part.Cases[0].PeakStress)
	kit.AtMost(t, "a bound on the stiffest part's peak", 1.1*p.Material.Yield, stiff.Part.Cases[0].PeakStress)
}

func TestTheBucklingConstrainedStrutStandsWhereTheStiffestBuckles(t *testing.T) {
	p, options := read(t, "examples", "strut.toml")
	options.Verify, options.Iterations = true, 80
	constrained := kit.Must(simp.Run(t.Context(), p, options)).Part.Limits[0].Value
	limits := options.Constraints
	options.Constraints = nil
	free := kit.Must(simp.Verify(t.Context(), kit.Must(simp.Run(t.Context(), p, options)).Design, limits, part.AnalyzeOptions{}))
	t.Log(constrained, free.Limits)
	kit.AtMost(t, "the goal against the constrained factor", 2.5, constrained)
	kit.Contains(t, fmt.Sprint(free.OK, free.Faults), "false", "below its limit of 2.5")
}

const shortBeam = `
[grid]
shape = [30, 10, 1]
voxel = 1
plane = "stress"
[material]
young = 1000
poisson = 0.3
density = 1
yield = 2
[[support]]
box = [[0, 0, 0], [0, 10, 1]]
axes = "xy"
[[load]]
box = [[30, 4, 0], [30, 6, 1]]
force = [0, -1, 0]
[[region]]
name = "Top"
box = [[0, 7, 0], [15, 10, 1]]
[optimize]
iterations = 120
`

func beamWith(t *testing.T, more string) (*voxel.Problem, simp.Options, error) {
	return simp.ReadProblem(kit.WriteFile(t, t.TempDir(), "beam.toml", shortBeam+more))
}

const leastMass = "objective = 'mass'\n[[constraint]]\ncriterion = 'deflection(axes=y)'\nmax = 0.2\n"

func TestLeastMassUnderALimitOnDeflection(t *testing.T) {
	p, options, err := beamWith(t, leastMass)
	kit.OK(t, err)
	for _, options.Method = range []simp.Method{"", simp.GCMMA, simp.InteriorPoint, simp.TrustRegion} {
		result := kit.Must(simp.Run(t.Context(), p, options))
		t.Log(options.Method, result.VolumeFraction())
		kit.Near(t, "deflection", judge(result.Binary(), criteria.Deflection{Axes: voxel.Y}.Exact()), 0.2, 0.08)
		kit.AtMost(t, "volume", result.VolumeFraction(), 0.62)
	}
}

func TestAStressLimitThatTheSolidExceedsIsInfeasible(t *testing.T) {
	p, options, err := beamWith(t, "objective = 'mass'\n[[constraint]]\ncriterion = 'relaxed_stress'\nmax = 0.3\n")
	kit.OK(t, err)
	kit.AtMost(t, "the limit against the solid's stress", 0.3, judge(voxel.SolidDesign(p), criteria.MaxStress{}))
	if _, err = simp.Run(t.Context(), p, options); !errors.Is(err, simp.ErrInfeasible) {
		t.Fatalf("the error is %v", err)
	}
	kit.Fails(t, err, "relaxed_stress", "limit of 0.3")
}

func TestALinearConstraintOnARegion(t *testing.T) {
	p, options, err := beamWith(t, "symmetry = 'y'\nfilter = 'none'\nprojection = false\nvolume = 0.5\n[[constraint]]\nregion = 'top'\nmax = 0.2\n")
	kit.OK(t, err)
	density := kit.Must(simp.Run(t.Context(), p, options)).Density
	total := 0.0
	for _, v := range kit.Must(p.Region("top")) {
		total += density[v]
	}
	kit.Near(t, "the region's mean", total/45, 0.2, 0.005)
}

func TestBadConstraintsNameTheirLine(t *testing.T) {
	for text, want := range map[string][]string{
		"[[constraint]]\nregion = 'tip'\nmax = 1":                    {":23:", `no region "tip"`},
		"[[constraint]]\ncriterion = 'fail'\nmax = 1":                {":22:", "not differentiable"},
		"[[constraint]]\ncriterion = 'mass'":                         {":22:", "min or max"},
		"method = 'oc'\n[[constraint]]\nregion = 'top'\nmax = 1":     {":23:", "takes no constraints"},
		"cases = 'worst'\nobjective = 'mass'":                        {":23:", "smooth_worst"},
		"[[constraint]]\ncriterion = 'mass'\nmax = 1\nweights = [1]": {":22:", "weights"},
		"min_size = 3\nradius = 2":                                   {":22:", "minimum size"},
	} {
		_, _, err := beamWith(t, text)
		kit.Fails(t, err, want...)
	}
}

func TestGradientsOfEveryLimit(t *testing.T) {
	p, options, err := beamWith(t, "symmetry = 'y'\n"+leastMass+"[[constraint]]\nregion = 'top'\nmin = 0.1\n")
	kit.OK(t, err)
	for _, c := range kit.Must(criteria.ParseList("relaxed_stress, buckling_factor(modes=2), deflection(region=top)")) {
		options.Constraints = append(options.Constraints, simp.Constraint{Criterion: c, Max: new(1.0)})
	}
	checks := kit.Must(simp.CheckGradients(t.Context(), p, options))
	kit.Near(t, "checks", float64(len(checks)), 6, 0)
	for _, check := range checks {
		kit.AtMost(t, check.Name, check.RelativeError, 1e-5)
	}
}

func TestSymmetryAndExtrusion(t *testing.T) {
	p := kit.Cantilever(16, 6, 6)
	density := kit.Must(simp.Run(t.Context(), p, simp.Options{Volume: 0.5, Filter: simp.Filter{Symmetry: voxel.Z, Extrusion: voxel.Y}})).Density
	kit.AllNear(t, "range", []float64{slices.Min(density), slices.Max(density)}, []float64{0, 1}, 0.01)
	for v, value := range density {
		at := p.Grid.VoxelAt(v)
		kit.AtMost(t, "difference", value-density[p.Grid.Voxel([3]int{at[0], 0, 5 - at[2]})], 1e-12)
	}
}

func TestAConstrainedRunResumesWithTheSameBits(t *testing.T) {
	p, options, err := beamWith(t, leastMass+"[[constraint]]\ncriterion = 'buckling_factor(modes=1)'\nmin = 5\n")
	kit.OK(t, err)
	var copied simp.Options
	kit.OK(t, json.Unmarshal(kit.Must(json.Marshal(options)), &copied))
	for _, method := range []simp.Method{simp.MMA, simp.TrustRegion} {
		options.Method = method
		copied.Method = method
		copied.Checkpoint = filepath.Join(t.TempDir(), "checkpoint")
		ctx, cancel := context.WithCancel(t.Context())
		copied.OnStep = func(s simp.Step) error {
			if s.Iteration == 40 {
				cancel()
			}
			return nil
		}
		_, err = simp.Run(ctx, p, copied)
		kit.Fails(t, err, "canceled")
		kit.AllNear(t, "density", kit.Must(simp.Run(t.Context(), p, copied)).Density, kit.Must(simp.Run(t.Context(), p, options)).Density, 0)
	}
}

func TestADesignThatShedsItsWeightIsFlagged(t *testing.T) {
	p := kit.Cantilever(8, 4, 2)
	p.Cases[0] = voxel.LoadCase{Name: "weight", Gravity: voxel.Vector{0, 0, -1}}
	kit.Contains(t, fmt.Sprint(kit.Must(simp.Run(t.Context(), p, simp.Options{})).Warnings()), "nearly empty")
}
