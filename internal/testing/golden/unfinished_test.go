package golden

import (
	"context"
	"errors"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// otherRounding is how far a resumed run may be from an undisturbed one, since another processor stored its first steps.
const otherRounding = 1e-3

// post is clamped at x = 0, and is pressed and bent at its other end. Its numbers are exact in binary, so that its
// digest is the same on every processor. The stored runs are of this problem, so it must not change.
func post(name string) *voxel.Problem {
	grid := voxel.Grid{Shape: [3]int{6, 4, 2}, Edges: voxel.Vector{1, 1, 1}}
	p := kit.Must(voxel.NewProblem(grid, voxel.Material{Young: 100, Poisson: 0.25, Yield: 0.5, Density: 2}))
	p.Name = name
	p.Regions = map[string][]int{"middle": {26, 27, 28}}
	for node := range 5 * 3 {
		p.Supports = append(p.Supports, voxel.Support{Index: node, Axes: voxel.XYZ})
	}
	p.Cases[0].Forces = []voxel.Load{{Index: grid.Node([3]int{6, 1, 1}), Value: voxel.Vector{-1, 0.25, -0.125}}}
	return p
}

// interruptedAfter is the iteration at which each stored run was cancelled.
const interruptedAfter = 5

func interruptSIMP(t *testing.T, p *voxel.Problem, options simp.Options, checkpoint string) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Checkpoint = checkpoint
	options.OnStep = func(s simp.Step) error {
		if s.Iteration == interruptedAfter {
			cancel()
		}
		return nil
	}
	if _, err := simp.Run(ctx, p, options); !errors.Is(err, context.Canceled) {
		t.Fatalf("the run ended with %v, and not by its interruption", err)
	}
}

// resumeSIMP finishes a stored run, and checks that it takes only the steps that it lacks.
func resumeSIMP(t *testing.T, golden string, p *voxel.Problem, options simp.Options) *simp.Result {
	var iterations []int
	options.Checkpoint = stored(t, golden, "checkpoint", func(path string) { interruptSIMP(t, p, options, path) })
	options.OnStep = func(s simp.Step) error {
		iterations = append(iterations, s.Iteration)
		return nil
	}
	got, err := simp.Run(t.Context(), p, options)
	kit.OK(t, err)
	if len(iterations) != len(got.History)-interruptedAfter || iterations[0] != interruptedAfter+1 {
		t.Fatalf("it ran the iterations %v, want %d to %d", iterations, interruptedAfter+1, len(got.History))
	}
	return got
}

// checkSIMPResumes checks that a stored run ends where an undisturbed one does.
func checkSIMPResumes(t *testing.T, golden string, p *voxel.Problem, options simp.Options) {
	want, err := simp.Run(t.Context(), p, options)
	kit.OK(t, err)
	got := resumeSIMP(t, golden, p, options)
	kit.AllNear(t, "history", got.History, want.History, otherRounding)
	kit.AllNear(t, "density", got.Density, want.Density, otherRounding)
}

func TestEachMethodResumes(t *testing.T) {
	for _, method := range []simp.Method{simp.Adam, simp.Network, simp.GCMMA, simp.InteriorPoint, simp.TrustRegion} {
		t.Run(string(method), func(t *testing.T) {
			// A low sharpness keeps differences in rounding from growing.
			options := simp.Options{Method: method, Volume: 0.6, Iterations: 12, Sharpness: 2, Seed: 7}
			checkSIMPResumes(t, "simp-"+string(method)+"-v1.checkpoint", post("post"), options)
		})
	}
}

func TestEachKindOfOptionResumes(t *testing.T) {
	for name, options := range map[string]simp.Options{
		"symmetry":    {Filter: simp.Filter{Symmetry: voxel.Y}},
		"extrusion":   {Filter: simp.Filter{Extrusion: voxel.Z}},
		"sensitivity": {Filter: simp.Filter{Kind: simp.SensitivityFilter, Radius: 2}},
		"deflection": {
			Objective:   criteria.Mass{},
			Move:        0.02,
			Constraints: []simp.Constraint{{Criterion: criteria.Deflection{Axes: voxel.Y | voxel.Z}, Max: new(2.0)}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			options.Volume = 0.6
			options.Iterations = 12
			options.Sharpness = 2
			checkSIMPResumes(t, "simp-"+name+"-v1.checkpoint", post("post"), options)
		})
	}
}

// The release limited a region's variables, so its first steps are not today's. The run must still end within the limit.
func TestALimitOnARegionResumes(t *testing.T) {
	limit := simp.Constraint{Region: "middle", Weights: []float64{1, 2, 0.5}, Min: new(0.5), Max: new(1.75)}
	options := simp.Options{Constraints: []simp.Constraint{limit}, Volume: 0.6, Iterations: 12, Sharpness: 2}
	density := resumeSIMP(t, "simp-region-v1.checkpoint", post("post"), options).Density
	sum := density[26] + 2*density[27] + 0.5*density[28]
	kit.AtMost(t, "the weighted sum", sum, 1.75*1.005)
	kit.AtMost(t, "its min", 0.5, sum)
}

// The release did not pad the filter, so its first steps are not today's. The run must still end on its budget.
func TestAMinimumSizeResumes(t *testing.T) {
	options := simp.Options{MinSize: 2, Volume: 0.6, Iterations: 12, Sharpness: 2}
	kit.Near(t, "volume", resumeSIMP(t, "simp-min-size-v1.checkpoint", post("post"), options).VolumeFraction(), 0.6, 1e-3)
}

func TestTheWorstCaseResumes(t *testing.T) {
	p := post("post")
	sideways := voxel.Load{Index: p.Grid.Node([3]int{6, 4, 1}), Value: voxel.Vector{0, -0.25, 0}}
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "sideways", Weight: 2, Forces: []voxel.Load{sideways}})
	checkSIMPResumes(t, "simp-worst-case-v1.checkpoint", p, simp.Options{WorstCase: true, Volume: 0.6, Iterations: 12, Sharpness: 2})
}

// Gravity changes the default method.
func TestARunUnderGravityResumes(t *testing.T) {
	p := post("post")
	p.Cases[0].Gravity = voxel.Vector{0, 0, -1.0 / 256}
	checkSIMPResumes(t, "simp-gravity-v1.checkpoint", p, simp.Options{Volume: 0.6, Iterations: 12, Sharpness: 2})
}
