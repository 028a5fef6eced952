package simp_test

import (
	"context"
	"errors"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// paddedBeam is a plane cantilever that is loaded on a solid pad.
func paddedBeam() *voxel.Problem {
	material := voxel.Material{Young: 70e3, Poisson: 0.3, Yield: 250, Density: 1}
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{24, 12, 1}, Edges: voxel.Vector{1, 1, 1}}, material))
	p.PlaneStress = true
	pad := voxel.Box{{22, 5, 0}, {24, 7, 1}}
	kit.Must(0, errors.Join(p.KeepSolid(pad), p.Fix(voxel.Box{{}, {0, 12, 1}}, voxel.XYZ), p.AddForce(0, pad, voxel.Vector{0, -120, 0})))
	return p
}

func lightestUnder(limited criteria.Criterion, bound float64) simp.Options {
	return simp.Options{Objective: criteria.Mass{}, Constraints: []simp.Constraint{{Criterion: limited, Max: &bound}}, Iterations: 60, Verify: true}
}

func TestALimitThatTheVoxelsMeetHoldsForThePartOnlyIfThatIsAskedFor(t *testing.T) {
	options := lightestUnder(criteria.RelaxedStress{}, 0.9)
	held := kit.Must(simp.Run(t.Context(), paddedBeam(), options))
	kit.AtMost(t, "the part's stress", held.Part.Cases[0].PeakStress, 0.9*250)
	kit.AtMost(t, "the voxels' stress", held.Values["relaxed_stress"], 0.9*1.005)

	options.Verify = false
	plain := kit.Must(simp.Run(t.Context(), paddedBeam(), options))
	verdict := kit.Must(simp.Verify(t.Context(), plain.Design, options.Constraints, part.AnalyzeOptions{}))
	if plain.Part != nil || verdict.OK || verdict.Limits[0].Holds() {
		t.Errorf("without the check, the verdict is %+v", verdict)
	}
}

func TestADeflectionLimitHoldsForThePart(t *testing.T) {
	// The members must be thicker than a voxel. In chains of single ones, hinges decide how far inside its limit a run ends.
	options := lightestUnder(criteria.Deflection{}, 0.1)
	options.Filter.Radius = 2.5
	result := kit.Must(simp.Run(t.Context(), paddedBeam(), options))
	kit.AtMost(t, "the part's deflection", result.Part.Limits[0].Value, 0.1)
	kit.Near(t, "it, against that of the surface", result.Part.Limits[0].Value, result.Part.Cases[0].MaxDisplacement, 0.03)
	kit.AtMost(t, "a bound on it", 0.085, result.Part.Limits[0].Value)
}

func TestACalibratedRunResumesToTheSameBits(t *testing.T) {
	options := lightestUnder(criteria.RelaxedStress{}, 0.9)
	whole := kit.Must(simp.Run(t.Context(), paddedBeam(), options))
	options.Checkpoint = filepath.Join(t.TempDir(), "run.checkpoint")
	for _, stop := range []int{31, len(whole.History) - 2} {
		ctx, cancel := context.WithCancel(t.Context())
		options.OnStep = func(s simp.Step) error {
			if s.Iteration == stop {
				cancel()
			}
			return nil
		}
		if _, err := simp.Run(ctx, paddedBeam(), options); !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
		cancel()
	}
	options.OnStep = nil
	resumed := kit.Must(simp.Run(t.Context(), paddedBeam(), options))
	if !reflect.DeepEqual(resumed.Density, whole.Density) || !reflect.DeepEqual(resumed.Part, whole.Part) {
		t.Errorf("the resumed run ends at %+v, and the whole one at %+v", resumed.Part, whole.Part)
	}
}
