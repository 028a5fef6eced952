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
	power := simp.TransformFunc(func(_ *fem.Batch, x *tensor.Tensor) *tensor.Tensor { return tensor.Pow(x, exponent) })
	return simp.Options{Method: simp.OC, Transform: power}
}

// rough prices the differences between a design and its mirror image, of which a uniform start has none.
func rough(price float64) simp.Options {
	return objective(criteria.Func(ownInfo("rough"), func(d *criteria.Designs) (*tensor.Tensor, error) {
		compliance, err := d.Evaluate(criteria.ComplianceJoule{})
		if err != nil {
			return nil, err
		}
		squares := tensor.Pow(tensor.Sub(d.Density(), tensor.Flip(d.Density(), 1)), 2)
		return tensor.Add(compliance, tensor.Scale(tensor.Sum(squares, 1, 2, 3), price)), nil
	}))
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
		"idle at the start": {rough(1), rough(1), rough(2)},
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

// scaledByFirst is the compliance over its first value, plus a price on the volume fraction.
type scaledByFirst struct{ Price, First float64 }

func (*scaledByFirst) Info() criteria.Info { return ownInfo("scaled") }

func (c *scaledByFirst) Evaluate(d *criteria.Designs) (*tensor.Tensor, error) {
	compliance, err := d.Evaluate(criteria.ComplianceJoule{})
	if err != nil {
		return nil, err
	}
	if c.First == 0 {
		c.First = compliance.Item()
	}
	return tensor.Add(tensor.Scale(compliance, 1/c.First), tensor.Scale(tensor.Mean(d.Density(), 1, 2, 3), c.Price)), nil
}

func TestACriterionThatKeepsStateGivesTheResultOfAPlainRun(t *testing.T) {
	used := &scaledByFirst{Price: 3}
	for name, build := range map[string]func(price float64) criteria.Criterion{
		"in a field": func(price float64) criteria.Criterion { return &scaledByFirst{Price: price} },
		"in a closure": func(price float64) criteria.Criterion {
			return criteria.Func(ownInfo("scaled"), (&scaledByFirst{Price: price}).Evaluate)
		},
		"used again": func(price float64) criteria.Criterion {
			used.Price = price
			return used
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := beam("beam", 5)
			with := func(options batch.Options, price float64) batch.Options {
				options.SIMP = simp.Options{Objective: build(price), Iterations: 6}
				return options
			}
			want := kit.Must(simp.Run(t.Context(), p, simp.Options{Objective: &scaledByFirst{Price: 3}, Iterations: 6}))
			whole := sixSteps(t)
			outcome, _ := runOne(t, p, with(whole, 3))
			checkResult(t, whole.Folder, outcome, want)

			resumed := sixSteps(t)
			interrupt(t, p, with(resumed, 3))
			outcome, iterations := runOne(t, p, with(resumed, 3))
			checkEqual(t, "iterations", iterations, 3, 4, 5, 6)
			checkResult(t, resumed.Folder, outcome, want)
			for _, options := range []batch.Options{whole, resumed} {
				if outcome, _ := runOne(t, p, with(options, 3)); !outcome.Skipped {
					t.Errorf("the same price gave %+v", outcome)
				}
				if outcome, _ := runOne(t, p, with(options, 4)); !errors.Is(outcome.Err, batch.ErrOtherRun) {
					t.Errorf("another price gave %+v", outcome)
				}
			}
		})
	}
}

func TestAFolderCostsACriterionNoCalls(t *testing.T) {
	var plain, stored int
	options := sixSteps(t)
	options.SIMP.Objective = near{calls: &plain}
	kit.Must(simp.Run(t.Context(), beam("beam", 5), options.SIMP))
	options.SIMP.Objective = near{calls: &stored}
	runOne(t, beam("beam", 5), options)
	kit.Near(t, "calls", float64(stored), float64(plain), 0)
}

func TestARandomCriterionIsItselfUnderItsSeed(t *testing.T) {
	options := sixSteps(t)
	run := func(seed uint64) batch.Outcome {
		random := rand.New(rand.NewPCG(seed, 0))
		options.SIMP.Objective = criteria.Func(ownInfo("noisy"), func(d *criteria.Designs) (*tensor.Tensor, error) {
			return near{target: random.Float64()}.Evaluate(d)
		})
		outcome, _ := runOne(t, beam("beam", 5), options)
		return outcome
	}
	kit.OK(t, run(1).Err)
	if same, other := run(1), run(2); !same.Skipped || !errors.Is(other.Err, batch.ErrOtherRun) {
		t.Fatalf("the same seed gave %+v, and another %+v", same, other)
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
