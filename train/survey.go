package train

import (
	"context"
	"errors"
	"sync"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A survey is what a model must know of its whole training set before it is built.
type survey struct {
	hasBudgets, hasSeveralCases bool
	// depths has the grids' numbers of voxels along z.
	depths map[int]bool
}

// surveyOf passes over the samples that cannot be loaded, which are reported when they are prepared.
func surveyOf(ctx context.Context, dataset *datasets.Dataset) (survey, error) {
	const loadBytesPerVoxel = 100
	s := survey{depths: map[int]bool{}}
	var mutex sync.Mutex
	err := stream.Job{
		BytesPerVoxel: loadBytesPerVoxel, Fail: func(string, error) {},
		Work: func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
			mutex.Lock()
			defer mutex.Unlock()
			p := designs[0].Problem
			s.hasBudgets = s.hasBudgets || p.Budget > 0
			s.hasSeveralCases = s.hasSeveralCases || len(p.Cases) > 1
			s.depths[p.Grid.Shape[2]] = true
			return nil
		},
	}.Run(ctx, dataset)
	return s, err
}

// suit fills in what a configuration leaves open, for the surveyed samples and a loss.
func (s survey) suit(config models.Config, loss criteria.Criterion, typical *voxel.Problem) models.Config {
	config.SeveralCases = config.SeveralCases || s.hasSeveralCases
	if config.Layout == "" && len(s.depths) > 1 {
		config.Layout = models.Volume
	}
	if config.Features != nil {
		return config
	}
	config.Features = models.DefaultFeatures()
	if s.hasBudgets {
		config.Features = append(config.Features, models.BudgetFeature)
	}
	if needsYield(loss, typical) {
		config.Features = append(config.Features, models.YieldFeature)
	}
	return config
}

// needsYield reports whether a loss compares stresses with the yield stress, so that the load's size matters to it.
func needsYield(loss criteria.Criterion, typical *voxel.Problem) bool {
	without := *typical
	without.Material.Yield = 0
	return errors.Is(criteria.Check(loss, &without), criteria.ErrNoYield)
}
