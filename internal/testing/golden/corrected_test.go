package golden

import (
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// The first steps of these runs were stored with other physics: prestress at the voxels' centres, and hex8 on oblong
// voxels. They go on with today's, and so need not end where an undisturbed run does.
func TestRunsResumeUnderCorrectedPhysics(t *testing.T) {
	oblong := post("post")
	oblong.Grid.Edges = voxel.Vector{1, 1, 0.25}
	for name, c := range map[string]struct {
		problem     *voxel.Problem
		constraints []simp.Constraint
	}{
		"buckling": {post("post"), []simp.Constraint{{Criterion: criteria.BucklingFactor{Modes: 2}, Min: new(2.0)}}},
		"oblong":   {problem: oblong},
	} {
		t.Run(name, func(t *testing.T) {
			options := simp.Options{Volume: 0.6, Iterations: 12, Sharpness: 2, Constraints: c.constraints}
			write := func(path string) { interruptSIMP(t, c.problem, options, path) }
			options.Checkpoint = stored(t, "simp-"+name+"-v1.checkpoint", "checkpoint", write)
			var iterations []int
			options.OnStep = func(s simp.Step) error {
				iterations = append(iterations, s.Iteration)
				return nil
			}
			got, err := simp.Run(t.Context(), c.problem, options)
			kit.OK(t, err)
			if want := []int{6, 7, 8, 9, 10, 11, 12}; !slices.Equal(iterations, want) || len(got.History) != 12 {
				t.Fatalf("it ran the iterations %v of %d, want %v", iterations, len(got.History), want)
			}
			kit.Near(t, "volume", got.VolumeFraction(), 0.6, 0.02)
		})
	}
}
