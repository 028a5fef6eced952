package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/draw/canvas"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
)

// A peak is the place of the largest stress.
type peak struct {
	at    vec.V
	label string
}

// paintStress colours the part by its von Mises stress in the worst case, in multiples of a unit. A part that cannot carry
// its loads has no stress: it is left plain, and the reasons are returned.
func (f *figure) paintStress(ctx context.Context, device tensor.Device, label string, unit float64) (faults []string, err error) {
	var inside samples
	options := part.AnalyzeOptions{Device: device}
	if f.Cut != nil {
		options.Inspect = func(batch *fem.Batch, density *tensor.Tensor) (err error) {
			inside, err = cellStresses(ctx, batch, density)
			return err
		}
	}
	a, err := f.part.Analyze(ctx, options)
	if err != nil {
		return nil, err
	}
	if len(a.Cases) == 0 {
		f.paintDesign(f.part.Design)
		f.captions = append(f.captions, "no stress is shown: the part cannot carry its loads")
		return a.Faults, nil
	}
	worst := worstCase(a.Cases)
	values := envelope(a.VonMises...)
	for i := range values {
		values[i] /= unit
	}
	scale := legend{label: label, top: worst.PeakStress / unit, ramp: canvas.Viridis}
	f.paint(scale, values, func(point vec.V) float64 { return inside.at(point) / unit })
	f.peak = &peak{at: worst.PeakAt, label: "peak " + short(scale.top)}
	f.captions = append(f.captions, fmt.Sprintf("%s at %s", f.peak.label, worst.Where()))
	if len(a.Cases) > 1 {
		f.captions = append(f.captions, fmt.Sprintf("in %q, the worst of %d cases", worst.Name, len(a.Cases)))
	}
	if yield := f.problem.Material.Yield; yield > 0 && worst.PeakStress > 0 {
		f.captions = append(f.captions, "safety factor "+short(worst.SafetyFactor))
	}
	return a.Faults, nil
}

func worstCase(cases []part.Case) part.Case {
	worst := cases[0]
	for _, c := range cases {
		if c.PeakStress > worst.PeakStress {
			worst = c
		}
	}
	return worst
}

// cellStresses is the stress inside the part, in the worst case. The batch starts from its solution, so this costs little.
func cellStresses(ctx context.Context, batch *fem.Batch, density *tensor.Tensor) (samples, error) {
	solution, err := batch.Solve(ctx, density)
	if err != nil {
		return samples{}, err
	}
	defer solution.Release()
	grid := batch.Problems()[0].Grid
	byCase := slices.Collect(slices.Chunk(solution.SolidVonMises().Float64s(), grid.Voxels()))
	// The strain of a cell that is nearly empty says little about the material in it.
	const leastFilling = 0.1
	return newSamples(grid, false, envelope(byCase...), denserThan(density.Float64s(), leastFilling)), nil
}
