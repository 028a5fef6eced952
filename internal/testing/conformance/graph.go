package conformance

import (
	"fmt"
	"math"
	"testing"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
)

type list = []*tensor.Tensor

func random(device tensor.Device, seed uint64, shape ...int) *tensor.Tensor {
	n := 1
	for _, size := range shape {
		n *= size
	}
	// Rounded, so that both precisions start from the same values.
	return tensor.New(kit.Uniform(seed, n, -1, 1), shape...).As(tensor.Float32).As(tensor.Float64).To(device).Detached()
}

func values(t *testing.T, device tensor.Device) {
	of := func(values []float64, shape ...int) *tensor.Tensor { return tensor.NewOn(device, values, shape...) }
	x := of([]float64{1, 2, 3, 4, 5, 6}, 2, 3)
	line := of([]float64{1, 4, 2, 8}, 1, 4, 1, 1, 1)
	pairs := tensor.Window{Size: [3]int{2, 1, 1}, Stride: [3]int{2, 1, 1}}
	normal, _, _ := tensor.Normalize(of([]float64{1, 3}, 1, 2, 1, 1, 1), of([]float64{2}), of([]float64{5}), tensor.Norm{Epsilon: 3})
	for name, c := range map[string]struct {
		got  *tensor.Tensor
		want []float64
	}{
		"broadcast": {tensor.Sub(x, of([]float64{1, 4}, 2, 1)), []float64{0, 1, 2, 0, 1, 2}},
		"divide":    {tensor.Div(x, of([]float64{1, 2, 3})), []float64{1, 1, 1, 4, 2.5, 2}},
		"sum":       {tensor.Sum(x, 0), []float64{5, 7, 9}},
		"long sum":  {tensor.Sum(x.Full(0.5, 70001)), []float64{35000.5}},
		"mean":      {tensor.Mean(x, -1), []float64{2, 5}},
		"max":       {tensor.Concat(0, tensor.Max(x, 0), tensor.Max(x, 1)), []float64{4, 5, 6, 3, 6}},
		"slice":     {tensor.Slice(x, 1, 1, 3), []float64{2, 3, 5, 6}},
		"flip":      {tensor.Concat(1, tensor.Flip(x, 0), tensor.Flip(x, 1)), []float64{4, 5, 6, 3, 2, 1, 1, 2, 3, 6, 5, 4}},
		"matmul":    {tensor.MatMul(x, of([]float64{1, 0, -1}, 3, 1)), []float64{-2, -2}},
		"above":     {tensor.Above(x, 3), []float64{0, 0, 0, 1, 1, 1}},
		"minimum":   {tensor.Minimum(x, of([]float64{2, 5}, 2, 1)), []float64{1, 2, 2, 4, 5, 5}},
		"maximum":   {tensor.Maximum(x, of([]float64{5, -1, 4})), []float64{5, 2, 4, 5, 5, 6}},
		"clamp":     {tensor.Clamp(x, 2, 4), []float64{2, 2, 3, 4, 4, 4}},
		"log":       {tensor.FlooredLog(of([]float64{0, math.E}), -100), []float64{-100, 1}},
		"softplus":  {tensor.Softplus(of([]float64{-1e9, 0, 30})), []float64{0, math.Ln2, 30}},
		"project":   {tensor.Project(of([]float64{0, 0.25, 1}), 2, 0.5), []float64{0, (math.Tanh(1) - math.Tanh(0.5)) / (2 * math.Tanh(1)), 1}},
		"max pool":  {tensor.MaxPool(line, pairs), []float64{4, 8}},
		"mean pool": {tensor.AveragePool(line, pairs), []float64{2.5, 5}},
		"nearest":   {tensor.ResizeNearest(line, [3]int{6, 1, 1}), []float64{1, 1, 4, 2, 2, 8}},
		"trilinear": {tensor.ResizeTrilinear(tensor.Slice(line, 1, 0, 2), [3]int{4, 1, 1}), []float64{1, 1.75, 3.25, 4}},
		"reorient":  {tensor.Reorient(tensor.Reshape(x, 1, 2, 3, 1, 1), [3]int{1, 0, 2}, [3]bool{true}), []float64{3, 6, 2, 5, 1, 4}},
		"stencil":   {tensor.Stencil(tensor.Reshape(x, 1, 2, 3), []tensor.Tap{{Offset: [3]int{0, 0, 1}, Weight: 1}, {Offset: [3]int{0, -1, 0}, Weight: 10}}), []float64{2, 3, 0, 15, 26, 30}},
		"normalize": {normal, []float64{4, 6}},
	} {
		kit.AllNear(t, name, c.got.Float64s(), c.want, 1e-12)
	}
}

