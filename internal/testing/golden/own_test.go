package golden

import (
	"context"
	"errors"
	"path/filepath"
	"testing"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// myLoss is a user's own criterion: the compliance, and a price on the volume fraction.
type myLoss struct{ Price float64 }

func (myLoss) Info() criteria.Info {
	return criteria.Info{Name: "my_loss", Differentiable: true, LowerIsBetter: true}
}

func (m myLoss) Evaluate(d *criteria.Designs) (*tensor.Tensor, error) {
	compliance, err := criteria.ComplianceJoule{}.Evaluate(d)
	if err != nil {
		return nil, err
	}
	volume, err := criteria.VolumeFraction{}.Evaluate(d)
	if err != nil {
		return nil, err
	}
	return tensor.Add(compliance, tensor.Scale(volume, m.Price)), nil
}

// forEachOwnCriterion runs a test on myLoss as a type and as a function. The release stored the same files for both.
func forEachOwnCriterion(t *testing.T, test func(t *testing.T, c criteria.Criterion)) {
	loss := myLoss{Price: 0.5}
	t.Run("type", func(t *testing.T) { test(t, loss) })
	t.Run("function", func(t *testing.T) { test(t, criteria.Func(loss.Info(), loss.Evaluate)) })
}

// solidPosts are two samples, of which the second has a hole.
func solidPosts() []voxel.Design {
	holed := voxel.SolidDesign(post("holed"))
	holed.Density[26] = 0
	return []voxel.Design{voxel.SolidDesign(post("full")), holed}
}

func TestABatchSkipsTheResultOfAnOwnCriterion(t *testing.T) {
	forEachOwnCriterion(t, func(t *testing.T, c criteria.Criterion) {
		run := func(folder string) batch.Outcome {
			options := batch.Options{Folder: folder, NoPictures: true, SIMP: simp.Options{Objective: c, Iterations: 6, Sharpness: 2}}
			outcomes, err := batch.Run(t.Context(), datasets.FromDesigns(voxel.Design{Problem: post("post")}), options)
			kit.OK(t, err)
			kit.OK(t, outcomes[0].Err)
			return outcomes[0]
		}
		got := run(filepath.Dir(stored(t, "result-own-criterion-v1.npz", "post.npz", func(path string) { run(filepath.Dir(path)) })))
		if !got.Skipped {
			t.Fatal("the finished problem was optimized again")
		}
		kit.AllNear(t, "history", got.History, run(t.TempDir()).History, otherRounding)
		kit.Near(t, "my_loss", got.Values["my_loss"], got.History[5]+0.5*got.VolumeFraction, 1e-6)
	})
}

func TestSIMPResumesWithAnOwnCriterion(t *testing.T) {
	forEachOwnCriterion(t, func(t *testing.T, c criteria.Criterion) {
		options := simp.Options{Objective: c, Iterations: 12, Sharpness: 2}
		checkSIMPResumes(t, "simp-own-objective-v1.checkpoint", post("post"), options)
		options = simp.Options{Constraints: []simp.Constraint{{Criterion: c, Max: new(2.0)}}, Volume: 0.6, Iterations: 12, Sharpness: 2}
		checkSIMPResumes(t, "simp-own-constraint-v1.checkpoint", post("post"), options)
	})
}

func TestAnEvaluationResumesWithAnOwnCriterion(t *testing.T) {
	forEachOwnCriterion(t, func(t *testing.T, c criteria.Criterion) {
		run := func(checkpoint string, designs ...voxel.Design) *train.Evaluation {
			options := train.EvaluateOptions{Checkpoint: checkpoint, Criteria: []criteria.Criterion{c, criteria.Volume{}}}
			e, err := train.Evaluate(t.Context(), datasets.FromDesigns(designs...), options)
			kit.OK(t, err)
			return e
		}
		checkpoint := stored(t, "evaluation-own-criterion-v1.checkpoint", "checkpoint", func(path string) { run(path, solidPosts()[0]) })
		got := run(checkpoint, solidPosts()...)
		kit.Near(t, "samples skipped", float64(got.Skipped), 1, 0)
		kit.Near(t, "volume", got.Mean("volume"), (48+47)/2.0, 0)
		kit.Near(t, "my_loss", got.Mean("my_loss"), run("", solidPosts()...).Mean("my_loss"), 1e-6)
	})
}

// checkTrainingResumes checks a run of five epochs, of one step each, that was stored after the second.
func checkTrainingResumes(t *testing.T, golden string, options train.Options) {
	options.Epochs = 5
	dataset := datasets.FromDesigns(solidPosts()...)
	// The run goes on with the release's scaling, which a new one has to ask for.
	undisturbed := options
	undisturbed.Model.ScaleBy = models.ByDataset
	want, err := train.Train(t.Context(), dataset, undisturbed)
	kit.OK(t, err)

	steps := 0
	options.Folder = filepath.Dir(stored(t, golden, train.CheckpointName, func(path string) {
		interruptTraining(t, dataset, options, filepath.Dir(path))
	}))
	options.OnStep = func(float64) { steps++ }
	got, err := train.Train(t.Context(), dataset, options)
	kit.OK(t, err)
	kit.Near(t, "steps after the checkpoint", float64(steps), 3, 0)
	kit.AllNear(t, "losses", losses(got), losses(want), otherRounding)

	loaded, err := models.Load(options.Folder, options.Parts)
	kit.OK(t, err)
	predict := func(m *models.Model) []float64 { return kit.Must(m.Predict(t.Context(), post("post"))).Density }
	kit.AllNear(t, "prediction", predict(loaded), predict(want.Model), otherRounding)
}

func interruptTraining(t *testing.T, dataset *datasets.Dataset, options train.Options, folder string) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	steps := 0
	options.Folder = folder
	options.OnStep = func(float64) {
		steps++
		if steps == 2 {
			cancel()
		}
	}
	if _, err := train.Train(ctx, dataset, options); !errors.Is(err, context.Canceled) {
		t.Fatalf("the run ended with %v, and not by its interruption", err)
	}
}

func losses(result *train.Result) (values []float64) {
	for _, epoch := range result.History {
		values = append(values, epoch.Loss)
	}
	return values
}

func TestTrainingResumesWithAnOwnCriterion(t *testing.T) {
	forEachOwnCriterion(t, func(t *testing.T, c criteria.Criterion) {
		model := models.Config{UNet: models.UNetOptions{Depth: 2, Width: 2}}
		checkTrainingResumes(t, "training-own-criterion-v1.safetensors", train.Options{Model: model, Loss: c})
	})
}

func TestTrainingResumesWithAnOwnNetwork(t *testing.T) {
	network := func(b *models.Builder, in, out int) (models.Network, error) {
		kernel := [3]int{3, 3, 1}
		norm := b.Scope("norm").Norm(models.BatchNorm, 2)
		norm.ReLU = true
		return models.Sequence{b.Scope("first").Conv(in, 2, kernel, false), norm, b.Scope("last").Conv(2, out, kernel, true)}, nil
	}
	options := train.Options{Model: models.Config{Layout: models.Volume}, Parts: models.Parts{Network: network}}
	checkTrainingResumes(t, "training-own-network-v1.safetensors", options)
}
