package criteria_test

import (
	"fmt"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func pairOfTwoCases(t *testing.T) *fem.Batch {
	p := kit.Cantilever(3, 2, 1)
	p.Roles[0] = voxel.Solid
	p.Cases = append(p.Cases, voxel.LoadCase{Forces: []voxel.Load{{Index: 20, Value: voxel.Vector{1, 0, 0}}}})
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p, p}, fem.Options{}))
	t.Cleanup(batch.Close)
	return batch
}

func designsOf(t *testing.T, batch *fem.Batch) *criteria.Designs {
	density := batch.Density([]float64{0, 0.2, 0.3, 0.4, 0.5, 0.6}, []float64{0, 0.9, 0.8, 0.7, 0.8, 0.8})
	return criteria.NewDesigns(t.Context(), batch, density, criteria.Options{Truth: density})
}

func TestAScopeFoldsAnyField(t *testing.T) {
	d := designsOf(t, pairOfTwoCases(t))
	// The solid voxel has the largest value, -1, and all are negative.
	field := tensor.Affine(d.Density(), 1, -2)
	free, all := kit.Must(d.Over("Free")), kit.Must(d.Over(""))
	kit.AllNear(t, "counts", append(free.Count().Float64s(), all.Count().Float64s()...), []float64{5, 5, 6, 6}, 1e-15)
	kit.AllNear(t, "sum", free.Sum(field).Float64s(), []float64{-8, -6}, 1e-15)
	kit.AllNear(t, "largest", append(free.Max(field).Float64s(), all.Max(field).Float64s()...), []float64{-1.4, -1.1, -1, -1}, 1e-15)
	perCase := tensor.Reshape(field, 2, 1, 3, 2, 1)
	kit.AllNear(t, "mean over two cases", free.Mean(tensor.Concat(1, perCase, tensor.Scale(perCase, 3))).Float64s(), []float64{-3.2, -2.4}, 1e-15)
}

func TestAScopeRefusesWhatIsNoFieldOfVoxels(t *testing.T) {
	d := designsOf(t, pairOfTwoCases(t))
	solution := kit.Must(d.Solution())
	turned := tensor.Reshape(d.Density(), 2, 1, 2, 3)
	for _, field := range []*tensor.Tensor{turned, solution.Stress(), solution.Displacement(), solution.Compliance()} {
		for _, fold := range []func(criteria.Scope, *tensor.Tensor) *tensor.Tensor{criteria.Scope.Sum, criteria.Scope.Mean, criteria.Scope.Max} {
			for _, over := range []criteria.Over{criteria.AllVoxels, criteria.FreeVoxels} {
				_, err := d.Evaluate(criteria.Func(criteria.Info{}, func(d *criteria.Designs) (*tensor.Tensor, error) {
					return fold(kit.Must(d.Over(over)), field), nil
				}))
				kit.Fails(t, err, "as [2 3 2 1]", fmt.Sprint("has shape ", field.Shape()))
			}
		}
	}
}

func TestAValueOfAnotherShapeIsAnError(t *testing.T) {
	d := designsOf(t, pairOfTwoCases(t))
	giving := func(value *tensor.Tensor) criteria.Criterion {
		return criteria.Func(criteria.Info{Name: "mine", LowerIsBetter: true}, func(*criteria.Designs) (*tensor.Tensor, error) { return value, nil })
	}
	perCase := giving(kit.Must(d.Solution()).Compliance())
	for _, c := range []criteria.Criterion{perCase, criteria.Weighted(2, perCase), kit.Must(criteria.Sum(criteria.Volume{}, perCase))} {
		_, err := d.Evaluate(c)
		kit.Fails(t, err, "mine", "shape [2 2]", "must give [2]")
	}
	for want, value := range map[string]*tensor.Tensor{"shape [1 2]": tensor.New([]float64{1, 2}, 1, 2), "shape []": tensor.Sum(d.Density()), "neither": nil} {
		_, err := d.Evaluate(giving(value))
		kit.Fails(t, err, want)
	}
	column := kit.Must(criteria.Sum(criteria.Volume{}, giving(tensor.New([]float32{1, 2}, 2, 1))))
	kit.AllNear(t, "a float32 column", kit.Must(d.Evaluate(column)).Float64s(), []float64{4, 7}, 1e-15)
}

