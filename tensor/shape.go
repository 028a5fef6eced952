package tensor

import (
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
)

// Reshape returns a view of x. One size may be -1, for whatever is left.
func Reshape(x *Tensor, shape ...int) *Tensor {
	shape = slices.Clone(shape)
	if open := slices.Index(shape, -1); open >= 0 {
		shape[open] = 1
		shape[open] = max(1, x.Len()/count(shape))
	}
	if count(shape) != x.Len() {
		panic(fmt.Sprintf("tensor: cannot reshape %v to %v", x.shape, shape))
	}
	return x.view(shape...).from(x, func(grad *Tensor) *Tensor { return grad.view(x.shape...) })
}

func padded(shape []int, rank int) []int {
	return append(slices.Repeat([]int{1}, max(0, rank-len(shape))), shape...)
}

func broadcastShape(a, b []int) []int {
	shape := padded(a, len(b))
	for axis, size := range padded(b, len(a)) {
		if shape[axis] != size && min(shape[axis], size) != 1 {
			panic(fmt.Sprintf("tensor: shapes %v and %v do not broadcast", a, b))
		}
		shape[axis] = max(shape[axis], size)
	}
	return shape
}

// viewOf reads shape as the axes before first, those from first up to end, and the rest.
func viewOf(shape []int, first, end int) backend.View {
	return backend.View{Outer: count(shape[:first]), Middle: count(shape[first:end]), Inner: count(shape[end:])}
}

// Broadcast repeats x along its axes of size 1, and along new leading axes.
func Broadcast(x *Tensor, shape ...int) *Tensor {
	if slices.Equal(x.shape, shape) {
		return x
	}
	if !slices.Equal(broadcastShape(x.shape, shape), shape) {
		panic(fmt.Sprintf("tensor: cannot broadcast %v to %v", x.shape, shape))
	}
	x = Reshape(x, padded(x.shape, len(shape))...)
	for first := range shape {
		if x.shape[first] == shape[first] {
			continue
		}
		wider, end := x.Shape(), first
		for ; end < len(shape) && wider[end] == 1; end++ {
			wider[end] = shape[end]
		}
		narrow, view := x.shape, viewOf(wider, first, end)
		x = expand(x, view, wider).from(x, func(grad *Tensor) *Tensor { return fold(grad, backend.Sum, view, narrow) })
	}
	return x
}

func expand(x *Tensor, view backend.View, shape []int) *Tensor {
	y := x.blank(shape...)
	x.on().Expand(y.data(), x.data(), view)
	return y
}

func fold(x *Tensor, op backend.ReduceOp, view backend.View, shape []int) *Tensor {
	y := x.blank(shape...)
	x.on().Reduce(y.data(), x.data(), op, view)
	return y
}

// reduce folds the given axes, or all, and drops them from the shape.
func reduce(x *Tensor, op backend.ReduceOp, axes []int) *Tensor {
	folded := make([]bool, len(x.shape))
	for axis := range folded {
		folded[axis] = len(axes) == 0 || slices.ContainsFunc(axes, func(a int) bool { return x.axis(a) == axis })
	}
	for end := len(folded); end > 0; end-- {
		first := end
		for first > 0 && folded[first-1] {
			first--
		}
		if first < end {
			x, end = reduceRange(x, op, first, end), first+1
		}
	}
	return x
}

func reduceRange(x *Tensor, op backend.ReduceOp, first, end int) *Tensor {
	view := viewOf(x.shape, first, end)
	y := fold(x, op, view, slices.Delete(x.Shape(), first, end))
	return y.from(x, func(grad *Tensor) *Tensor {
		if op == backend.Sum {
			return expand(grad, view, x.shape)
		}
		top := expand(y, view, x.shape)
		defer top.free()
		winners := pairwise(x, top, backend.Equal)
		share := Div(grad, fold(winners, backend.Sum, view, y.shape))
		return Mul(winners, expand(share, view, x.shape).record(nil, share))
	})
}

