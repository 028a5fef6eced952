//go:build cu

package cu_test

import (
	"runtime"
	"testing"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/voxtop/voxtop/fem"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	bridge "github.com/voxtop/voxtop/interop/cu"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func upload(values []float64) cu.DevicePtr {
	buffer := kit.Must(cu.MemAlloc(int64(8 * len(values))))
	return kit.Must(buffer, cu.MemcpyHtoD(buffer, unsafe.Pointer(&values[0]), int64(8*len(values))))
}

func download(buffer cu.DevicePtr, n int) []float64 {
	values := make([]float64, n)
	return kit.Must(values, cu.MemcpyDtoH(unsafe.Pointer(&values[0]), buffer, int64(8*n)))
}

func TestSolvingOnTheCallersContextAndBuffers(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	own := kit.Must(cu.Device(0).MakeContext(cu.SchedAuto))
	defer func() { kit.OK(t, own.Destroy()) }()
	p := kit.Cantilever(9, 4, 3)
	density := kit.Uniform(1, len(p.Roles), 0.3, 1)
	buffers := bridge.Buffers{DType: tensor.Float64, Density: upload(density), Gradient: upload(density), Displacement: upload(make([]float64, 3*p.Grid.Nodes()))}
	solver := kit.Must(bridge.NewSolver(own, []*voxel.Problem{p}, fem.Options{Penalty: 3}))
	compliance := kit.Must(solver.Solve(t.Context(), buffers))
	solver.Close()

	if current := kit.Must(cu.CurrentContext()); current != own {
		t.Fatalf("the thread's context is %v, not %v", current, own)
	}
	u, _, work := kit.Oracle{Problem: p, Density: density, Penalty: 3, Floor: 1e-6}.Solve(0)
	kit.AllNear(t, "compliance", compliance, []float64{work}, 1e-8)
	kit.AllNear(t, "displacement", download(buffers.Displacement, len(u)), u, 1e-6)
	// The compliance is homogeneous of degree −3 in the density.
	slope := 0.0
	for i, g := range download(buffers.Gradient, len(density)) {
		slope += g * density[i]
	}
	kit.Near(t, "gradient along the density", slope, -3*work, 1e-4)
}
