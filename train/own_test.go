package train_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// stack is a network of convolutions, with its output scaled by a number that no weight shows.
type stack struct {
	models.Sequence
	gain float64
}

func (s stack) Forward(x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	return tensor.Scale(s.Sequence.Forward(x, training), s.gain)
}

func stackOf(layers int, gain float64) models.Parts {
	return models.Parts{Network: func(b *models.Builder, in, out int) (models.Network, error) {
		s := stack{gain: gain}
		for i := range layers {
			s.Sequence = append(s.Sequence, b.Scope(fmt.Sprint(i)).Conv(in, out, [3]int{1, 1, 1}, true))
			in = out
		}
		return s, nil
	}}
}

func scaledVolume(factor float64) criteria.Criterion {
	return criteria.Func(criteria.Info{Name: "mine", Differentiable: true, LowerIsBetter: true}, func(d *criteria.Designs) (*tensor.Tensor, error) {
		return tensor.Scale(tensor.Sum(d.Density(), 1, 2, 3), factor), nil
	})
}

func solidPlate() *datasets.Dataset {
	return datasets.FromDesigns(voxel.SolidDesign(kit.Plate([3]int{6, 4, 2}, 1)))
}

func TestAnotherNetworkOrLossOfTheUsersOwnIsAnotherRun(t *testing.T) {
	for name, pair := range map[string][2]train.Options{
		"fewer layers":      {{Parts: stackOf(2, 1)}, {Parts: stackOf(1, 1)}},
		"more layers":       {{Parts: stackOf(1, 1)}, {Parts: stackOf(2, 1)}},
		"another constant":  {{Parts: stackOf(1, 1)}, {Parts: stackOf(1, 2)}},
		"after the U-Net":   {{}, {Parts: stackOf(1, 1)}},
		"before the U-Net":  {{Parts: stackOf(1, 1)}, {}},
		"another parameter": {{Loss: scaledVolume(1)}, {Loss: scaledVolume(2)}},
	} {
		folder := t.TempDir()
		run := func(o train.Options) (steps int, err error) {
			o.Model, o.Epochs, o.Folder = small, 2, folder
			o.OnStep = func(float64) { steps++ }
			_, err = train.Train(t.Context(), solidPlate(), o)
			return steps, err
		}
		kit.Near(t, name+": steps", float64(kit.Must(run(pair[0]))), 2, 0)
		trained := kit.Must(os.ReadFile(filepath.Join(folder, models.FileName)))
		if _, err := run(pair[1]); !errors.Is(err, train.ErrOtherRun) {
			t.Errorf("%s gives %v", name, err)
		}
		if !bytes.Equal(kit.Must(os.ReadFile(filepath.Join(folder, models.FileName))), trained) {
			t.Errorf("%s has changed the model", name)
		}
		kit.Near(t, name+": steps of a rerun", float64(kit.Must(run(pair[0]))), 0, 0)
	}
}

func TestAModelDoesNotLoadIntoAnotherNetwork(t *testing.T) {
	data := kit.Must(kit.Must(models.New(models.Config{}, [3]int{4, 4, 2}, stackOf(2, 1))).MarshalBinary())
	for want, parts := range map[string]models.Parts{"no place for the array 1.": stackOf(1, 1), "no array 2.": stackOf(3, 1), "its own": {}} {
		model, err := models.Unmarshal(data, parts)
		kit.Fails(t, err, want)
		if model != nil || !errors.Is(err, models.ErrOtherNetwork) {
			t.Errorf("%v, %v", model, err)
		}
	}
}

func TestAFailByPointerDecidesTheFailPercentage(t *testing.T) {
	design := voxel.SolidDesign(kit.Cantilever(4, 2, 2))
	stress := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(design), train.EvaluateOptions{})).Mean("max_stress")
	design.Problem.Material.Yield *= stress / 1.05
	for want, fail := range map[float64]criteria.Criterion{100: &criteria.Fail{Epsilon: new(0.0)}, 0: &criteria.Fail{Epsilon: new(1e3)}} {
		e := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(design), train.EvaluateOptions{Criteria: []criteria.Criterion{fail}}))
		kit.AllNear(t, "fail percentage and mean", []float64{e.FailPercent(), 100 * e.Mean("fail")}, []float64{want, want}, 0)
	}
}

// uniform predicts one density everywhere.
type uniform float64

func (u uniform) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	return voxel.Design{Problem: p, Density: slices.Repeat([]float64{float64(u)}, len(p.Roles))}, nil
}

func TestAnEvaluationNoticesAnotherPredictionOrCriterion(t *testing.T) {
	dataset := datasets.FromDesigns(voxel.SolidDesign(kit.Cantilever(5, 2, 1)))
	path := filepath.Join(t.TempDir(), "checkpoint")
	for _, c := range []struct{ density, factor, skipped float64 }{{0.6, 1, 0}, {0.6, 1, 1}, {0.8, 1, 0}, {0.6, 2, 0}, {0.8, 1, 1}} {
		e := kit.Must(train.Evaluate(t.Context(), dataset, train.EvaluateOptions{
			Predictor: uniform(c.density), Criteria: []criteria.Criterion{scaledVolume(c.factor)}, Continuous: true, Checkpoint: path,
		}))
		kit.AllNear(t, "value and skipped", []float64{e.Mean("mine"), float64(e.Skipped)}, []float64{10 * c.density * c.factor, c.skipped}, 1e-14)
	}
}
