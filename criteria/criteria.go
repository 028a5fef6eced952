// Package criteria holds the losses and metrics. Each gives one float64 value per design, on the tensor graph.
//
// A criterion is a struct whose zero value has the default parameters; where zero is itself a useful setting, the
// field is a pointer. Weighted and Sum combine criteria, Parse reads them from text, and any type with the two methods
// of Criterion is one too. All criteria evaluated on the same Designs share one solve.
//
// A value of NaN means that the criterion has none for that design.
package criteria

import (
	"errors"
	"fmt"

	"github.com/voxtop/voxtop/tensor"
)

// Criterion judges designs.
type Criterion interface {
	Info() Info
	// Evaluate returns a float64 tensor of shape [design].
	Evaluate(d *Designs) (*tensor.Tensor, error)
}

// Info describes a criterion.
type Info struct {
	Name           string
	NeedsTruth     bool
	Differentiable bool
	LowerIsBetter  bool
}

// Over picks the voxels that a criterion looks at. The zero value is the criterion's default.
type Over string

// The choices.
const (
	AllVoxels  Over = "all"
	FreeVoxels Over = "free"
)

// Threshold turns an excess into a penalty. The zero value is Softplus.
type Threshold string

// The choices.
const (
	Softplus Threshold = "softplus"
	ReLU     Threshold = "relu"
)

func (t Threshold) apply(x *tensor.Tensor) *tensor.Tensor {
	if t == ReLU {
		return tensor.ReLU(x)
	}
	return tensor.Softplus(x)
}

func valueOr(p *float64, fallback float64) float64 {
	if p == nil {
		return fallback
	}
	return *p
}

// Func makes a criterion of a function.
func Func(info Info, evaluate func(d *Designs) (*tensor.Tensor, error)) Criterion {
	return function{info, info.Name, nil, evaluate}
}

type function struct {
	info     Info
	text     string      // for Format
	terms    []Criterion // for Check
	evaluate func(d *Designs) (*tensor.Tensor, error)
}

func (f function) Info() Info                                  { return f.info }
func (f function) Evaluate(d *Designs) (*tensor.Tensor, error) { return f.evaluate(d) }

// Weighted multiplies a criterion. A negative weight reverses which way is better.
func Weighted(weight float64, c Criterion) Criterion {
	info := c.Info()
	info.Name = scaledText(info.Name, weight)
	info.LowerIsBetter = info.LowerIsBetter == (weight >= 0)
	return function{info, scaledText(Format(c), weight), []Criterion{c}, func(d *Designs) (*tensor.Tensor, error) {
		value, err := c.Evaluate(d)
		if err != nil {
			return nil, err
		}
		return tensor.Scale(value, weight), nil
	}}
}

// Sum adds criteria. They must agree on which way is better; Weighted with a negative weight turns one round.
func Sum(terms ...Criterion) (Criterion, error) {
	if len(terms) == 0 {
		return nil, errors.New("a sum of criteria needs a term")
	}
	info := terms[0].Info()
	var names, texts []string
	for _, term := range terms {
		i := term.Info()
		if i.LowerIsBetter != info.LowerIsBetter {
			return nil, fmt.Errorf("%s and %s improve in opposite directions; subtract one from the other", info.Name, i.Name)
		}
		names = append(names, i.Name)
		texts = append(texts, Format(term))
		info.NeedsTruth = info.NeedsTruth || i.NeedsTruth
		info.Differentiable = info.Differentiable && i.Differentiable
	}
	info.Name = sumText(names)
	return function{info, sumText(texts), terms, func(d *Designs) (*tensor.Tensor, error) {
		var total *tensor.Tensor
		for _, term := range terms {
			value, err := term.Evaluate(d)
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
	}}, nil
}

// AsLoss returns c, negated if higher is better. It is an error if c has no gradient.
func AsLoss(c Criterion) (Criterion, error) {
	info := c.Info()
	if !info.Differentiable {
		return nil, fmt.Errorf("%s is not differentiable, so it cannot be optimized", info.Name)
	}
	if !info.LowerIsBetter {
		return Weighted(-1, c), nil
	}
	return c, nil
}
