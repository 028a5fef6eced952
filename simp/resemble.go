package simp

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/voxel"
)

// An EarlierRun is what a result or a checkpoint says of a run from a given start.
type EarlierRun struct {
	// Cold is the Fingerprint of its options without that start. Files of the first release lack it.
	Cold     string
	History  []float64
	Finished bool
}

// startRounding is how far a start's rounding, and a solver's, may move a compliance.
const startRounding = 1e-3

// Resembles reports whether an earlier run was this one, but for rounding in its start. A model's prediction varies by that
// much with the processor and the version, and so changes the Fingerprint. The first iterations are run to tell.
func (o Options) Resembles(ctx context.Context, start voxel.Design, earlier EarlierRun) (bool, error) {
	full := o.withDefaults()
	steps := min(len(earlier.History), tracedIterations)
	switch {
	case start.Density == nil || steps == 0 || o.newTrace() != nil:
		return false, nil
	case earlier.Cold != "":
		if earlier.Cold != o.settingsHash(voxel.Design{Problem: start.Problem}) {
			return false, nil
		}
		// The settings are the same, and the first compliance is the start's.
		steps = 1
	case len(earlier.History) > full.Iterations || earlier.Finished && !o.couldEndAt(len(earlier.History)):
		return false, nil
	}
	// These are the first release's schedule and solves.
	o.Iterations = full.Iterations
	if !full.NoProjection {
		o.Solver.Tolerance = cmp.Or(o.Solver.Tolerance, usualTolerance)
	}
	o.Checkpoint, o.OnStep, o.Verify = "", nil, false
	o.tracing = tracing{stopAfter: steps}
	results, err := RunBatch(ctx, []voxel.Design{start}, o)
	if err != nil {
		return false, ctx.Err()
	}
	near := func(a, b float64) bool { return math.Abs(a-b) <= startRounding*math.Abs(b) }
	return slices.EqualFunc(results[0].History, earlier.History[:steps], near), nil
}

// couldEndAt reports whether a run on the fixed schedule may have so many iterations.
func (o Options) couldEndAt(iteration int) bool {
	full := o.withDefaults()
	return full.NoProjection || iteration == full.Iterations || full.sharpness(iteration) == full.Sharpness
}

// adoptedSettings is the hash under which a run resumes its checkpoint: its own, or that of an earlier run that resembles it.
func (o Options) adoptedSettings(ctx context.Context, start voxel.Design) (string, error) {
	own := o.settingsHash(start)
	if start.Density == nil {
		return own, nil
	}
	header, err := readHeader(o.Checkpoint)
	if stored := store.Identity(header.Identity).Settings(); err == nil && stored != own {
		var resembles bool
		resembles, err = o.Resembles(ctx, start, EarlierRun{Cold: header.Cold, History: header.History})
		if resembles {
			return stored, nil
		}
	}
	return own, err
}