// extremes checks what differences cannot: a tie shares the gradient, and NaN wins on either side.
func extremes(t *testing.T, device tensor.Device) {
	x := tensor.Variable(tensor.NewOn(device, []float64{1, 2, 3}))
	y := tensor.Variable(tensor.NewOn(device, []float64{2}))
	grads := kit.Must(tensor.Gradients(tensor.Maximum(x, y), nil, x, y))
	kit.AllNear(t, "by x and y", append(grads[0].Float64s(), grads[1].Item()), []float64{0, 0.5, 1, 1.5}, 0)
	nan := x.Full(math.NaN(), 1)
	for i, z := range (list{tensor.Minimum(y, nan), tensor.Minimum(nan, y), tensor.Maximum(y, nan), tensor.Maximum(nan, y)}) {
		if !math.IsNaN(z.Item()) {
			t.Errorf("extreme %d of NaN and 2 is %v", i, z.Item())
		}
	}
}

type operation struct {
	shapes [][]int
	f      func(x list) *tensor.Tensor
}

func operations() map[string]operation {
	grid := []int{2, 5, 4, 3, 6}
	window := tensor.Window{Size: [3]int{3, 2, 1}, Stride: [3]int{2, 1, 2}, Padding: [3]int{1, 0, 0}}
	unary := func(f func(*tensor.Tensor) *tensor.Tensor) operation {
		return operation{[][]int{grid}, func(x list) *tensor.Tensor { return f(x[0]) }}
	}
	binary := func(f func(x, y *tensor.Tensor) *tensor.Tensor) operation {
		return operation{[][]int{{3, 1, 7}, {4, 1}}, func(x list) *tensor.Tensor { return f(x[0], tensor.Affine(x[1], 1, 2)) }}
	}
	norm := func(groups int, relu, frozen bool) operation {
		return operation{[][]int{grid, {6}, {6}}, func(x list) *tensor.Tensor {
			options := tensor.Norm{Groups: groups, ReLU: relu}
			if frozen {
				options.Mean = x[0].Full(0.1, 6)
				options.Variance = x[0].Full(0.7, 6)
			}
			y, _, _ := tensor.Normalize(x[0], x[1], x[2], options)
			return y
		}}
	}
	type T = *tensor.Tensor
	return map[string]operation{
		"add": binary(tensor.Add), "sub": binary(tensor.Sub), "mul": binary(tensor.Mul), "div": binary(tensor.Div),
		"minimum": binary(func(x, y T) T { return tensor.Minimum(tensor.Affine(x, 1, 2), y) }),
		"maximum": binary(func(x, y T) T { return tensor.Maximum(tensor.Affine(x, 1, 2), y) }),
		"exp":     unary(tensor.Exp), "sigmoid": unary(tensor.Sigmoid), "tanh": unary(tensor.Tanh), "softplus": unary(tensor.Softplus),
		"relu": unary(tensor.ReLU), "abs": unary(tensor.Abs), "asinh": unary(tensor.Asinh), "sin": unary(tensor.Sin), "cos": unary(tensor.Cos),
		"log":       unary(func(x T) T { return tensor.FlooredLog(tensor.Affine(x, 1, 1.5), -0.3) }),
		"powers":    unary(func(x T) T { return tensor.Pow(tensor.Sqrt(tensor.Affine(tensor.Pow(x, 2), 1, 0.1)), -1.7) }),
		"clamp":     unary(func(x T) T { return tensor.Clamp(x, -0.3, 0.4) }),
		"project":   unary(func(x T) T { return tensor.Project(x, 4, 0.4) }),
		"reuse":     unary(func(x T) T { return tensor.Mul(tensor.Add(x, x), tensor.Sub(x, tensor.Mean(x))) }),
		"sum":       unary(func(x T) T { return tensor.Sum(x, 0, 2, 3) }),
		"max":       unary(func(x T) T { return tensor.Max(x, 1, 4) }),
		"flip":      unary(func(x T) T { return tensor.Flip(x, 2) }),
		"cut":       unary(func(x T) T { return tensor.Concat(2, tensor.Slice(x, 2, 1, 3), x) }),
		"max pool":  unary(func(x T) T { return tensor.MaxPool(x, window) }),
		"mean pool": unary(func(x T) T { return tensor.AveragePool(x, window) }),
		"nearest":   unary(func(x T) T { return tensor.ResizeNearest(x, [3]int{9, 8, 2}) }),
		"trilinear": unary(func(x T) T { return tensor.ResizeTrilinear(x, [3]int{9, 8, 2}) }),
		"reorient":  unary(func(x T) T { return tensor.Reorient(x, [3]int{2, 0, 1}, [3]bool{true, false, true}) }),
		"unfold":    unary(func(x T) T { return tensor.Unfold(x, [3]int{2, 1, 1}, [3]int{11, 4, 2}) }),
		"stencil": unary(func(x T) T {
			return tensor.Stencil(x, []tensor.Tap{{Offset: [3]int{1, 0, -2}, Weight: 2}, {Weight: -1}})
		}),
		"batch norm": norm(0, true, false), "frozen norm": norm(0, true, true), "group norm": norm(2, false, false), "instance norm": norm(6, true, false),
		"conv":   {[][]int{grid, {3, 1, 3, 6, 10}, {10}}, func(x list) T { return tensor.Conv3D(x[0], x[1], x[2]) }},
		"matmul": {[][]int{{4, 5}, {5, 3}}, func(x list) T { return tensor.MatMul(x[0], x[1]) }},
	}
}

