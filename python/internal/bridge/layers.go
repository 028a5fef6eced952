package bridge

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
)

type criterionArguments struct {
	pass
	Text  string
	Truth *array
	// Gradient, unless nil, is where to write it. That spares two copies.
	Gradient *array
}

// criterion gives a value for each design. A design's value depends on no other, so one array holds all their gradients.
func criterion(c *call, a criterionArguments) (any, error) {
	judge, err := criteria.Parse(a.Text)
	if err != nil {
		return nil, err
	}
	count := a.Density.Shape[0]
	var values []float64
	gradient := c.read(a.Gradient)
	if !judge.Info().Differentiable {
		gradient = nil
	}
	err = c.eachGroup(a.pass, func(g *group, density *tensor.Tensor) error {
		var options criteria.Options
		if a.Truth != nil {
			options.Truth = g.gather(c.read(a.Truth), count, g.batch.Shape()...)
			defer options.Truth.Free()
		}
		designs := criteria.NewDesigns(c.ctx, g.batch, density, options)
		defer designs.Release()
		value, err := designs.Evaluate(judge)
		if err != nil {
			return fmt.Errorf("%s: %w", judge.Info().Name, err)
		}
		values = g.scatter(values, count, value)
		if gradient != nil {
			gradient, err = g.addGradient(gradient, count, value, density)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	reply := map[string]any{"values": c.write(values, count), "has_gradient": gradient != nil}
	if gradient != nil && !c.borrowsInputs {
		reply["gradient"] = c.write(gradient, a.Gradient.Shape...)
	}
	return reply, nil
}

// addGradient is scatter for the gradient of the sum of y.
func (g *group) addGradient(whole []float64, designs int, y, density *tensor.Tensor) ([]float64, error) {
	gradients, err := tensor.Gradients(y, nil, density)
	if err != nil {
		return whole, err
	}
	defer gradients[0].Free()
	return g.scatter(whole, designs, gradients[0]), nil
}

var solutionFields = map[string]func(*fem.Solution) *tensor.Tensor{
	"displacement": (*fem.Solution).Displacement, "voxel_displacement": (*fem.Solution).VoxelDisplacement,
	"stress": (*fem.Solution).Stress, "von_mises": (*fem.Solution).VonMises,
}

type smoothing struct {
	// Settings are those of a run that concern its filter.
	Settings  map[string]string
	Sharpness float64
}

type fieldArguments struct {
	pass
	// Names are of solutionFields. With a Filter, the one field is the filtered density instead.
	Names  []string
	Filter *smoothing
	// Seeds, unless nil, has a loss's gradient by each field, or nil for one that it does not use. The reply is then its
	// gradient by the density.
	Seeds []*array
}

func fields(c *call, a fieldArguments) (any, error) {
	count := a.Density.Shape[0]
	values, shapes := make([][]float64, max(1, len(a.Names))), make([][]int, max(1, len(a.Names)))
	var gradient []float64
	err := c.eachGroup(a.pass, func(g *group, density *tensor.Tensor) error {
		results, release, err := c.compute(a, g.batch, density)
		if err != nil {
			return err
		}
		defer release()
		if a.Seeds != nil {
			loss := c.weigh(g, results, a.Seeds)
			defer tensor.Release(loss)
			gradient, err = g.addGradient(gradient, count, loss, density)
			return err
		}
		for i, result := range results {
			values[i] = g.scatter(values[i], count, result)
			shapes[i] = slices.Concat([]int{count}, result.Shape()[1:])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if a.Seeds != nil {
		return c.write(gradient, a.Density.Shape...), nil
	}
	var written []*array
	for i := range values {
		written = append(written, c.write(values[i], shapes[i]...))
	}
	return written, nil
}

func (c *call) compute(a fieldArguments, batch *fem.Batch, density *tensor.Tensor) (results []*tensor.Tensor, release func(), err error) {
	if a.Filter != nil {
		return a.Filter.apply(batch, density)
	}
	solution, err := batch.Solve(c.ctx, density)
	if err != nil {
		return nil, nil, err
	}
	results = make([]*tensor.Tensor, len(a.Names))
	for i, name := range a.Names {
		if a.Seeds == nil || a.Seeds[i] != nil {
			results[i] = solutionFields[name](solution)
		}
	}
	return results, solution.Release, nil
}

func (s smoothing) apply(batch *fem.Batch, variables *tensor.Tensor) (results []*tensor.Tensor, release func(), err error) {
	var options simp.Options
	if options, err = options.With(s.Settings); err != nil {
		return nil, nil, err
	}
	if !(s.Sharpness >= 0) {
		return nil, nil, fmt.Errorf("the sharpness is %v; it must not be negative", s.Sharpness)
	}
	field, err := simp.NewField(batch, options.Filter)
	if err != nil {
		return nil, nil, err
	}
	density := field.Density(variables, s.Sharpness)
	return []*tensor.Tensor{density}, func() { tensor.Release(density); field.Close() }, nil
}

// weigh sums the fields times their seeds, so that one adjoint solve serves them all.
func (c *call) weigh(g *group, results []*tensor.Tensor, seeds []*array) (loss *tensor.Tensor) {
	for i, seed := range seeds {
		if seed == nil {
			continue
		}
		kept := g.gather(c.read(seed), seed.Shape[0], results[i].Shape()...)
		// The view goes with the graph.
		term := tensor.Sum(tensor.Mul(results[i], tensor.Reshape(kept, kept.Shape()...)))
		kept.Free()
		if loss != nil {
			term = tensor.Add(loss, term)
		}
		loss = term
	}
	return loss
}
