package learned_test

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

var small = [3]int{24, 24, 1}

func TestTrainingLearnsFromTheSolverAlone(t *testing.T) {
	result := kit.Must(learned.Train(t.Context(), generated(240, 1, small), learned.Options{Epochs: 1, BatchSize: 2}))
	_, refined := medianErrors(t, result.Model, generated(9, 2, small))
	kit.AtMost(t, "the median error on unseen problems", refined, 0.1)
	_, err := result.Model.Predict(t.Context(), kit.Cantilever(8, 4, 4))
	kit.Fails(t, err, "the problem is 3-D")
}

func TestTrainingResumesToTheSameBits(t *testing.T) {
	dataset := datasets.Concat(generated(4, 1, small), datasets.FromDesigns(kit.Unsolved(kit.Cantilever(8, 4, 4))))
	whole := learned.Options{Epochs: 2, BatchSize: 2, Folder: t.TempDir()}
	kit.WithThreads(1, func() { kit.Must(learned.Train(t.Context(), dataset, whole)) })

	broken := whole
	broken.Folder = t.TempDir()
	stops := 0
	for finished := false; !finished; stops++ {
		ctx, cancel := context.WithCancel(t.Context())
		broken.OnStep = func(float64) { cancel() }
		_, err := learned.Train(ctx, dataset, broken)
		cancel()
		finished = !errors.Is(err, context.Canceled)
		if finished {
			kit.OK(t, err)
		}
	}
	kit.Near(t, "runs", float64(stops), 6, 0)
	stored := func(folder string) []byte { return kit.Must(os.ReadFile(filepath.Join(folder, models.FileName))) }
	if !bytes.Equal(stored(whole.Folder), stored(broken.Folder)) {
		t.Error("the interrupted training ends with another model")
	}

	other := whole
	other.Seed = 1
	_, seedErr := learned.Train(t.Context(), dataset, other)
	_, dataErr := learned.Train(t.Context(), dataset.WithBudget(0.45), whole)
	_, kindErr := train.Train(t.Context(), dataset, train.Options{Folder: whole.Folder, Loss: train.PhysicsLoss(0.3)})
	for _, err := range []error{seedErr, dataErr, kindErr} {
		if !errors.Is(err, train.ErrOtherRun) {
			t.Errorf("another run in the folder gave %v", err)
		}
	}
	kit.OK(t, os.Remove(filepath.Join(whole.Folder, train.CheckpointName)))
	_, err := learned.Train(t.Context(), dataset, whole)
	kit.Fails(t, err, models.FileName)
}

func TestTrainingNamesAProblemThatItCannotTake(t *testing.T) {
	heavy := kit.Cantilever(8, 4, 4)
	heavy.Cases[0].Gravity = voxel.Vector{0, 0, -1}
	dataset := datasets.Concat(generated(1, 1, small), datasets.FromDesigns(kit.Unsolved(heavy)))
	_, err := learned.Train(t.Context(), dataset, learned.Options{Epochs: 1})
	kit.Fails(t, err, "cantilever", "gravity")
	result := kit.Must(learned.Train(t.Context(), dataset, learned.Options{Epochs: 1, OnSample: func(string, error) error { return nil }}))
	kit.Near(t, "problems taken", float64(result.History[0].Problems), 1, 0)
}

func TestAModelSurvivesItsFileAndADamagedOneIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "m.safetensors")
	kit.OK(t, learned.Builtin().Save(path))
	p := problemsOf(generated(1, 1, small))[0]
	got := kit.Must(kit.Must(learned.Load(path)).Predict(t.Context(), p))
	kit.AllNear(t, "the prediction", got.Density, kit.Must(learned.Builtin().Predict(t.Context(), p)).Density, 0)

	data := kit.Must(os.ReadFile(path))
	kit.AtMost(t, "the built-in model's bytes", float64(len(data)), 10e6)
	for want, change := range map[string][2]string{
		"format version 7":    {`format_version\":1`, `format_version\":7`},
		"has the level":       {`width\":16`, `width\":-1`},
		"2d.sketch.0.enter":   {`width\":16`, `width\":17`},
		"for 4 dimensions":    {`\"2\":`, `\"4\":`},
		"not a learned optim": {`voxtop_optimizer`, `voxtop_something`},
	} {
		kit.OK(t, os.WriteFile(path, bytes.Replace(data, []byte(change[0]), []byte(change[1]), 1), 0o600))
		_, err := learned.Load(path)
		kit.Fails(t, err, path, want)
	}
}
