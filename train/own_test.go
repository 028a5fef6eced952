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

// gated has a gate that starts at zero, so that its first prediction shows nothing of the rest.
type gated struct {
	Dropout    models.Dropout
	conv       *models.Conv
	gate       *tensor.Tensor
	activation func(*tensor.Tensor) *tensor.Tensor
	// Idle is a parameter that no value shows.
	Idle int
}

func (g *gated) Forward(x *tensor.Tensor, training *models.Training) *tensor.Tensor {
	return tensor.Mul(g.Dropout.Forward(g.activation(g.conv.Forward(x, training)), training), g.gate)
}

func gatedBy(activation func(*tensor.Tensor) *tensor.Tensor, dropout models.Dropout, idle int) train.Options {
	return train.Options{Parts: models.Parts{Network: func(b *models.Builder, in, out int) (models.Network, error) {
		conv := b.Scope("conv").Conv(in, out, [3]int{1, 1, 1}, true)
		return &gated{Dropout: dropout, conv: conv, gate: b.Variable("gate", 0, 0, 1), activation: activation, Idle: idle}, nil
	}}}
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
		"another dropout":   {gatedBy(tensor.ReLU, 0.1, 0), gatedBy(tensor.ReLU, 0.5, 0)},
		"behind a gate":     {gatedBy(tensor.ReLU, 0, 0), gatedBy(tensor.Tanh, 0, 0)},
		"an idle field":     {gatedBy(tensor.ReLU, 0, 0), gatedBy(tensor.ReLU, 0, 1)},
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

func TestAnEvaluationOfBuiltInCriteriaNoticesAnotherPrediction(t *testing.T) {
	dataset := datasets.FromDesigns(voxel.SolidDesign(kit.Cantilever(5, 2, 1)))
	path := filepath.Join(t.TempDir(), "checkpoint")
	for _, c := range []struct{ density, skipped float64 }{{0.6, 0}, {0.8, 0}, {0.6, 1}} {
		e := kit.Must(train.Evaluate(t.Context(), dataset, train.EvaluateOptions{
			Predictor: uniform(c.density), Criteria: []criteria.Criterion{criteria.Volume{}}, Continuous: true, Checkpoint: path,
		}))
		kit.AllNear(t, "volume and skipped", []float64{e.Mean("volume"), float64(e.Skipped)}, []float64{10 * c.density, c.skipped}, 1e-14)
	}
}

// overFirst is the volume over its first value.
func overFirst() criteria.Criterion {
	first := 0.0
	return criteria.Func(scaledVolume(1).Info(), func(d *criteria.Designs) (*tensor.Tensor, error) {
		volume := tensor.Sum(d.Density(), 1, 2, 3)
		if first == 0 {
			first = volume.Float64s()[0]
		}
		return tensor.Scale(volume, 1/first), nil
	})
}

func TestALossThatKeepsStateTrainsAlikeWithAFolder(t *testing.T) {
	losses := func(ctx context.Context, folder string, onStep func(float64)) (values []float64) {
		options := train.Options{Parts: stackOf(1, 1), Loss: overFirst(), Epochs: 4, Folder: folder, OnStep: onStep}
		result, err := train.Train(ctx, solidPlate(), options)
		if errors.Is(err, context.Canceled) {
			return nil
		}
		kit.OK(t, err)
		for _, epoch := range result.History {
			values = append(values, epoch.Loss)
		}
		return values
	}
	want := losses(t.Context(), "", nil)
	kit.Near(t, "first loss", want[0], 1, 1e-15)
	kit.AllNear(t, "losses with a folder", losses(t.Context(), t.TempDir(), nil), want, 0)

	folder := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	losses(ctx, folder, func(float64) { cancel() })
	steps := 0
	kit.AllNear(t, "losses after a resume", losses(t.Context(), folder, func(float64) { steps++ }), want, 0)
	kit.Near(t, "steps after a resume", float64(steps), 3, 0)
}

func TestACriterionThatKeepsStateIsEvaluatedAlikeWithACheckpoint(t *testing.T) {
	var designs []voxel.Design
	for i, length := range []int{4, 2, 6} {
		designs = append(designs, voxel.SolidDesign(kit.Cantilever(length, 1, 1)))
		designs[i].Problem.Name = fmt.Sprint(i)
	}
	path := filepath.Join(t.TempDir(), "checkpoint")
	for _, c := range []struct{ samples, skipped int }{{2, 0}, {3, 2}} {
		options := train.EvaluateOptions{Criteria: []criteria.Criterion{overFirst()}, Checkpoint: path}
		e := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(designs[:c.samples]...), options))
		var values []float64
		for _, row := range e.Rows {
			values = append(values, row.Value("mine"))
		}
		kit.AllNear(t, "values", values, []float64{1, 0.5, 1.5}[:c.samples], 1e-15)
		kit.Near(t, "skipped", float64(e.Skipped), float64(c.skipped), 0)
	}
}

func TestAWrappedFailDecidesWhichRowsFail(t *testing.T) {
	design := voxel.SolidDesign(kit.Cantilever(4, 2, 2))
	stress := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(design), train.EvaluateOptions{})).Mean("max_stress")
	for overload, fail := range map[float64]criteria.Fail{1.05: {Epsilon: new(0.0)}, 2: {Epsilon: new(1e3)}} {
		p := *design.Problem
		p.Material.Yield *= stress / overload
		for i, wrapped := range []criteria.Criterion{
			struct{ criteria.Fail }{fail},
			criteria.Weighted(1, &fail),
			criteria.Weighted(1, struct{ criteria.Fail }{fail}),
			criteria.Func(fail.Info(), fail.Evaluate),
		} {
			options := train.EvaluateOptions{Criteria: []criteria.Criterion{wrapped}}
			row := kit.Must(train.Evaluate(t.Context(), datasets.FromDesigns(voxel.SolidDesign(&p)), options)).Rows[0]
			if want := overload > 1+*fail.Epsilon; row.Fail != want || (row.Reason != "") != want {
				t.Errorf("wrapping %d at %g times the yield stress gives %+v", i, overload, row)
			}
		}
	}
}

func TestCriteriaOfOneNameAreRefused(t *testing.T) {
	for name, list := range map[string][]criteria.Criterion{
		"mine":       {scaledVolume(1), criteria.Volume{}, scaledVolume(2)},
		"deflection": {criteria.Deflection{Power: 2}, criteria.Deflection{Power: 8}},
	} {
		_, err := train.Evaluate(t.Context(), solidPlate(), train.EvaluateOptions{Criteria: list})
		kit.Fails(t, err, name+" is listed twice")
	}
}
