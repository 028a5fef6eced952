package simp

import (
	"cmp"
	"context"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// RepairOptions configures Repair.
type RepairOptions struct {
	// ExtraMaterial is the most that a repair adds, as a share of the binary design's volume. The default is 0.1.
	ExtraMaterial float64
	// Fail decides whether a design fails, and Judge configures its solves.
	Fail   criteria.Fail
	Judge  fem.Options
	Device tensor.Device
}

// repairs are tried in turn, from the gentlest. Each uses a share of the extra material; a low starting sharpness
// lets material travel further, and the last forgets the start.
var repairs = []struct {
	material, sharpness float64
	iterations          int
	fresh               bool
}{
	{material: 0.3, sharpness: 4, iterations: 12},
	{material: 0.9, sharpness: 1, iterations: 30},
	{material: 0.9, sharpness: 1, iterations: 60, fresh: true},
}

// Repair returns a design that does not fail as it is. One that fails is mended by a few steps of optimality
// criteria from that start, and comes back binary. If no attempt passes, ok is false and the design is unchanged.
func Repair(ctx context.Context, design voxel.Design, options RepairOptions) (mended voxel.Design, ok bool, err error) {
	if ok, err = passes(ctx, design, options); ok || err != nil {
		return design, ok, err
	}
	volume := design.Binary().VolumeFraction()
	extra := cmp.Or(options.ExtraMaterial, 0.1)
	for _, attempt := range repairs {
		start := design
		if attempt.fresh {
			start.Density = nil
		}
		results, err := RunBatch(ctx, []voxel.Design{start}, Options{
			Volume: min(1, volume*(1+attempt.material*extra)), Iterations: attempt.iterations,
			StartSharpness: attempt.sharpness, Device: options.Device,
		})
		if err != nil {
			return design, false, err
		}
		mended = results[0].Binary()
		if mended.VolumeFraction() > volume*(1+extra) {
			continue
		}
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
