package bridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/learned"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// An encoding picks the inputs that our own networks get.
type encoding struct {
	Features     []string
	SeveralCases bool `json:"several_cases"`
}

// encoder is a model for its features alone, and so has the least network.
func (e encoding) encoder() (*models.Model, error) {
	config := models.Config{Features: e.Features, SeveralCases: e.SeveralCases, Layout: models.Volume, UNet: models.UNetOptions{Depth: 1, Width: 1}}
	return models.New(config, [3]int{1, 1, 1}, models.Parts{})
}

func (c *call) writeInput(input models.Input) *array {
	if input.Values == nil {
		return nil
	}
	values := make([]float64, len(input.Values))
	for i, value := range input.Values {
		values[i] = float64(value)
	}
	s := input.Shape
	return c.write(values, s[0], s[1], s[2], len(values)/(s[0]*s[1]*s[2]))
}

type featureArguments struct {
	encoding
	Problem *parcel
}

func features(c *call, a featureArguments) (any, error) {
	p, _, err := a.Problem.unpack()
	if err != nil {
		return nil, err
	}
	encoder, err := a.encoder()
	if err = cmp.Or(err, layerAppetite.check(p)); err != nil {
		return nil, err
	}
	input, err := encoder.Encode(c.ctx, p)
	return c.writeInput(input), err
}

type datasetArguments struct {
	encoding
	Path    string
	SkipBad bool `json:"skip_bad"`
}

// readDataset emits each sample as it is stored, and returns the ids in order. A sample of several load cases gets no features
// unless they were asked for so; Python then starts again.
func readDataset(c *call, a datasetArguments) (any, error) {
	dataset, err := datasets.Open(a.Path)
	if err != nil {
		return nil, err
	}
	var encoder *models.Model
	if len(a.Features) > 0 {
		if encoder, err = a.encoder(); err != nil {
			return nil, err
		}
	}
	type sample struct {
		datasets.Sample
		design voxel.Design
		packed *parcel
		input  models.Input
		err    error
	}
	prepare := func(s *sample) (err error) {
		if s.design, err = s.Load(); err != nil {
			return err
		}
		if encoder != nil && (a.SeveralCases || len(s.design.Problem.Cases) == 1) {
			if err := layerAppetite.check(s.design.Problem); err != nil {
				return fmt.Errorf("%s: %w", s.ID, err)
			}
			if s.input, err = encoder.Encode(c.ctx, s.design.Problem); err != nil {
				return fmt.Errorf("%s: %w", s.ID, err)
			}
		}
		s.packed, err = pack(s.design.Problem, simp.Options{}, a.Path)
		return err
	}
	ids, seen := []string{}, 0
	var pending []sample
	for next := range dataset.All() {
		pending = append(pending, sample{Sample: next})
		seen++
		if len(pending) < 2*parallel.Threads() && seen < dataset.Len() {
			continue
		}
		parallel.Each(len(pending), func(i int) { pending[i].err = prepare(&pending[i]) })
		for _, s := range pending {
			if s.err != nil && a.SkipBad && c.ctx.Err() == nil {
				c.warn(fmt.Sprintf("the sample %s is left out: %v", s.ID, s.err))
				continue
			} else if s.err != nil {
				return nil, s.err
			}
			density := c.write(s.design.Density, s.design.Problem.Grid.Shape[:]...)
			if err := c.emit(map[string]any{"problem": s.packed, "density": density, "features": c.writeInput(s.input)}); err != nil {
				return nil, err
			}
			ids = append(ids, s.ID)
		}
		pending = nil
	}
	slices.SortFunc(ids, datasets.CompareIDs)
	return ids, nil
}

// A model is a U-Net's, or a learned optimizer.
type model interface {
	train.Predictor
	OnWarning(warn func(*voxel.Problem, models.Warning))
}

func loadModel(path string, device tensor.Device) (model, error) {
	if strings.EqualFold(path, "builtin") {
		return learned.Builtin(), nil
	}
	unet, err := models.Load(path, models.Parts{Device: device})
	if errors.Is(err, models.ErrLearnedOptimizer) {
		return learned.Load(path)
	}
	return unet, err
}

// openModel takes a run's folder, a model's file, or "builtin". The model warns once of each way in which problems are unlike
// its training set.
func (c *call) openModel(path string, device tensor.Device) (model, error) {
	m, err := loadModel(path, device)
	if err != nil {
		return nil, err
	}
	var told sync.Map
	m.OnWarning(func(p *voxel.Problem, w models.Warning) {
		if _, isOld := told.LoadOrStore(w.Trait, true); !isOld {
			c.warn(p.Name + ": " + w.Text)
		}
	})
	return m, nil
}

type predictArguments struct {
	Problem       *parcel
	Model, Device string
	Volume        float64
	Refine        int
}

func predict(c *call, a predictArguments) (any, error) {
	p, options, err := a.Problem.unpack()
	if err = cmp.Or(err, simp.Options{Volume: a.Volume}.Validate()); err != nil {
		return nil, err
	}
	device, err := c.openDevice(a.Device)
	if err = cmp.Or(err, analysisAppetite.check(p)); err != nil {
		return nil, err
	}
	model, err := c.openModel(a.Model, device)
	if err != nil {
		return nil, err
	}
	if a.Volume > 0 {
		p.Budget = a.Volume
		options.Volume, options.VolumeOfSpace, options.Mass = a.Volume, 0, 0
		if unet, ok := model.(*models.Model); ok {
			unet.FollowBudgets()
		}
	}
	design, err := model.Predict(c.ctx, p)
	if err == nil && a.Refine != 0 {
		design, err = refine(c.ctx, model, design, simp.RefineOptions{Solves: a.Refine, Device: device})
	}
	if err != nil {
		return nil, err
	}
	return c.ship(datasets.Result{Design: design}, options, a.Problem.Sources...)
}

func refine(ctx context.Context, model train.Predictor, design voxel.Design, options simp.RefineOptions) (voxel.Design, error) {
	if refiner, ok := model.(train.Refiner); ok {
		return refiner.Refine(ctx, design, options.Solves)
	}
	design, _, err := simp.Refine(ctx, design, options)
	return design, err
}
