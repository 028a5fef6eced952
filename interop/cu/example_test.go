//go:build cu

package cu_test

import (
	"context"
	"fmt"
	"runtime"
	"unsafe"

	"gorgonia.org/cu"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem"
	bridge "github.com/voxtop/voxtop/interop/cu"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

func Example() {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	own, _ := cu.Device(0).MakeContext(cu.SchedAuto)
	defer func() { _ = own.Destroy() }()
	problem, _ := datasets.Builtin("cantilever", 20)
	density := voxel.SolidDesign(problem).Density
	size := int64(8 * len(density))
	buffer, _ := cu.MemAlloc(size)
	_ = cu.MemcpyHtoD(buffer, unsafe.Pointer(&density[0]), size)
	solver, err := bridge.NewSolver(own, []*voxel.Problem{problem}, fem.Options{})
	if err != nil {
		panic(err)
	}
	defer solver.Close()
	compliance, err := solver.Solve(context.Background(), bridge.Buffers{DType: tensor.Float64, Density: buffer})
	fmt.Println(len(compliance), err)
	// Output: 1 <nil>
}
