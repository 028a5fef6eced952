package gpu_test

import (
	"context"
	"fmt"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/fem/gpu"
	"github.com/voxtop/voxtop/simp"
)

// Use a card if there is a good one, and the CPU if not.
func Example() {
	ctx := context.Background()
	selection, err := gpu.Select(ctx, "auto")
	if err != nil {
		panic(err)
	}
	defer selection.Close()
	problem, _ := datasets.Builtin("mbb", 21)
	result, err := simp.Run(ctx, problem, simp.Options{Volume: 0.5, Iterations: 2, NoProjection: true, Device: selection.Devices()[0]})
	fmt.Printf("%.2f %v\n", result.VolumeFraction(), err)
	// Output: 0.50 <nil>
}
