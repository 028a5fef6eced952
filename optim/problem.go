package optim

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Constraint asks for every value of a function to be at most 0 or, with Equality, to be 0.
type Constraint struct {
	Function
	Equality bool
}

// Block is the linear constraint Σ Weights[k]·x[Entries[k]] ≤ Bound, or = Bound. No entry may be in two blocks, which
// lets the interior point and trust region methods take as many blocks as there are variables.
type Block struct {
	Entries  []int
	Weights  []float64
	Bound    float64
	Equality bool
}

func (b Block) times(x []float64) (total float64) {
	for k, entry := range b.Entries {
		total += b.Weights[k] * x[entry]
	}
	return total
}

// Problem is what to optimize.
type Problem struct {
	Space       *Space
	Objective   Function
	Maximize    bool
	Constraints []Constraint
	Blocks      []Block
	// Observables are recorded at each point, and play no other part.
	Observables []Function
	// Callbacks get each new evaluation. An error ends the run.
	Callbacks []func(*Evaluation) error
	// HessianProduct, unless nil, multiplies v by the Hessian of the Lagrangian: the minimised objective plus each
	// multiplier times its constraint value. The interior point method then takes Newton steps.
	HessianProduct func(x, multipliers, v []float64) []float64

	// History records and caches the evaluations.
	History History
}

func (p *Problem) validate() error {
	if p.Space == nil || p.Space.Len() == 0 || p.Objective.Value == nil {
		return errors.New("a problem needs variables and an objective")
	}
	taken := make([]bool, p.Space.Len())
	for i, b := range p.Blocks {
		for _, entry := range b.Entries {
			if entry < 0 || entry >= len(taken) || taken[entry] || len(b.Weights) != len(b.Entries) {
				return fmt.Errorf("block %d: entry %d is outside the space, is in two blocks, or has no weight", i, entry)
			}
			taken[entry] = true
		}
	}
	return nil
}

// functions lists the objective and the constraints.
func (p *Problem) functions() []Function {
	functions := []Function{p.Objective}
	for _, c := range p.Constraints {
		functions = append(functions, c.Function)
	}
	return functions
}

func violation(value float64, equality bool) float64 {
	if equality {
		return math.Abs(value)
	}
	return max(value, 0)
}

// Evaluate returns the values at a point, from the history if it has them.
func (p *Problem) Evaluate(x []float64) (*Evaluation, error) {
	key := p.History.key(x)
	if e := p.History.cache[key]; e != nil {
		return e, nil
	}
	e := &Evaluation{X: slices.Clone(x), Values: map[string][]float64{}}
	for i, f := range append(p.functions(), p.Observables...) {
		values, err := f.Value(e.X)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		case i == 0 && len(values) != 1:
			return nil, fmt.Errorf("the objective %s has %d values, not 1", f.Name, len(values))
		case i == 0:
			e.Objective = values[0]
		case i <= len(p.Constraints):
			for _, v := range values {
				e.add(v, p.Constraints[i-1].Equality)
			}
		}
		name := f.Name
		if e.Values[name] != nil || name == "" {
			name = fmt.Sprint(name, "_", i)
		}
		e.Values[name] = slices.Clone(values)
		e.names = append(e.names, name)
	}
	for _, b := range p.Blocks {
		e.Violation = max(e.Violation, violation(b.times(x)-b.Bound, b.Equality))
	}
	p.History.add(key, e, p.Maximize)
	for _, callback := range p.Callbacks {
		if err := callback(e); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// CheckGradients runs CheckGradient at the start on each function that has a Jacobian, and returns the errors by name.
func (p *Problem) CheckGradients() (map[string]float64, error) {
	differences := map[string]float64{}
	for _, f := range p.functions() {
		if f.Jacobian == nil {
			continue
		}
		difference, err := f.CheckGradient(p.Space, p.Space.start)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.Name, err)
		}
		differences[f.Name] = max(differences[f.Name], difference)
	}
	return differences, nil
}
