package criteria

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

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
	allowed := 1 + valueOr(c.Epsilon, 0.1)
	var peaks []peak
	if c.JudgesPart(d.batch.Options().Physics) {
		peaks, err = d.peaks(s, d.surelyPassing(allowed))
	} else {
		peaks, err = d.peaksAtCentres(s)
	}
	if err != nil {
		return nil, err
	}
	reasons := make([]string, len(peaks))
	for i, p := range d.batch.Problems() {
		reasons[i] = peaks[i].fault
		if usage := peaks[i].stress / p.Material.Yield; p.Material.Yield > 0 && usage > allowed {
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
