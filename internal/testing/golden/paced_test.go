package golden

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

func TestADefaultRunGoesOnAtThePaceAtWhichItBegan(t *testing.T) {
	options := simp.Options{Volume: 0.6}
	checkSIMPResumes(t, "simp-paced-v1.checkpoint", post("post"), options)

	got := resumeSIMP(t, "simp-default-v1.checkpoint", post("post"), options)
	options.Iterations = 60
	kit.AllNear(t, "the fixed schedule's history", got.History, kit.Must(simp.Run(t.Context(), post("post"), options)).History, otherRounding)
}

// prediction stands in for a model. The stored runs began from it without drift.
func prediction(drift float64) func(context.Context, *voxel.Problem) (voxel.Design, error) {
	return func(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
		d := voxel.Design{Problem: p}
		for v := range p.Roles {
			d.Density = append(d.Density, float64(3+v%5)/8+drift)
		}
		return d, nil
	}
}

func TestARunFromAPredictionIsKnownDespiteItsRounding(t *testing.T) {
	same := simp.Options{Volume: 0.6, Iterations: 12, Sharpness: 2}
	run := func(folder string, options simp.Options, drift float64) (outcome batch.Outcome, firstStep int) {
		outcomes, err := batch.Run(t.Context(), datasets.FromDesigns(voxel.Design{Problem: post("post")}), batch.Options{
			Folder: folder, NoPictures: true, SIMP: options, Start: prediction(drift),
			OnStep: func(s simp.Step) { firstStep = cmp.Or(firstStep, s.Iteration) },
		})
		kit.OK(t, err)
		return outcomes[0], firstStep
	}
	released := func(golden, name string) string {
		return filepath.Dir(stored(t, golden, name, func(string) { t.Fatal("only the first release wrote this file") }))
	}
	finished, current := released("result-predicted-v1.npz", "post.npz"), t.TempDir()
	run(current, same, 0)
	for _, folder := range []string{finished, current} {
		if outcome, _ := run(folder, same, 1e-6); !outcome.Skipped {
			t.Errorf("the same run gave %+v", outcome)
		}
		refused := func(what string, options simp.Options, drift float64) {
			if outcome, _ := run(folder, options, drift); !errors.Is(outcome.Err, batch.ErrOtherRun) {
				t.Errorf("%s gave %+v", what, outcome)
			}
		}
		refused("another model", same, 0.01)
		refused("another volume", simp.Options{Volume: 0.62, Iterations: 12, Sharpness: 2}, 0)
		refused("more iterations", simp.Options{Volume: 0.6, Iterations: 20, Sharpness: 2}, 0)
	}
	if outcome, _ := run(current, simp.Options{Volume: 0.6, Iterations: 12, Sharpness: 3}, 0); outcome.Skipped {
		t.Error("another sharpness was skipped")
	}

	unfinished := released("simp-predicted-v1.checkpoint", "post.checkpoint")
	if outcome, _ := run(unfinished, same, 0.01); !errors.Is(outcome.Err, batch.ErrOtherRun) {
		t.Errorf("another model's checkpoint gave %+v", outcome)
	}
	outcome, firstStep := run(unfinished, same, 1e-6)
	kit.OK(t, outcome.Err)
	kit.Near(t, "the first step", float64(firstStep), interruptedAfter+1, 0)
	kit.AllNear(t, "history", outcome.History, kit.Must(datasets.ReadResult(filepath.Join(finished, "post.npz"))).History, otherRounding)
}
