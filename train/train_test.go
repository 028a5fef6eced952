package train_test

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

var (
	small  = models.Config{UNet: models.UNetOptions{Depth: 2, Width: 4}}
	plates = sync.OnceValue(func() *datasets.Dataset {
		var designs []voxel.Design
		for i := range uint64(24) {
			designs = append(designs, kit.Must(simp.Run(context.Background(), kit.Plate([3]int{12, 8, 2}, i), simp.Options{Volume: 0.4, Iterations: 25})).Design)
		}
		return datasets.FromDesigns(designs...)
	})
)

func evaluate(t *testing.T, d *datasets.Dataset, predictor train.Predictor) *train.Evaluation {
	e := kit.Must(train.Evaluate(t.Context(), d, train.EvaluateOptions{Predictor: predictor}))
	if len(e.Failed) > 0 {
		t.Fatal(e.Failed)
	}
	return e
}

func TestTrainingKeepsTheBestEpochAndRunsOutOfPatience(t *testing.T) {
	validation, training := plates().Split(6, 0)
	result := kit.Must(train.Train(t.Context(), training, train.Options{Model: small, Epochs: 2000, Validation: validation, Patience: 25, ConstantRate: true}))
	best := result.History[result.BestEpoch-1]
	if len(result.History) != result.BestEpoch+25 || slices.ContainsFunc(result.History, func(e train.Epoch) bool { return *e.ValidationIoU > *best.ValidationIoU }) {
		t.Fatalf("epoch %d of %d was kept", result.BestEpoch, len(result.History))
	}
	result.Model.SetAverage(1)
	kit.Near(t, "the kept model's IoU", evaluate(t, validation, result.Model).Mean("iou"), *best.ValidationIoU, 1e-9)
	kit.AtMost(t, "1 − IoU", 1-*best.ValidationIoU, 0.35)
}

func TestTrainingWithoutLabelsFindsStiffDesigns(t *testing.T) {
	var problems []voxel.Design
	for sample := range plates().All() {
		problems = append(problems, voxel.Design{Problem: kit.Must(sample.Load()).Problem})
	}
	unlabelled := datasets.FromDesigns(problems...)
	result := kit.Must(train.Train(t.Context(), unlabelled, train.Options{Model: small, Epochs: 100, Loss: train.PhysicsLoss(0.42)}))
	got := evaluate(t, plates(), result.Model)
	kit.AtMost(t, "volume", got.Mean("volume_fraction"), 0.44)
	kit.AtMost(t, "compliance", got.Mean("compliance"), 1.3*evaluate(t, plates(), nil).Mean("compliance"))
	_, err := train.Train(t.Context(), unlabelled, train.Options{Model: small})
	kit.Fails(t, err, "has no design")
}

func TestAnInterruptedStreamedRunEndsWithTheSameWeights(t *testing.T) {
	validation, training := plates().Split(4, 0)
	options := train.Options{Model: small, Epochs: 4, Validation: validation, Loss: kit.Must(criteria.Parse("bce + 0.1*log_compliance"))}
	options.Model.UNet.Dropout = 0.1
	var want, got *train.Result
	kit.WithThreads(1, func() { want = kit.Must(train.Train(t.Context(), training, options)) })
	options.Folder, options.Memory = t.TempDir(), 1
	for steps := 0; got == nil; {
		ctx, cancel := context.WithCancel(t.Context())
		options.OnStep = func(float64) {
			steps++
			if steps > 12 {
				t.Fatal("steps are repeated")
			} else if steps%5 == 0 {
				cancel()
			}
		}
		var err error
		if got, err = train.Train(ctx, training, options); !errors.Is(err, context.Canceled) {
			kit.OK(t, err)
		}
		cancel()
	}
	saved := kit.Must(models.Load(options.Folder, models.Parts{}))
	for _, m := range []*models.Model{got.Model, saved} {
		if !bytes.Equal(kit.Must(m.MarshalBinary()), kit.Must(want.Model.MarshalBinary())) {
			t.Fatal("the weights differ")
		}
	}
	kit.Must(models.Load(filepath.Join(options.Folder, train.CheckpointName), models.Parts{}))
	if _, err := train.Train(t.Context(), training.Subset(19, 0), options); !errors.Is(err, train.ErrOtherRun) {
		t.Fatalf("other data gave %v", err)
	}
}

func TestSolidWeightBalancesTheClasses(t *testing.T) {
	p := kit.Cantilever(5, 1, 1)
	p.Roles[0] = voxel.Solid
	kit.Near(t, "weight", kit.Must(train.SolidWeight(datasets.FromDesigns(voxel.Design{Problem: p, Density: []float64{1, 1, 0, 0, 0}}))), 3, 0)
}

func TestAModelLearnsDesignsThatPassOnceRepaired(t *testing.T) {
	test, training := plates().Split(4, 0)
	result := kit.Must(train.Train(t.Context(), training, train.Options{Epochs: 80, Model: models.Config{UNet: models.UNetOptions{Depth: 2, Width: 8}}}))
	e := kit.Must(train.Evaluate(t.Context(), test, train.EvaluateOptions{Predictor: result.Model, Repair: true}))
	kit.AtMost(t, "a bound on the IoU", 0.6, e.Mean("iou"))
	kit.Near(t, "fail percentage after repair", e.Repaired.FailPercent(), 0, 0)
}
