package criteria_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func TestEveryGradientThroughFilterProjectionAndSolve(t *testing.T) {
	first := kit.Cantilever(6, 3, 2)
	second := kit.Cantilever(6, 3, 2)
	second.Roles[8], second.Roles[33] = voxel.Void, voxel.Solid
	for _, p := range []*voxel.Problem{first, second} {
		p.Cases = append(p.Cases, voxel.LoadCase{Weight: 2, Forces: []voxel.Load{{Index: 70, Value: voxel.Vector{0, 1, 0}}}})
	}
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{first, second}, fem.Options{Penalty: 3, Tolerance: 1e-11}))
	x := tensor.Variable(batch.Density(kit.Uniform(1, 72, 0.6, 0.95)))
	truth := batch.Density(kit.Uniform(2, 72, 0, 1))
	list := append(criteria.Standard(), kit.Must(criteria.ParseList(`log_compliance, compliance(cases=worst), compliance_joule(over=free),
		stress_constraint(threshold=relu, over=free), max_stress(absolute), bce(solid_weight=3), volume_fraction(over=free) - 0.3*iou(over=all)`))...)
	checked := 0
	for _, kind := range []simp.FilterKind{simp.DensityFilter, simp.UniformFilter, simp.MaxPoolFilter} {
		field := kit.Must(simp.NewField(batch, simp.Filter{Kind: kind}))
		for _, c := range list {
			if !c.Info().Differentiable {
				continue
			}
			f := func() (*tensor.Tensor, error) {
				return criteria.NewDesigns(t.Context(), batch, field.Density(x, 2), criteria.Options{Truth: truth}).Evaluate(c)
			}
			slopes := kit.Must(tensor.Gradients(kit.Must(f()), nil, x))[0]
			if tensor.Max(tensor.Abs(slopes)).Item() == 0 {
				t.Fatalf("%s has no slope here, so the check would be empty", criteria.Format(c))
			}
			kit.AtMost(t, fmt.Sprint(kind, " ", criteria.Format(c)), kit.Must(tensor.CheckGradient(f, []*tensor.Tensor{x}, tensor.Check{Step: 1e-5, Entries: 8})), 1e-5)
			checked++
		}
	}
	kit.AtMost(t, "the checks that were skipped", float64(3*len(list)-checked), 9)
}

// bar is four voxels in a row under a stress of 1: one solid, then three free. Yield is 2.
func bar(density ...float64) *criteria.Designs {
	p := kit.Must(voxel.NewProblem(voxel.Grid{Shape: [3]int{4, 1, 1}, Edges: voxel.Vector{2, 1, 1}}, voxel.Material{Young: 10, Yield: 2}))
	p.Roles[0] = voxel.Solid
	kit.Must(0, errors.Join(p.Fix(voxel.Box{{}, {0, 1, 1}}, voxel.XYZ), p.AddForce(0, voxel.Box{{8, 0, 0}, {8, 1, 1}}, voxel.Vector{1, 0, 0})))
	batch := kit.Must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Floor: 1e-7}))
	return criteria.NewDesigns(context.Background(), batch, batch.Density(density), criteria.Options{Truth: batch.Density([]float64{1, 1, 0, 0})})
}

func TestParametersAgainstClosedForms(t *testing.T) {
	d := bar(0, 1, 0.8, 0.6)
	work := 0.2 * (2 + 1/0.8 + 1/0.6)
	for text, want := range map[string]float64{
		"compliance_joule": work, "COMPLIANCE(alpha=3)": 1.5 * work, "log_compliance": math.Log(work),
		"volume": 3.4, "volume(over=free)": 2.4, "volume_fraction(over=free)": 0.8,
		"volume_constraint(limit=0.5, threshold=relu)": 0.35, "volume_constraint(limit=0)": math.Log1p(math.Exp(0.85)),
		"max_stress": 0.5, "max_stress(absolute)": 1, "stress_efficiency": 1, "stress_constraint(threshold=relu)": 0,
		"stress_constraint": math.Pow(math.Log1p(math.Exp(-1)), 2) / 2, "fail": 0, "forces_underpinned(over=free)": 1,
		"binariness": 1.0 / 3, "binariness(high=0.7, over=all)": 0.75, "binariness(low=0.65)": 2.0 / 3, "soft_binariness": 1 - 1.6/3,
		"iou": 1 / 2.4, "iou(over=all)": 2 / 3.4, "tversky(alpha=0.2)": 1 - 1/(1+0.8*1.4), "focal(gamma=0, weight=3)": -math.Log(0.2 * 0.4),
		"2*volume - 0.5*iou + volume": 10.2 - 0.5/2.4,
	} {
		c := kit.Must(criteria.Parse(text))
		kit.Near(t, text, kit.Must(d.Evaluate(c)).Item(), want, 1e-5)
		kit.Near(t, "reread "+criteria.Format(c), kit.Must(d.Evaluate(kit.Must(criteria.Parse(criteria.Format(criteria.Weighted(-2, c)))))).Item(), -2*want, 1e-5)
	}
}

func TestADesignThatFallsApartHasNoStressFigure(t *testing.T) {
	d := bar(1, 1, 0.4, 1)
	value := func(c criteria.Criterion) float64 { return kit.Must(d.Evaluate(c)).Item() }
	if !math.IsNaN(value(criteria.MaxStress{})) || !math.IsNaN(value(criteria.StressEfficiency{})) || value(criteria.Fail{}) != 1 {
		t.Fatal("want no stress, no efficiency, and a failure")
	}
	if d.Solved() != nil {
		t.Fatal("none of these needs a solve")
	}
	kit.Near(t, "regardless", value(criteria.MaxStress{Regardless: true}), 0.5, 1e-6)
}

func TestParseExplainsMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"": "cannot read", "compliancy": "unknown criterion", "bce dice": `at "dice"`, "bce + iou": "opposite directions",
		"bce(wait=1)": "weight, solid_weight, over", "volume(over=some)": "all or free", "bce(weight=x)": "not a number", "bce(weight=0)": "positive",
	} {
		_, err := criteria.Parse(text)
		kit.Fails(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("bce(weight=2) - 1e-3*iou(over=all) + volume_constraint(limit=0, threshold=relu)")
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := criteria.Parse(text); err == nil {
			again, err := criteria.Parse(criteria.Format(c))
			if err != nil || criteria.Format(again) != criteria.Format(c) {
				t.Fatalf("%q is written as %q, which gives %v", text, criteria.Format(c), err)
			}
		}
	})
}
