//go:build unix

package main

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
	"github.com/voxtop/voxtop/internal/solver/multigrid"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func fastest(runs int, f func()) float64 {
	best := math.Inf(1)
	for range runs {
		began := time.Now()
		f()
		best = min(best, time.Since(began).Seconds())
	}
	return best
}

const unetBatch = 8

// unetStep is timed in each precision that the device has, and takes the faster.
func unetStep(depth int, deviceName string) float64 {
	b := models.NewBuilder(must(gpu.Select(context.Background(), deviceName)).Devices()[0], tensor.Float32, 1)
	network := must(models.NewUNet(b, models.UNetOptions{In: 7, Pool: [3]int{3, 3, map[bool]int{true: 1, false: 3}[depth < 15]}}))
	x := b.Noise(unetBatch, 39, 39, depth, 7)
	target := b.Noise(unetBatch, 39, 39, depth, 1)
	adam := tensor.Adam{Variables: b.Variables()}
	var training models.Training
	step := func() {
		logits := network.Forward(x, &training)
		loss := tensor.Mean(tensor.Sub(tensor.Softplus(logits), tensor.Mul(logits, target)))
		must(0, loss.Backward())
		adam.Step()
		// Reading waits for a card.
		loss.Item()
		tensor.Release(loss)
	}
	seconds := fastest(6, step)
	if x.Device().HasBFloat16() {
		training.Conv.BFloat16 = true
		seconds = min(seconds, fastest(6, step))
	}
	return seconds
}

// operatorFlops is per voxel, as counted in the kernel: 126 additions, 42 products and 24 fused ones.
const operatorFlops = 126 + 42 + 2*24

// kernels runs on one core.
func kernels() {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	// Twelve chains of fused multiply-adds on data in the first cache.
	const length, calls = 384, 500
	y := make([]float32, 16)
	x := make([]float32, length)
	w := make([]float32, 16*length)
	bias := make([]float32, 16)
	rows := make([]int, 6)
	runs := []simd.Run{{Length: length}}
	peak := 2e-9 * length * 16 * 6 * calls / fastest(3000, func() {
		for range calls {
			simd.Convolve(y, x, w, bias, rows, rows, runs)
		}
	})
	large := slices.Repeat([]float32{1}, 1<<27)
	bandwidth := 1e-9 * 6 * float64(len(large)) / fastest(3, func() { simd.AddScaled(large[:1<<26], large, large[1<<26:], 0.5) })

	b := models.NewBuilder(tensor.Device{}, tensor.Float32, 1)
	input := b.Noise(2, 39, 39, 21, 48)
	weights := b.Noise(3, 3, 3, 48, 48)
	// Taps that fall outside the grid are skipped, and not counted.
	const flops = 2 * 48 * 48 * 2 * (3*39 - 2) * (3*39 - 2) * (3*21 - 2)
	row("Convolution, GFLOP/s", 1e-9*flops/fastest(5, func() { tensor.Release(tensor.Conv3D(input, weights, nil)) }), "FMA peak of AVX2", peak)
	for _, n := range []int{64, 256} {
		element := hex.Element{Edges: [3]float64{1, 1, 1}, Material: hex.NewElastic(0.3, false)}
		body := solver.Body{Shape: [3]int{n, n / 2, n / 2}, Element: element, Modulus: 1}
		held := make([]uint8, lattice.Volume(lattice.Nodes(body.Shape)))
		copy(held, slices.Repeat([]uint8{7}, (n/2+1)*(n/2+1)))
		hierarchy := multigrid.New(body, held, nil, solver.Settings{})
		voxels := lattice.Volume(body.Shape)
		hierarchy.Assemble(kit.Uniform(1, voxels, 0.125, 1))
		rate := 1e-9 * float64(voxels) / fastest(10, hierarchy.Smooth)
		// A sweep reads the solution, the right side and the diagonal, three floats each, and a modulus, and writes three.
		row(fmt.Sprintf("Smoothing sweep on %v, GFLOP/s", body.Shape), rate*(operatorFlops+12), "FMA peak of AVX2", peak)
		row(fmt.Sprintf("Smoothing sweep on %v, GB/s", body.Shape), rate*4*13, "memory bandwidth", bandwidth)
	}
}

// optimizers steps a separable problem that is shaped like compliance under a budget.
func optimizers() {
	step := func(method optim.Method, n int) float64 {
		weights := kit.Uniform(1, n, 0.1, 1)
		sum := func(name string, term func(i int, x float64) (value, slope float64)) optim.Function {
			slopes := make([]float64, n)
			value := func(x []float64) (total float64) {
				for i, v := range x {
					value, slope := term(i, v)
					total, slopes[i] = total+value, slope
				}
				return total
			}
			return optim.ScalarFunction(name, value, func(x []float64) []float64 { value(x); return slices.Clone(slopes) })
		}
		run := must(optim.NewRun(&optim.Problem{
			Space:       must(optim.NewSpace(optim.Variable{Name: "x", Lower: []float64{0.01}, Upper: []float64{1}, Value: slices.Repeat([]float64{0.3}, n)})),
			Objective:   sum("compliance", func(i int, x float64) (float64, float64) { return weights[i] / x, -weights[i] / (x * x) }),
			Constraints: []optim.Constraint{{Function: sum("volume", func(_ int, x float64) (float64, float64) { return (x - 0.3) / float64(n), 1 / float64(n) })}},
		}, optim.Options{Method: method}))
		const steps = 4
		return fastest(1, func() {
			for range steps {
				must(run.Step())
			}
		}) / steps
	}
	for _, method := range []optim.Method{optim.MMA, optim.InteriorPoint, optim.TrustRegion} {
		row(fmt.Sprint(method, " step, 250,000 variables, s"), step(method, 250_000), "1,000,000", step(method, 1_000_000))
	}
	p := kit.Cantilever(160, 80, 80)
	batch := must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Penalty: 3, Tolerance: 1e-5}))
	density := batch.Density(slices.Repeat([]float64{0.3}, len(p.Roles)))
	row("mma step, 1,024,000 variables, s", step(optim.MMA, len(p.Roles)), "the easiest solve", fastest(1, func() { must(batch.Solve(context.Background(), density)) }))
}

// contrast solves an optimized, binarised cantilever from zero.
func contrast() {
	fmt.Print("\n| CG iterations to 1e-7 | solid | contrast 1e2 | 1e4 | 1e6 | 1e9 |\n|---|---|---|---|---|---|\n")
	ctx, coarse := context.Background(), kit.Cantilever(32, 16, 16)
	design := must(simp.Run(ctx, coarse, simp.Options{Volume: 0.15})).Binary()
	for _, scale := range []int{1, 2, 4} {
		p := kit.Cantilever(32*scale, 16*scale, 16*scale)
		density := make([]float64, len(p.Roles))
		for v := range density {
			at := p.Grid.VoxelAt(v)
			density[v] = design.Density[coarse.Grid.Voxel([3]int{at[0] / scale, at[1] / scale, at[2] / scale})]
		}
		fmt.Printf("| %d×%d×%d |", p.Grid.Shape[0], p.Grid.Shape[1], p.Grid.Shape[2])
		for _, floor := range []float64{1 - 1e-9, 1e-2, 1e-4, 1e-6, 1e-9} {
			batch := must(fem.NewBatch(tensor.Device{}, []*voxel.Problem{p}, fem.Options{Floor: floor}))
			fmt.Printf(" %d |", must(batch.Solve(ctx, batch.Density(density))).Iterations())
		}
		fmt.Println()
	}
}
