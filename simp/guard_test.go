package simp

import (
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestTheGuardAndTheWeightedStressHaveTrueGradients(t *testing.T) {
	p := kit.Cantilever(5, 3, 2)
	p.Material.Yield = 2
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	x := tensor.Variable(batch.Density(kit.Uniform(1, 30, 0.4, 0.9)))
	start := criteria.NewDesigns(t.Context(), batch, x, criteria.Options{})
	g := &guard{}
	for usage, room := range map[float64]float64{2: 0, 1: creep - 1, 0.1: mostGrowth - 1} {
		kit.OK(t, g.set(start, usage))
		kit.Near(t, "the growth that is left, plus 1", 1-kit.Must(start.Evaluate(g)).Item(), 1+room, 1e-12)
	}
	weights := &calibration{local: batch.Density(kit.Uniform(2, 30, 1, 3))}
	for _, c := range []criteria.Criterion{g, weights.weighted(criteria.RelaxedStress{})} {
		worst := kit.Must(tensor.CheckGradient(func() (*tensor.Tensor, error) {
			return criteria.NewDesigns(t.Context(), batch, x, criteria.Options{}).Evaluate(c)
		}, []*tensor.Tensor{x}, tensor.Check{Step: 1e-4, Entries: 8}))
		kit.AtMost(t, c.Info().Name, worst, 1e-5)
	}
}

func TestOnlyLargeCheckedSearchesUnderStressAreSturdy(t *testing.T) {
	options := Options{Objective: criteria.Mass{}, Constraints: []Constraint{{Criterion: criteria.RelaxedStress{}, Max: new(1.0)}}, Verify: true}
	sizeOf := func(o Options, p *voxel.Problem) float64 {
		r := &run{Options: o.withDefaults()}
		r.chooseSturdiness(p)
		return r.MinSize
	}
	large := kit.Cantilever(40, 20, 20)
	unchecked, own := options, options
	unchecked.Verify = false
	own.MinSize = 3
	got := []float64{sizeOf(options, large), sizeOf(options, kit.Cantilever(20, 10, 10)), sizeOf(unchecked, large), sizeOf(own, large)}
	kit.AllNear(t, "the minimum sizes", got, []float64{1.76, 0, 0, 3}, 1e-12)
}
