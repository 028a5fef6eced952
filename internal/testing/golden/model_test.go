package golden

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// A model of version 2 scales by sample. This one has a budget, the ratio to yield and two load cases too.
func TestModelOfVersion2AndItsTraining(t *testing.T) {
	p := kit.Plate([3]int{6, 4, 2}, 0)
	p.Budget = 0.5
	p.Cases = append(p.Cases, voxel.LoadCase{Name: "side", Weight: 2, Forces: []voxel.Load{{Index: 70, Value: voxel.Vector{10, 20, 30}}}})
	dataset := datasets.FromDesigns(voxel.SolidDesign(p))
	features := append(models.DefaultFeatures(), models.BudgetFeature, models.YieldFeature)
	options := train.Options{Model: models.Config{Features: features, UNet: models.UNetOptions{Depth: 2, Width: 2}}, Epochs: 5}

	path := stored(t, "model-v2.safetensors", models.FileName, func(path string) {
		kit.OK(t, kit.Must(train.Train(t.Context(), dataset, options)).Model.Save(path))
	})
	model := kit.Must(models.Load(path, models.Parts{}))
	predict := func(m *models.Model) voxel.Design { return kit.Must(m.Predict(t.Context(), p)) }
	want := kit.Must(datasets.ReadResult(stored(t, "model-v2-prediction.npz", "p.npz", func(path string) {
		kit.OK(t, datasets.WriteResult(path, datasets.Result{Design: predict(model)}))
	})))
	kit.AllNear(t, "the model's prediction", predict(model).Density, want.Density, 1e-5)
	kit.Near(t, "the training set's load cases", model.Ranges()["load_cases"].Most, 2, 0)

	options.Folder = filepath.Dir(stored(t, "training-model-v2.safetensors", train.CheckpointName, func(path string) {
		interruptTraining(t, dataset, options, filepath.Dir(path))
	}))
	steps := 0
	options.OnStep = func(float64) { steps++ }
	resumed := kit.Must(train.Train(t.Context(), dataset, options))
	kit.Near(t, "steps after the checkpoint", float64(steps), 3, 0)
	kit.AllNear(t, "the resumed model's prediction", predict(resumed.Model).Density, want.Density, 1e-3)
}

func TestLearnedOptimizerAndItsTraining(t *testing.T) {
	p := kit.Plate([3]int{8, 6, 2}, 0)
	p.Budget = 0.5
	dataset := datasets.FromDesigns(kit.Unsolved(p))
	options := learned.Options{Epochs: 4}
	options.Folder = filepath.Dir(stored(t, "training-optimizer-v1.safetensors", train.CheckpointName, func(path string) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		interrupted := options
		interrupted.Folder = filepath.Dir(path)
		interrupted.OnStep = func(progress float64) {
			if progress >= 0.75 {
				cancel()
			}
		}
		_, err := learned.Train(ctx, dataset, interrupted)
		kit.Fails(t, err, "canceled")
	}))
	// A checkpoint is a model's file with more arrays.
	model := kit.Must(learned.Load(filepath.Join(options.Folder, train.CheckpointName)))
	check := func(golden string, m *learned.Model, tolerance float64) {
		got := kit.Must(m.Predict(t.Context(), p))
		want := kit.Must(datasets.ReadResult(stored(t, golden, "p.npz", func(path string) {
			kit.OK(t, datasets.WriteResult(path, datasets.Result{Design: got}))
		})))
		kit.AllNear(t, golden, got.Density, want.Density, tolerance)
	}
	check("optimizer-v1-prediction.npz", model, 1e-2)

	steps := 0
	options.OnStep = func(float64) { steps++ }
	check("optimizer-v1-resumed-prediction.npz", kit.Must(learned.Train(t.Context(), dataset, options)).Model, 3e-2)
	kit.Near(t, "steps after the checkpoint", float64(steps), 1, 0)
}
