package tensor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Backward takes the gradient of an operation's output to those of its inputs. An entry may be nil for an input
// that does not need one, or has none.
type Backward func(grad *Tensor) ([]*Tensor, error)

// Custom makes value the output of an operation on inputs. Compute value and the gradients on the host and wrap them
// with Constant, or build them from Detached inputs.
func Custom(value *Tensor, inputs []*Tensor, backward Backward) *Tensor {
	y := value.view(value.shape...)
	y.value = value
	return y.record(backward, inputs...)
}

func (t *Tensor) record(backward Backward, inputs ...*Tensor) *Tensor {
	t.inputs, t.backward = slices.Clone(inputs), backward
	t.needsGrad = backward != nil && slices.ContainsFunc(inputs, (*Tensor).NeedsGrad)
	return t
}

// from records an operation of one input.
func (t *Tensor) from(x *Tensor, backward func(grad *Tensor) *Tensor) *Tensor {
	return t.record(func(grad *Tensor) ([]*Tensor, error) { return []*Tensor{backward(grad)}, nil }, x)
}

// NeedsGrad reports whether t is a variable or depends on one.
func (t *Tensor) NeedsGrad() bool { return t != nil && t.needsGrad }

// Detached returns a constant that shares t's values. It outlives the Release of t's graph.
func (t *Tensor) Detached() *Tensor {
	y := t.view(t.shape...)
	y.kept = true
	return y
}

// loose is another handle on t's values, outside the graph.
func (t *Tensor) loose() *Tensor { return t.view(t.shape...) }

// Grad is the gradient that a variable has collected, or nil.
func (t *Tensor) Grad() *Tensor { return t.grad }

// ZeroGrad drops the collected gradient.
func (t *Tensor) ZeroGrad() {
	t.grad.free()
	t.grad = nil
}

// sorted lists the tensors behind roots that follow accepts, inputs first.
func sorted(roots []*Tensor, follow func(*Tensor) bool) []*Tensor {
	var order []*Tensor
	seen := map[*Tensor]bool{}
	var visit func(t *Tensor)
	visit = func(t *Tensor) {
		if t == nil || seen[t] || !follow(t) {
			return
		}
		seen[t] = true
		for _, input := range t.inputs {
			visit(input)
		}
		visit(t.value)
		order = append(order, t)
	}
	for _, root := range roots {
		visit(root)
	}
	return order
}

// Release frees the given results and every computed tensor behind them; none of these may be used again.
// Variables, constants and Detached tensors stay.
func Release(results ...*Tensor) {
	for _, t := range sorted(results, func(t *Tensor) bool { return !t.kept }) {
		t.free()
		t.inputs, t.backward, t.value = nil, nil, nil
	}
}

// Free gives up the memory of a variable, constant or Detached tensor without waiting for the garbage collector.
func (t *Tensor) Free() {
	if t != nil {
		t.ZeroGrad()
		t.free()
	}
}

// Backward adds the gradient of the sum of t to each variable behind it.
func (t *Tensor) Backward() error {
	return t.propagate(nil, func(variable, grad *Tensor) {
		variable.grad = accumulate(variable.grad, grad)
		variable.grad.kept = true
	})
}

// Gradients returns the gradient of the sum of y by each of the variables, zero if y does not depend on it, and
// leaves their Grad alone. A seed of y's shape, unless nil, weights the sum.
func Gradients(y, seed *Tensor, variables ...*Tensor) ([]*Tensor, error) {
	grads := make([]*Tensor, len(variables))
	err := y.propagate(seed, func(variable, grad *Tensor) {
		if i := slices.Index(variables, variable); i >= 0 {
			grads[i] = grad
		} else {
			grad.free()
		}
	})
	if err != nil && !errors.Is(err, ErrConstant) {
		return nil, err
	}
	for i, v := range variables {
		if grads[i] == nil {
			grads[i] = v.Full(0, v.shape...)
		}
		grads[i].kept = true
	}
	return grads, nil
}

// ErrConstant is Backward's error for a tensor that depends on no variable.
var ErrConstant = errors.New("tensor: the result depends on no variable")

func (t *Tensor) propagate(seed *Tensor, arrive func(variable, grad *Tensor)) (err error) {
	defer backend.Recover(&err)
	if !t.needsGrad {
		return ErrConstant
	}
	grads := map[*Tensor]*Tensor{}
	defer func() {
		for _, grad := range grads {
			grad.free()
		}
	}()
	if seed == nil {
		grads[t] = t.Full(1, t.shape...)
	} else {
		mustMatch(t, seed)
		mustHaveShape(seed, "the seed", t.shape...)
		grads[t] = seed.loose()
	}
	for _, node := range slices.Backward(sorted([]*Tensor{t}, (*Tensor).NeedsGrad)) {
		grad := grads[node]
		if grad == nil {
			continue
		}
		delete(grads, node)
		if node.backward == nil {
			node.data()
			arrive(node, grad)
		} else if err := node.passBack(grad, grads); err != nil {
			return err
		}
	}
	return nil
}

func (t *Tensor) passBack(grad *Tensor, grads map[*Tensor]*Tensor) error {
	defer grad.free()
	start := births.Load()
	results, err := t.backward(grad)
	if err != nil {
		return err
	}
	if len(results) != len(t.inputs) {
		panic(fmt.Sprintf("tensor: an operation of %d inputs gave %d gradients", len(t.inputs), len(results)))
	}
	for i, input := range t.inputs {
		if input.NeedsGrad() && results[i] != nil {
			mustMatch(input, results[i])
			mustHaveShape(results[i], "a gradient", input.shape...)
			grads[input] = accumulate(grads[input], results[i].loose())
		}
	}
	// A gradient that was built on the forward graph must not take that graph with it.
	for _, scratch := range sorted(results, func(s *Tensor) bool { return !s.kept && s.born > start }) {
		scratch.free()
	}
	return nil
}

// accumulate returns total + part, and frees both.
func accumulate(total, part *Tensor) *Tensor {
	if total == nil {
		return part
	}
	sum := total.loose()
	if total.storage.owners.Load() > 2 {
		sum.free()
		sum = total.blank(total.shape...)
	}
	total.on().Binary(sum.data(), total.data(), part.data(), backend.Add)
	total.free()
	part.free()
	return sum
}
