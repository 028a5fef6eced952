package models_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

func TestBatchNormFollowsTheUnbiasedVariance(t *testing.T) {
	norm := models.NewBuilder(tensor.Device{}, tensor.Float64, 0).Norm(models.BatchNorm, 1)
	// These have the mean 4 and the unbiased variance 18. The running ones start at 0 and 1, and go a tenth of the way.
	x := tensor.New([]float64{1, 7}, 1, 2, 1, 1, 1)
	norm.Forward(x, &models.Training{})
	deviation := math.Sqrt(2.7 + 1e-5)
	kit.AllNear(t, "prediction", norm.Forward(x, nil).Float64s(), []float64{0.6 / deviation, 6.6 / deviation}, 1e-12)
}

func TestDropoutKeepsTheMean(t *testing.T) {
	const channels = 4000
	ones := tensor.New(slices.Repeat([]float64{1}, channels), 1, 1, 1, 1, channels)
	dropped := models.Dropout(0.2).Forward(ones, &models.Training{Random: rand.New(rand.NewPCG(1, 1))})
	kit.AllNear(t, "values", slices.Compact(slices.Sorted(slices.Values(dropped.Float64s()))), []float64{0, 1.25}, 1e-15)
	// The mean's standard deviation is 0.008.
	kit.Near(t, "mean", tensor.Mean(dropped).Item(), 1, 0.03)
	kit.Near(t, "mean outside training", tensor.Mean(models.Dropout(0.2).Forward(ones, nil)).Item(), 1, 0)
}

func TestACompressedFieldIsTheAsinhOverItsScale(t *testing.T) {
	compute := func(*models.Source) ([]float64, error) { return []float64{-1.5, 0, 4.8, 0}, nil }
	feature := models.Feature{Name: "mine", Fields: []models.Field{{Scaling: models.Compressed, Compute: compute}}}
	config := models.Config{Features: []string{"mine"}, Scales: []float64{2}}
	p := kit.Cantilever(2, 2, 1)
	model := kit.Must(models.New(config, p.Grid.Shape, models.Parts{Features: []models.Feature{feature}}))
	got := tensor.New(kit.Must(model.Encode(t.Context(), p)).Values, 4).Float64s()
	// sinh(ln 2) = 0.75 and sinh(ln 5) = 2.4.
	kit.AllNear(t, "features", got, []float64{-math.Log(2), 0, math.Log(5), 0}, 1e-7)
}
