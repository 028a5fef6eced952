package gpu

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// SelfCheck takes a small network, a solve and their gradients through a device, with each element, and compares them
// with the CPU.
func SelfCheck(ctx context.Context, device tensor.Device) error {
	if err := checkElement(ctx, device, fem.Hex8); err != nil {
		return err
	}
	return checkElement(ctx, device, fem.Hex8i)
}

func checkElement(ctx context.Context, device tensor.Device, element fem.Element) error {
	got, err := probe(ctx, device, element)
	want, cpuErr := probe(ctx, tensor.Device{}, element)
	if err := cmp.Or(err, cpuErr); err != nil {
		return fmt.Errorf("the self-check failed: %w", err)
	}
	for i, values := range want {
		scale := max(slices.Max(values), -slices.Min(values))
		for k, v := range values {
			if !(math.Abs(got[i][k]-v) <= 1e-3*scale) {
				return fmt.Errorf("the self-check failed: the card gives %g where the CPU gives %g", got[i][k], v)
			}
		}
	}
	return nil
}

func probe(ctx context.Context, device tensor.Device, element fem.Element) (results [][]float64, err error) {
	defer backend.Recover(&err)
	p, err := voxel.NewProblem(voxel.Grid{Shape: [3]int{7, 3, 2}, Edges: voxel.Vector{1, 1, 1}}, voxel.Material{Young: 1, Poisson: 0.3})
	if err != nil {
		return nil, err
	}
	err = cmp.Or(p.Fix(voxel.Box{{}, {0, 3, 2}}, voxel.XYZ), p.AddForce(0, voxel.Box{{7, 0, 0}, {7, 0, 2}}, voxel.Vector{0, -1, 0}))
	batch, batchErr := fem.NewBatch(device, []*voxel.Problem{p}, fem.Options{Penalty: 3, Element: element})
	if err := cmp.Or(err, batchErr); err != nil {
		return nil, err
	}
	defer batch.Close()
	var variables []*tensor.Tensor
	defer func() {
		for _, v := range variables {
			v.Free()
		}
	}()
	wave := func(n int, shape ...int) *tensor.Tensor {
		values := make([]float32, n)
		for i := range values {
			values[i] = float32(math.Cos(float64(i * i)))
		}
		constant := tensor.NewOn(device, values, shape...)
		defer constant.Free()
		variables = append(variables, tensor.Variable(constant))
		return variables[len(variables)-1]
	}
	logits, _, _ := tensor.Normalize(tensor.Conv3D(wave(84, 1, 7, 3, 2, 2), wave(54, 3, 3, 3, 2, 1), nil), wave(1), wave(1), tensor.Norm{})
	solution, err := batch.Solve(ctx, tensor.Affine(tensor.Sigmoid(logits), 0.5, 0.5))
	if err != nil {
		return nil, err
	}
	loss := tensor.Add(solution.Compliance(), tensor.Sum(solution.VonMises()))
	defer tensor.Release(loss)
	if err := loss.Backward(); err != nil {
		return nil, err
	}
	return [][]float64{loss.Float64s(), solution.VonMises().Float64s(), variables[0].Grad().Float64s(), variables[1].Grad().Float64s()}, nil
}
