package batch_test

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/voxtop/voxtop/batch"
	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

func ownInfo(name string) criteria.Info {
	return criteria.Info{Name: name, Differentiable: true, LowerIsBetter: true}
}

// near draws the density to a target. Unused is a parameter that no value shows.
type near struct {
	target float64
	Unused []int
	calls  *int
}

func (near) Info() criteria.Info { return ownInfo("near") }

func (c near) Evaluate(d *criteria.Designs) (*tensor.Tensor, error) {
	if c.calls != nil {
		*c.calls++
	}
	return tensor.Sum(tensor.Pow(tensor.Affine(d.Density(), 1, -c.target), 2), 1, 2, 3), nil
}

func closure(name string, target float64) criteria.Criterion {
	return criteria.Func(ownInfo(name), near{target: target}.Evaluate)
}

func objective(c criteria.Criterion) simp.Options { return simp.Options{Objective: c, Volume: 0.5} }

func limited(c criteria.Criterion) simp.Options {
	return simp.Options{Constraints: []simp.Constraint{{Criterion: c, Max: new(1e9)}}, NoProjection: true}
}

func powered(exponent float64) simp.Options {
	return simp.Options{Transform: simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return tensor.Pow(x, exponent) })}
}

func TestARerunNoticesAChangeInTheUsersOwnCode(t *testing.T) {
	calls := 0
	for name, c := range map[string]struct{ first, same, other simp.Options }{
		"a field":           {objective(near{target: 0.3}), objective(near{target: 0.3}), objective(near{target: 0.31})},
		"behind a pointer":  {objective(&near{target: 0.3, calls: &calls}), objective(&near{target: 0.3}), objective(&near{target: 0.31})},
		"an idle field":     {objective(near{Unused: []int{1}}), objective(near{Unused: []int{1}}), objective(near{Unused: []int{2}})},
		"a closure":         {objective(closure("own", 0.3)), objective(closure("own", 0.3)), objective(closure("own", 0.31))},
		"in a sum":          {objective(criteria.Weighted(2, near{})), objective(criteria.Weighted(2, near{})), objective(criteria.Weighted(2, near{target: 1}))},
		"in a constraint":   {limited(closure("own", 0.3)), limited(closure("own", 0.3)), limited(closure("own", 0.4))},
		"a borrowed name":   {objective(criteria.Deflection{}), objective(criteria.Deflection{}), objective(closure("deflection", 0))},
		"a built-in one":    {objective(&criteria.Deflection{Power: 4}), objective(criteria.Deflection{Power: 4}), objective(&criteria.Deflection{})},
		"a transform":       {powered(2), powered(2), powered(3)},
		"a first transform": {simp.Options{}, simp.Options{}, powered(1)},
	} {
		t.Run(name, func(t *testing.T) {
			p, options := beam("beam", 5), sixSteps(t)
			with := func(o simp.Options) batch.Options {
				options.SIMP = o
				options.SIMP.Iterations, options.SIMP.Change = 6, new(0.0)
				return options
			}
			refused := func(what string) {
				if outcome, _ := runOne(t, p, with(c.other)); !errors.Is(outcome.Err, batch.ErrOtherRun) {
					t.Fatalf("%s, other settings gave %+v", what, outcome)
				}
			}
			interrupt(t, p, with(c.first))
			refused("on a checkpoint")
			if outcome, iterations := runOne(t, p, with(c.same)); outcome.Err != nil || iterations[0] == 1 {
				t.Fatalf("the same settings ran iterations %v: %v", iterations, outcome.Err)
			}
			refused("on a result")
			if outcome, _ := runOne(t, p, with(c.first)); !outcome.Skipped {
				t.Fatalf("the first settings gave %+v", outcome)
			}
		})
	}
}

func TestARandomCriterionIsStillItself(t *testing.T) {
	noisy := criteria.Func(ownInfo("noisy"), func(d *criteria.Designs) (*tensor.Tensor, error) { return near{target: rand.Float64()}.Evaluate(d) })
	options := sixSteps(t)
	options.SIMP.Objective = noisy
	runOne(t, beam("beam", 5), options)
	if outcome, _ := runOne(t, beam("beam", 5), options); !outcome.Skipped {
		t.Fatalf("%+v", outcome)
	}
}

func TestAQueueRefusesTheUsersOwnCode(t *testing.T) {
	sum := kit.Must(criteria.Sum(criteria.Mass{}, closure("deflection", 0)))
	for i, own := range []simp.Options{objective(closure("deflection", 0)), objective(sum), limited(near{}), powered(2)} {
		// The refusal comes before any connection.
		queue := batch.Queue{URL: "nats://127.0.0.1:1"}
		_, err := batch.Run(t.Context(), datasetOf(), batch.Options{Folder: t.TempDir(), Queue: queue, SIMP: own})
		kit.Fails(t, err, "run it without a queue")
		kit.Fails(t, batch.Options{Queue: queue, PerProblem: map[string]simp.Options{"a": own}}.Validate(), "run it without a queue")
		if json.Unmarshal(kit.Must(json.Marshal(own)), new(simp.Options)) == nil {
			t.Errorf("options %d come back from JSON as built-in ones", i)
		}
	}
	kit.OK(t, batch.Options{Queue: batch.Queue{URL: "nats://127.0.0.1:1"}, SIMP: objective(&criteria.Deflection{Power: 4})}.Validate())
}