// Sum adds along the given axes, or along all, and drops them.
func Sum(x *Tensor, axes ...int) *Tensor { return reduce(x, backend.Sum, axes) }

// Mean averages along the given axes, or along all, and drops them.
func Mean(x *Tensor, axes ...int) *Tensor {
	sum := Sum(x, axes...)
	return Scale(sum, float64(sum.Len())/float64(x.Len()))
}

// Max is the largest value along the given axes, or along all. Equal values share the gradient.
func Max(x *Tensor, axes ...int) *Tensor { return reduce(x, backend.Max, axes) }

// Flip reverses an axis.
func Flip(x *Tensor, axis int) *Tensor {
	axis = x.axis(axis)
	y := x.blank(x.shape...)
	x.on().Flip(y.data(), x.data(), viewOf(x.shape, axis, axis+1))
	return y.from(x, func(grad *Tensor) *Tensor { return Flip(grad, axis) })
}

// block describes the part of a shape that has n entries from start along an axis.
func block(shape []int, axis, start, n int) backend.Block {
	v := viewOf(shape, axis, axis+1)
	return backend.Block{Rows: v.Outer, Width: n * v.Inner, FromStart: start * v.Inner, FromStride: v.Middle * v.Inner, ToStride: n * v.Inner}
}

func reversed(b backend.Block) backend.Block {
	b.FromStart, b.FromStride, b.ToStart, b.ToStride = b.ToStart, b.ToStride, b.FromStart, b.FromStride
	return b
}

// Slice copies the entries from start up to end along an axis.
func Slice(x *Tensor, axis, start, end int) *Tensor {
	axis = x.axis(axis)
	if start < 0 || end > x.shape[axis] || start >= end {
		panic(fmt.Sprintf("tensor: cannot slice [%d:%d] from axis %d of %v", start, end, axis, x.shape))
	}
	shape, part := x.Shape(), block(x.shape, axis, start, end-start)
	shape[axis] = end - start
	y := x.blank(shape...)
	x.on().Copy(y.data(), x.data(), part)
	return y.from(x, func(grad *Tensor) *Tensor {
		dx := x.Full(0, x.shape...)
		x.on().Copy(dx.data(), grad.data(), reversed(part))
		return dx
	})
}

// Concat joins tensors along an axis.
func Concat(axis int, parts ...*Tensor) *Tensor {
	if len(parts) == 1 {
		return parts[0]
	}
	mustMatch(parts[0], parts...)
	axis = parts[0].axis(axis)
	shape, starts := parts[0].Shape(), make([]int, len(parts)+1)
	for i, part := range parts {
		shape[axis] = part.Dim(axis)
		mustHaveShape(part, "a part", shape...)
		starts[i+1] = starts[i] + shape[axis]
	}
	shape[axis] = starts[len(parts)]
	y := parts[0].blank(shape...)
	for i, part := range parts {
		y.on().Copy(y.data(), part.data(), reversed(block(shape, axis, starts[i], part.shape[axis])))
	}
	return y.record(func(grad *Tensor) ([]*Tensor, error) {
		grads := make([]*Tensor, len(y.inputs))
		for i, part := range y.inputs {
			if part.needsGrad {
				grads[i] = Slice(grad, axis, starts[i], starts[i+1])
			}
		}
		return grads, nil
	}, parts...)
}

// MatMul multiplies the last axis of x by a matrix [in, out].
func MatMul(x, matrix *Tensor) *Tensor {
	mustHaveShape(matrix, "the matrix", x.Dim(-1), matrix.Dim(-1))
	shape := x.Shape()
	shape[len(shape)-1] = matrix.Dim(1)
	y := Conv3D(Reshape(x, -1, 1, 1, 1, x.Dim(-1)), Reshape(matrix, 1, 1, 1, matrix.Dim(0), matrix.Dim(1)), nil)
	return Reshape(y, shape...)
}
