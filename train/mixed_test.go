package train_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// assorted has three shapes of two depths, two numbers of load cases, and budgets. Each label fills its budget from x = 0.
func assorted() (designs []voxel.Design) {
	shapes := [][3]int{{6, 4, 2}, {4, 5, 2}, {5, 4, 3}}
	for i := range 8 {
		shape := shapes[i%len(shapes)]
		p := kit.Cantilever(shape[0], shape[1], shape[2])
		p.Name = fmt.Sprint(i)
		p.Budget = 0.3 + 0.02*float64(i)
		if i >= 6 {
			force := voxel.Load{Index: p.Grid.Nodes() - 1, Value: voxel.Vector{0, 1, 0}}
			p.Cases = append(p.Cases, voxel.LoadCase{Name: "side", Forces: []voxel.Load{force}})
		}
		d := voxel.SolidDesign(p)
		clear(d.Density[int(p.Budget*float64(len(d.Density))):])
		designs = append(designs, d)
	}
	return designs
}

func TestAnAssortedDatasetTrainsToTheSameBitsAfterAnInterruption(t *testing.T) {
	dataset := datasets.FromDesigns(assorted()...)
	options := train.Options{Model: small, Epochs: 2, BatchSize: 2, Loss: kit.Must(criteria.Parse("bce + 0.1*log_compliance"))}
	var want *train.Result
	kit.WithThreads(1, func() { want = kit.Must(train.Train(t.Context(), dataset, options)) })
	config := want.Model.Config()
	if config.Layout != models.Volume || !config.SeveralCases || !slices.Contains(config.Features, models.BudgetFeature) {
		t.Fatalf("the model does not suit the dataset: %+v", config)
	}
	budgets := want.Model.Ranges()["budget"]
	kit.AllNear(t, "the range of budgets", []float64{budgets.Least, budgets.Most}, []float64{0.3, 0.44}, 1e-12)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	options.Folder = t.TempDir()
	options.OnStep = func(float64) { cancel() }
	if _, err := train.Train(ctx, dataset, options); !errors.Is(err, context.Canceled) {
		t.Fatalf("the interruption gave %v", err)
	}
	options.Model.ScaleBy = models.BySample
	got := kit.Must(train.Train(t.Context(), dataset, options))
	if !bytes.Equal(kit.Must(got.Model.MarshalBinary()), kit.Must(want.Model.MarshalBinary())) {
		t.Fatal("the weights differ")
	}
	if _, err := train.Train(t.Context(), dataset.WithBudget(0.4), options); !errors.Is(err, train.ErrOtherRun) {
		t.Fatalf("other budgets gave %v", err)
	}
	options.Model.ScaleBy = models.ByDataset
	if _, err := train.Train(t.Context(), dataset, options); !errors.Is(err, train.ErrOtherRun) {
		t.Fatalf("another scaling gave %v", err)
	}
}

func TestValidationScoresTheDesignThatIsPredictedForABudget(t *testing.T) {
	dataset := datasets.FromDesigns(assorted()[:3]...)
	result := kit.Must(train.Train(t.Context(), dataset, train.Options{Model: small, Epochs: 1, Validation: dataset}))
	result.Model.SetAverage(1)
	options := train.EvaluateOptions{Predictor: result.Model, Criteria: []criteria.Criterion{criteria.IoU{}, criteria.Fail{Stress: "centre"}}}
	kit.Near(t, "IoU", *result.History[0].ValidationIoU, kit.Must(train.Evaluate(t.Context(), dataset, options)).Mean("iou"), 1e-9)
}

func TestDefaultFeaturesGainOnlyWhatMatters(t *testing.T) {
	budgeted := datasets.FromDesigns(assorted()[0])
	named := small
	named.Features = models.DefaultFeatures()
	stressLimit := kit.Must(criteria.Parse("bce + stress_constraint"))
	for _, c := range []struct {
		dataset *datasets.Dataset
		options train.Options
		gained  []string
	}{
		{dataset: budgeted.WithBudget(0), options: train.Options{Model: small}},
		{dataset: budgeted, options: train.Options{Model: small, IgnoreBudgets: true}},
		{dataset: budgeted, options: train.Options{Model: named, Loss: stressLimit}},
		{dataset: budgeted, options: train.Options{Model: small}, gained: []string{"budget"}},
		{dataset: budgeted, options: train.Options{Model: small, Loss: stressLimit}, gained: []string{"budget", "yield_ratio"}},
	} {
		c.options.Epochs = 1
		got := kit.Must(train.Train(t.Context(), c.dataset, c.options)).Model.Config().Features
		if !slices.Equal(got, append(models.DefaultFeatures(), c.gained...)) {
			t.Errorf("the features are %v, and should gain %v", got, c.gained)
		}
	}
}