// build returns a weighted output, so that no gradient cancels, and its variables.
func (o operation) build(device tensor.Device, dtype tensor.DType) (func() (*tensor.Tensor, error), list) {
	var variables list
	for i, shape := range o.shapes {
		variables = append(variables, tensor.Variable(random(device, uint64(i), shape...).As(dtype)))
	}
	weights := random(device, 99, o.f(variables).Shape()...).As(dtype).Detached()
	return func() (*tensor.Tensor, error) { return tensor.Mul(o.f(variables), weights), nil }, variables
}

func (o operation) results(device tensor.Device, dtype tensor.DType) (results [][]float64) {
	f, variables := o.build(device, dtype)
	y := kit.Must(f())
	for _, t := range append(kit.Must(tensor.Gradients(y, nil, variables...)), y) {
		results = append(results, t.Float64s())
	}
	return results
}

func gradients(t *testing.T, device tensor.Device) {
	for name, o := range operations() {
		f, variables := o.build(device, tensor.Float64)
		kit.AtMost(t, name+": the gradient's error", kit.Must(tensor.CheckGradient(f, variables, tensor.Check{Entries: 5})), 1e-6)
		want := o.results(tensor.Device{}, tensor.Float64)
		for dtype, tolerance := range map[tensor.DType]float64{tensor.Float32: 1e-5, tensor.Float64: 1e-12} {
			for i, got := range o.results(device, dtype) {
				kit.AllNear(t, fmt.Sprint(name, " in ", dtype, ", result ", i), got, want[i], tolerance)
			}
		}
	}
}

