package train_test

import (
	"testing"

	"github.com/voxtop/voxtop/criteria"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
)

func TestTheLearningRateFallsAsACosine(t *testing.T) {
	result := kit.Must(train.Train(t.Context(), solidPlate(), train.Options{Parts: stackOf(1, 1), Epochs: 6, Rate: 0.2}))
	// Each epoch is one step, at 0, 1/6, 2/6 … of the run. The first is a twentieth, from the warm-up.
	for epoch, share := range map[int]float64{0: 0.05, 2: 0.75, 3: 0.5, 4: 0.25} {
		kit.Near(t, "rate", result.History[epoch].Rate, 0.2*share, 1e-12)
	}
}

func TestWithoutLabelsTheBestEpochHasTheLowestLoss(t *testing.T) {
	// The loss is 0 in each training step, and these in the validations between.
	losses := []float64{0, 5, 0, 2, 0, 9, 0, 4}
	scripted := criteria.Func(scaledVolume(1).Info(), func(d *criteria.Designs) (*tensor.Tensor, error) {
		loss := losses[0]
		losses = losses[1:]
		return tensor.Affine(tensor.Sum(d.Density(), 1, 2, 3), 0, loss), nil
	})
	options := train.Options{Parts: stackOf(1, 1), Epochs: 4, Loss: scripted, Validation: solidPlate()}
	result := kit.Must(train.Train(t.Context(), solidPlate(), options))
	kit.AllNear(t, "best epoch and its loss", []float64{float64(result.BestEpoch), result.Scores[0].Loss}, []float64{2, 2}, 0)
}
