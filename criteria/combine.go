package criteria

import (
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/tensor"
)

// Func makes a criterion of a function.
func Func(info Info, evaluate func(d *Designs) (*tensor.Tensor, error)) Criterion {
	return function{info, evaluate}
}

type function struct {
	info     Info
	evaluate func(d *Designs) (*tensor.Tensor, error)
}

func (f function) Info() Info                                  { return f.info }
func (f function) Evaluate(d *Designs) (*tensor.Tensor, error) { return f.evaluate(d) }

// Weighted multiplies a criterion. A negative weight reverses which way is better.
func Weighted(weight float64, c Criterion) Criterion { return weighted{weight, c} }

type weighted struct {
	weight float64
	term   Criterion
}

func (w weighted) Info() Info {
	info := w.term.Info()
	info.Name = scaledText(info.Name, w.weight)
	info.LowerIsBetter = info.LowerIsBetter == (w.weight >= 0)
	return info
}

func (w weighted) Evaluate(d *Designs) (*tensor.Tensor, error) {
	value, err := d.Evaluate(w.term)
	if err != nil {
		return nil, err
	}
	return tensor.Scale(value, w.weight), nil
}

// Sum adds criteria. They must agree on which way is better; Weighted with a negative weight turns one round.
func Sum(terms ...Criterion) (Criterion, error) {
	if len(terms) == 0 {
		return nil, errors.New("a sum of criteria needs a term")
	}
	info := terms[0].Info()
	var names []string
	for _, term := range terms {
		i := term.Info()
		if i.LowerIsBetter != info.LowerIsBetter {
			return nil, fmt.Errorf("%s and %s improve in opposite directions; subtract one from the other", info.Name, i.Name)
		}
		names = append(names, i.Name)
		info.NeedsTruth = info.NeedsTruth || i.NeedsTruth
		info.Differentiable = info.Differentiable && i.Differentiable
	}
	info.Name = sumText(names)
	return sum{info, terms}, nil
}

type sum struct {
	info  Info
	terms []Criterion
}

func (s sum) Info() Info { return s.info }

func (s sum) Evaluate(d *Designs) (*tensor.Tensor, error) {
	var total *tensor.Tensor
	for _, term := range s.terms {
		value, err := d.Evaluate(term)
		if err != nil {
			d.results = append(d.results, total)
			return nil, err
		}
		if total != nil {
			value = tensor.Add(total, value)
		}
		total = value
	}
	return total, nil
}

// leaves lists what is left of a criterion once its sums and weights are taken apart. A pointer to a built-in one
// becomes its value.
func leaves(c Criterion) (list []Criterion) {
	switch c := c.(type) {
	case nil:
		return nil
	case weighted:
		return leaves(c.term)
	case sum:
		for _, term := range c.terms {
			list = append(list, leaves(term)...)
		}
		return list
	}
	value, _ := builtin(c)
	return []Criterion{value}
}

// Own lists the user's own criteria within c. Format writes only their names, and Parse cannot read them back.
func Own(c Criterion) (own []Criterion) {
	for _, leaf := range leaves(c) {
		if _, isBuiltin := builtin(leaf); !isBuiltin {
			own = append(own, leaf)
		}
	}
	return own
}

// failRule is a Fail, or a type that embeds one.
type failRule interface{ rule() Fail }

func (c Fail) rule() Fail { return c }

// FindFail returns the Fail in a list, be it behind a pointer or embedded in another type. Where none is listed by itself,
// it is the first within a weight or a sum, and else the default.
func FindFail(list ...Criterion) Fail {
	candidates := slices.Clone(list)
	for _, c := range list {
		candidates = append(candidates, leaves(c)...)
	}
	for _, c := range candidates {
		if fail, ok := c.(failRule); ok {
			return fail.rule()
		}
	}
	return Fail{}
}

// AsLoss returns c, negated if higher is better. It is an error if c has no gradient.
func AsLoss(c Criterion) (Criterion, error) {
	if err := checkChoices(c); err != nil {
		return nil, err
	}
	info := c.Info()
	if !info.Differentiable {
		return nil, fmt.Errorf("%s is not differentiable, so it cannot be optimized", info.Name)
	}
	if !info.LowerIsBetter {
		return Weighted(-1, c), nil
	}
	return c, nil
}
