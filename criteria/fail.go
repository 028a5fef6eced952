package criteria

import (
	"cmp"
	"errors"
	"fmt"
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
	peaks, err := d.peaks(s)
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

// peaks estimates each design's part, once for each scope. It runs on the processor, so that every device gives one verdict.
func (d *Designs) peaks(s Scope) ([]peak, error) {
	if peaks, known := d.knownPeaks[s.freeOnly]; known {
		return peaks, nil
	}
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
		peaks[i] = peak{math.NaN(), notUnderpinned}
		if underpinned[i] == 0 {
			return
		}
		size := len(forces) / len(problems)
		p, err := withForces(problems[i], forces[i*size:][:size])
		if err != nil {
			errs[i] = err
			return
		}
		cases, faults, err := part.Estimate(d.ctx, voxel.Design{Problem: p, Density: clamped(densities[i])}, options)
		peaks[i], errs[i] = peakOf(cases, faults), err
	})
	if err := errors.Join(errs...); err != nil {
		return nil, err
	}
	if d.knownPeaks == nil {
		d.knownPeaks = map[bool][]peak{}
	}
	d.knownPeaks[s.freeOnly] = peaks
	return peaks, nil
}

// clamped removes what rounding has put outside the range of a density.
func clamped(density []float64) []float64 {
	for v, value := range density {
		density[v] = min(max(value, 0), 1)
	}
	return density
}

func peakOf(cases []part.Case, faults []part.Fault) (result peak) {
	if i := slices.IndexFunc(faults, func(f part.Fault) bool { return f.Disabling }); i >= 0 {
		return peak{math.NaN(), faults[i].Message}
	}
	for _, c := range cases {
		result.stress = max(result.stress, c.PeakStress)
	}
	return result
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

// Fail is 1 if a design cannot carry its loads, or its stress exceeds the yield stress by more than the share Epsilon, which
// defaults to 0.1. A material without a yield stress never yields.
type Fail struct {
	Epsilon *float64
	Over    Over
	// Stress defaults to AtPeak. Under fdm physics it is always AtCentres.
	Stress Stress
}

// Info implements Criterion.
func (Fail) Info() Info { return Info{Name: "fail", LowerIsBetter: true} }

// Evaluate implements Criterion.
func (c Fail) Evaluate(d *Designs) (*tensor.Tensor, error) {
	reasons, err := c.Reasons(d)
	if err != nil {
		return nil, err
	}
	fails := make([]float64, len(reasons))
	for i, reason := range reasons {
		if reason != "" {
			fails[i] = 1
		}
	}
	return raw.Upload(d.batch.Device(), fails, len(fails)), nil
}

// JudgesPart reports whether the rule is that of the part, under a physics.
func (c Fail) JudgesPart(physics fem.Physics) bool {
	rule, _ := choose(c.Stress, AtPeak)
	return rule == AtPeak && physics != fem.FDM
}

// Reasons says, per design, why it fails. That of one which passes is empty.
func (c Fail) Reasons(d *Designs) ([]string, error) {
	s, err := d.Over(c.Over)
	if err := cmp.Or(d.err, err, checkChoices(c)); err != nil {
		return nil, err
	}
	measure := d.peaksAtCentres
	if c.JudgesPart(d.batch.Options().Physics) {
		measure = d.peaks
	}
	peaks, err := measure(s)
	if err != nil {
		return nil, err
	}
	reasons := make([]string, len(peaks))
	for i, p := range d.batch.Problems() {
		reasons[i] = peaks[i].fault
		if usage := peaks[i].stress / p.Material.Yield; p.Material.Yield > 0 && usage > 1+valueOr(c.Epsilon, 0.1) {
			reasons[i] = fmt.Sprintf("the stress is %.3g times the yield stress", usage)
		}
	}
	return reasons, nil
}

// peaksAtCentres solves only if some material can yield.
func (d *Designs) peaksAtCentres(s Scope) ([]peak, error) {
	peaks := make([]peak, len(d.batch.Problems()))
	if slices.ContainsFunc(d.batch.Problems(), func(p *voxel.Problem) bool { return p.Material.Yield > 0 }) {
		stress, err := d.Evaluate(Func(Info{}, func(*Designs) (*tensor.Tensor, error) { return d.ofStress(false, s.peak) }))
		if err != nil {
			return nil, err
		}
		for i, value := range stress.Float64s() {
			peaks[i].stress = value
		}
	}
	for i, underpinned := range d.Underpinned().Float64s() {
		if underpinned == 0 {
			peaks[i].fault = notUnderpinned
		}
	}
	return peaks, nil
}
