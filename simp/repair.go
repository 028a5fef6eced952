package simp

import (
	"cmp"
	"context"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/binarise"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// RepairOptions configures Repair.
type RepairOptions struct {
	// ExtraMaterial is the most that a repair adds, as a share of the binary design's volume, before it takes a whole budget. The
	// default is 0.1.
	ExtraMaterial float64
	// Fail decides whether a design fails, and Judge configures its solves.
	Fail   criteria.Fail
	Judge  fem.Options
	Device tensor.Device
}

// A repair is one attempt. A low starting sharpness lets material travel further, and a fresh attempt forgets the start.
type repair struct {
	// volume is the attempt's budget, and limit the most that its binary design may fill. Both are shares of the grid.
	volume, limit float64
	sharpness     float64
	iterations    int
	fresh         bool
}

// nearlyEmpty is the share of the free voxels below which a design's volume says nothing of what its problem needs.
const nearlyEmpty = 0.03

// repairsFor lists the attempts for a binary design, from the gentlest.
func repairsFor(binary voxel.Design, extra float64) (attempts []repair) {
	p, own := binary.Problem, binary.VolumeFraction()
	most := cmp.Or(p.Budget, 1)
	// with is the design's volume with a share of the extra material.
	with := func(share float64) float64 { return min(most, own*(1+share*extra)) }
	if !isEmpty(binary) {
		attempts = []repair{
			{volume: with(0.3), limit: with(1), sharpness: 4, iterations: 12},
			{volume: with(0.9), limit: with(1), sharpness: 1, iterations: 30},
			{volume: with(0.9), limit: with(1), sharpness: 1, iterations: 60, fresh: true},
		}
	}
	isNearlyEmpty := own-p.Share(voxel.Solid) < nearlyEmpty*p.Share(voxel.Free)
	if isNearlyEmpty || with(0.9) < p.Budget {
		budget := BudgetFor(voxel.Design{Problem: p})
		attempts = append(attempts, repair{volume: budget, limit: budget, sharpness: 1, iterations: 60, fresh: true})
	}
	return attempts
}

// Repair returns a design that does not fail as it is. One that fails is mended by a few steps of optimality criteria from that
// start, and comes back binary and within its problem's budget. The last attempt starts afresh with all of that budget. Without
// one, a design that fills less than 3% of the free voxels gets 30% of them. If no attempt passes, ok is false and the design is
// unchanged.
func Repair(ctx context.Context, design voxel.Design, options RepairOptions) (mended voxel.Design, ok bool, err error) {
	if ok, err = passes(ctx, design, options); ok || err != nil {
		return design, ok, err
	}
	binary := design.Binary()
	binary.Enforce()
	for _, attempt := range repairsFor(binary, cmp.Or(options.ExtraMaterial, 0.1)) {
		start := design
		if attempt.fresh {
			start.Density = nil
		}
		results, err := RunBatch(ctx, []voxel.Design{start}, Options{
			Volume: attempt.volume, Iterations: attempt.iterations, StartSharpness: attempt.sharpness, Device: options.Device,
		})
		if err != nil {
			return design, false, err
		}
		mended = results[0].Binary()
		if mended.VolumeFraction() > attempt.limit {
			mended = binarise.Within(results[0].Design, attempt.limit)
		}
		if ok, err = passes(ctx, mended, options); ok || err != nil {
			return mended, ok, err
		}
		// Within a small budget, members may be grey across their width.
		mended = binarise.Uncut(results[0].Design, attempt.limit)
		if ok, err = passes(ctx, mended, options); ok || err != nil {
			return mended, ok, err
		}
	}
	return design, false, nil
}

func passes(ctx context.Context, design voxel.Design, options RepairOptions) (bool, error) {
	batch, err := fem.NewBatch(options.Device, []*voxel.Problem{design.Problem}, options.Judge)
	if err = cmp.Or(err, design.Validate()); err != nil {
		return false, err
	}
	defer batch.Close()
	designs := criteria.NewDesigns(ctx, batch, raw.Upload(options.Device, design.Density, batch.Shape()...), criteria.Options{Binary: true})
	defer designs.Release()
	fail, err := designs.Evaluate(options.Fail)
	return err == nil && fail.Item() == 0, err
}
