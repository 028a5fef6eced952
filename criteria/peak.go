package criteria

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// PeakStress is the largest von Mises stress of the design's part under any load case, surface included, as part.Estimate
// gives it. A part that cannot carry its loads has none, nor has any under fdm physics.
type PeakStress struct {
	// Relative divides it by the yield stress.
	Relative bool
	Over     Over
}

// Info implements Criterion.
func (PeakStress) Info() Info { return Info{Name: "peak_stress", LowerIsBetter: true} }

func (c PeakStress) needs(p *voxel.Problem) error { return MaxStress{Absolute: !c.Relative}.needs(p) }

// Evaluate implements Criterion.
func (c PeakStress) Evaluate(d *Designs) (*tensor.Tensor, error) {
	s, err := d.Over(c.Over)
	if err := cmp.Or(err, d.suit(c)); err != nil {
		return nil, err
	}
	if d.batch.Options().Physics == fem.FDM {
		return d.perDesign(func(*voxel.Problem) float64 { return math.NaN() }), nil
	}
	peaks, err := d.peaks(s, func(int, voxel.Design) bool { return false })
	if err != nil {
		return nil, err
	}
	var values []float64
	for i, p := range d.batch.Problems() {
		values = append(values, peaks[i].stress)
		if c.Relative {
			values[i] /= p.Material.Yield
		}
	}
	return raw.Upload(d.batch.Device(), values, len(values)), nil
}

// A peak is a design's largest stress or, if that is NaN, why it has none.
type peak struct {
	stress float64
	fault  string
}

const notUnderpinned = "a load is not joined to the supports"

// surelyPassing returns a test for the designs whose voxels are so far below a multiple of the yield stress that their part
// need not be solved. Most evaluations need the voxels' solve anyway.
func (d *Designs) surelyPassing(allowed float64) func(i int, design voxel.Design) bool {
	var displacements []float64
	if d.anyUnderpinned() && d.batch.Options().Element != fem.Hex8 {
		// If this solve fails, the part's decides.
		if solution, err := d.Solution(); err == nil {
			displacements = solution.Displacement().Float64s()
		}
	}
	size := len(displacements) / len(d.batch.Problems())
	return func(i int, design voxel.Design) bool {
		limit := cmp.Or(allowed*design.Problem.Material.Yield, math.Inf(1))
		return size > 0 && allowed > 0 && part.SurelyBelow(design, displacements[i*size:][:size], limit)
	}
}

// peaks estimates each design's part, once for each scope, and gives zero for those that can be spared. It runs on the
// processor, so that every device gives one verdict.
func (d *Designs) peaks(s Scope, canSpare func(i int, design voxel.Design) bool) ([]peak, error) {
	if d.knownPeaks[s.freeOnly] == nil {
		d.knownPeaks[s.freeOnly] = make([]*peak, len(d.batch.Problems()))
	}
	known := d.knownPeaks[s.freeOnly]
	problems := d.batch.Problems()
	densities := slices.Collect(slices.Chunk(d.density.Float64s(), len(problems[0].Roles)))
	underpinned := d.Underpinned().Float64s()
	var forces []float64
	if d.forces != nil {
		forces = d.forces.Float64s()
	}
	options := part.AnalyzeOptions{OnlyFree: s.freeOnly, MaxIterations: d.batch.Options().MaxIterations}
	peaks := make([]peak, len(problems))
	errs := make([]error, len(problems))
	parallel.Each(len(problems), func(i int) {
		size := len(forces) / len(problems)
		design := voxel.Design{Density: clamped(densities[i])}
		design.Problem, errs[i] = withForces(problems[i], forces[i*size:][:size])
		switch {
		case errs[i] != nil:
		case underpinned[i] == 0:
			peaks[i] = peak{math.NaN(), notUnderpinned}
		case known[i] != nil:
			peaks[i] = *known[i]
		case !canSpare(i, design):
			peaks[i], errs[i] = estimatePeak(d.ctx, design, options)
			if errs[i] == nil {
				known[i] = &peaks[i]
			}
		}
	})
	return peaks, cmp.Or(errs...)
}

// clamped removes what rounding has put outside the range of a density.
func clamped(density []float64) []float64 {
	for v, value := range density {
		density[v] = min(max(value, 0), 1)
	}
	return density
}

func estimatePeak(ctx context.Context, design voxel.Design, options part.AnalyzeOptions) (result peak, err error) {
	cases, faults, err := part.Estimate(ctx, design, options)
	if i := slices.IndexFunc(faults, func(f part.Fault) bool { return f.Disabling }); i >= 0 {
		return peak{math.NaN(), faults[i].Message}, err
	}
	for _, c := range cases {
		result.stress = max(result.stress, c.PeakStress)
	}
	return result, err
}

// withForces adds further forces [case, node, 3] to a copy of a problem.
func withForces(p *voxel.Problem, forces []float64) (*voxel.Problem, error) {
	if len(forces) == 0 {
		return p, nil
	}
	loaded := *p
	loaded.Cases = slices.Clone(p.Cases)
	size := len(forces) / len(p.Cases)
	for c := range loaded.Cases {
		loaded.Cases[c].Forces = slices.Clip(loaded.Cases[c].Forces)
		if err := loaded.AddLoadVector(c, forces[c*size:][:size]); err != nil {
			return nil, err
		}
	}
	return &loaded, nil
}