// plainConvolution returns the output and, given its gradient, those of the input and the weights.
func plainConvolution(c backend.Conv, x, w, dy []float64) (y, dx, dw []float64) {
	y = make([]float64, len(dy))
	dx = make([]float64, len(x))
	dw = make([]float64, len(w))
	voxels := lattice.Volume(c.Shape)
	for v := range c.Voxels() {
		for tap := range lattice.Volume(c.Kernel) {
			at := lattice.Position(c.Shape, v%voxels)
			k := lattice.Position(c.Kernel, tap)
			for a := range at {
				at[a] += k[a] - c.Kernel[a]/2
			}
			for pair := 0; lattice.Inside(c.Shape, at) && pair < c.In*c.Out; pair++ {
				in := (v-v%voxels+lattice.Index(c.Shape, at))*c.In + pair/c.Out
				weight := tap*c.In*c.Out + pair
				out := v*c.Out + pair%c.Out
				y[out] += x[in] * w[weight]
				dx[in] += dy[out] * w[weight]
				dw[weight] += dy[out] * x[in]
			}
		}
	}
	return y, dx, dw
}

func convolution(t *testing.T, device tensor.Device) {
	for i, c := range []backend.Conv{
		{Batch: 1, Shape: [3]int{1, 1, 1}, Kernel: [3]int{3, 3, 3}, In: 1, Out: 1},
		{Batch: 2, Shape: [3]int{7, 5, 4}, Kernel: [3]int{3, 3, 3}, In: 7, Out: 20},
		{Batch: 3, Shape: [3]int{23, 19, 1}, Kernel: [3]int{3, 3, 1}, In: 16, Out: 8},
		{Batch: 1, Shape: [3]int{4, 2, 6}, Kernel: [3]int{5, 1, 3}, In: 25, Out: 70},
		{Batch: 2, Shape: [3]int{3, 3, 3}, Kernel: [3]int{1, 1, 1}, In: 33, Out: 3},
	} {
		s, k := c.Shape, c.Kernel
		x := random(device, 1, c.Batch, s[0], s[1], s[2], c.In)
		w := random(device, 2, k[0], k[1], k[2], c.In, c.Out)
		dy := random(device, 3, c.Batch, s[0], s[1], s[2], c.Out)
		wantY, wantX, wantW := plainConvolution(c, x.Float64s(), w.Float64s(), dy.Float64s())
		for dtype, tolerance := range map[tensor.DType]float64{tensor.Float32: 1e-5, tensor.Float64: 1e-13} {
			x := tensor.Variable(x.As(dtype))
			w := tensor.Variable(w.As(dtype))
			y := tensor.Conv3D(x, w, nil)
			grads := kit.Must(tensor.Gradients(y, dy.As(dtype), x, w))
			kit.AllNear(t, fmt.Sprint("output ", i, dtype), y.Float64s(), wantY, tolerance)
			kit.AllNear(t, fmt.Sprint("input gradient ", i, dtype), grads[0].Float64s(), wantX, tolerance)
			kit.AllNear(t, fmt.Sprint("weight gradient ", i, dtype), grads[1].Float64s(), wantW, tolerance)
		}
	}
}

func adam(t *testing.T, device tensor.Device) {
	want := kit.Uniform(1, 11, -1, 1)
	x := tensor.Variable(tensor.NewOn(device, want))
	optimizer := tensor.Adam{Variables: list{x}, Rate: 0.1, WeightDecay: 0.5}
	var mean, square [11]float64
	for step := 1.0; step <= 5; step++ {
		kit.OK(t, tensor.Pow(x, 2).Backward())
		optimizer.Step()
		for i, v := range want {
			mean[i] = 0.9*mean[i] + 0.1*2*v
			square[i] = 0.999*square[i] + 0.001*4*v*v
			want[i] = 0.95*v - 0.1*mean[i]/(1-math.Pow(0.9, step))/(math.Sqrt(square[i]/(1-math.Pow(0.999, step)))+1e-8)
		}
	}
	kit.AllNear(t, "variables", x.Float64s(), want, 1e-12)
}
