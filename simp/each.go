package simp

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/voxel"
)

// runEach is for methods that step one design at a time.
func runEach(ctx context.Context, starts []voxel.Design, options Options) (results []*Result, err error) {
	options.Checkpoint = ""
	for i := range starts {
		result, err := RunBatch(ctx, starts[i:i+1], options)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", starts[i].Problem.Name, err)
		}
		results = append(results, result...)
	}
	return results, nil
}

// runSideBySide is for runs that are quicker apart than in step. They have no code of the user's own but OnStep, whose calls
// do not overlap.
func runSideBySide(ctx context.Context, starts []voxel.Design, options Options) ([]*Result, error) {
	var problems []*voxel.Problem
	for _, start := range starts {
		problems = append(problems, start.Problem)
	}
	// The problems must fit a batch on every device.
	if _, err := fem.NewBatch(options.Device, problems, options.Solver); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	options.Checkpoint = ""
	if report := options.OnStep; report != nil {
		var mutex sync.Mutex
		options.OnStep = func(step Step) error {
			mutex.Lock()
			defer mutex.Unlock()
			return report(step)
		}
	}
	results := make([]*Result, len(starts))
	parallel.Each(len(starts), func(i int) {
		if alone, err := RunBatch(ctx, starts[i:i+1], options); err != nil {
			stop(fmt.Errorf("%s: %w", problems[i].Name, err))
		} else {
			results[i] = alone[0]
		}
	})
	if slices.Contains(results, nil) {
		return nil, context.Cause(ctx)
	}
	return results, nil
}