func TestAChoiceIsUnderstoodInAnyCaseOrRefused(t *testing.T) {
	batch := pairOfTwoCases(t)
	d := designsOf(t, batch)
	for _, pair := range [][2]criteria.Criterion{
		{criteria.ComplianceJoule{Cases: "Worst"}, criteria.ComplianceJoule{Cases: criteria.WorstCase}},
		{criteria.Volume{Over: "FREE"}, criteria.Volume{Over: criteria.FreeVoxels}},
		{&criteria.VolumeConstraint{Threshold: "ReLU"}, criteria.VolumeConstraint{Threshold: criteria.ReLU}},
	} {
		kit.AllNear(t, criteria.Format(pair[0]), kit.Must(d.Evaluate(pair[0])).Float64s(), kit.Must(d.Evaluate(pair[1])).Float64s(), 0)
		kit.Contains(t, criteria.Format(pair[0]), criteria.Format(pair[1]))
	}
	for _, c := range []criteria.Criterion{
		criteria.Compliance{Cases: "typo"}, criteria.GeneralCompliance{Cases: "typo"}, criteria.LogCompliance{Cases: "typo"},
		criteria.Compliance{Over: "typo"}, criteria.ForcesUnderpinned{Over: "typo"}, criteria.Fail{Over: "typo"}, criteria.IoU{Over: "typo"},
		criteria.Mass{Over: "typo"}, criteria.MaxStress{Over: "typo"}, criteria.RelaxedStress{Over: "typo"}, criteria.StressEfficiency{Over: "typo"},
		criteria.VolumeConstraint{Threshold: "typo"}, criteria.Weighted(2, &criteria.StressConstraint{Threshold: "typo"}),
	} {
		_, err := c.Evaluate(d)
		kit.Fails(t, err, `"typo"`, "it must be")
		kit.Fails(t, criteria.Check(c, batch.Problems()[0]), `"typo"`)
	}
	_, err := criteria.AsLoss(criteria.Dice{Over: "typo"})
	kit.Fails(t, err, "dice: over is")
}

func TestAPointerIsCheckedLikeItsValue(t *testing.T) {
	p := kit.Cantilever(2, 1, 1)
	p.Material.Yield = 0
	kit.Fails(t, criteria.Check(criteria.Weighted(2, &criteria.MaxStress{}), p), "yield")
	kit.OK(t, criteria.Check(&criteria.MaxStress{Absolute: true}, p))
}

func TestDesignsKeepTheirDensityAndRefuseAnotherShape(t *testing.T) {
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{kit.Cantilever(3, 2, 1)}, fem.Options{}))
	density := tensor.Variable(batch.Density([]float64{1, 1, 1, 1, 1, 0.5}))
	d := criteria.NewDesigns(t.Context(), batch, density, criteria.Options{})
	density.Set(make([]float64, 6))
	kit.Near(t, "volume", kit.Must(d.Evaluate(criteria.Volume{})).Item(), 5.5, 0)
	turned := tensor.New(make([]float64, 6), 1, 2, 3, 1)
	for _, d := range []*criteria.Designs{
		criteria.NewDesigns(t.Context(), batch, turned, criteria.Options{Binary: true}),
		criteria.NewDesigns(t.Context(), batch, density, criteria.Options{Truth: turned}),
	} {
		_, err := d.Evaluate(criteria.Volume{})
		kit.Fails(t, err, "[1 2 3 1]", "[1 3 2 1]")
		d.Release()
	}
}
