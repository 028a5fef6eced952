package fem

import (
	"context"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Analysis is one design's results as plain arrays.
type Analysis struct {
	voxel.Design
	// Volume is that of the material, and Mass is Volume times the material's density.
	Volume, Mass float64
	Underpinned  bool
	Cases        []CaseResult
}

// CaseResult is the response to one load case.
type CaseResult struct {
	Name       string
	Compliance float64
	// Displacement, Load and Reaction, the force that the supports put on the part, are [node, 3].
	Displacement, Load, Reaction []float64
	// Stress and Strain are tensor components [voxel, 6], in the order xx, yy, zz, yz, xz, xy.
	Stress, Strain []float64
	// VonMises has one value per voxel. FailureIndex is that over the yield stress, or nil without one.
	VonMises, FailureIndex []float64
	// Buckling has the modes that were asked for.
	Buckling []BucklingMode
}

// MaxVonMises is the largest equivalent stress.
func (c CaseResult) MaxVonMises() float64 { return slices.Max(c.VonMises) }

// Analyze solves one design under each of its load cases.
func Analyze(ctx context.Context, device tensor.Device, design voxel.Design, options Options) (*Analysis, error) {
	return AnalyzeBuckling(ctx, device, design, options, 0)
}

// AnalyzeBuckling is Analyze with the lowest buckling modes of each load case.
func AnalyzeBuckling(ctx context.Context, device tensor.Device, design voxel.Design, options Options, modes int) (a *Analysis, err error) {
	defer backend.Recover(&err)
	p := design.Problem
	// The solver and the fields that are returned take more than this, in bytes per voxel.
	const leastBytes, leastBytesPerCase = 100, 200
	if err := machine.Check(float64(len(p.Roles))*float64(leastBytes+leastBytesPerCase*len(p.Cases)), machine.Memory()); err != nil {
		return nil, err
	}
	batch, err := NewBatch(device, []*voxel.Problem{p}, options)
	if err != nil {
		return nil, err
	}
	defer batch.Close()
	if err := design.Validate(); err != nil {
		return nil, err
	}
	s, err := batch.Solve(ctx, raw.Upload(device, design.Density, batch.Shape()...))
	if err != nil {
		return nil, err
	}
	underpinned := batch.Underpinned(s.density)
	defer tensor.Release(underpinned)
	defer s.Release()
	a = &Analysis{Design: voxel.Design{Problem: p, Density: s.density.Float64s()}, Underpinned: underpinned.Item() == 1}
	a.Volume = a.Design.Volume()
	a.Mass = a.Volume * p.Material.Density
	byCase := func(t *tensor.Tensor) [][]float64 {
		return slices.Collect(slices.Chunk(t.Float64s(), t.Len()/len(p.Cases)))
	}
	compliance := s.Compliance().Float64s()
	stress := byCase(s.Stress())
	vonMises := byCase(s.VonMises())
	var moduli []float64
	s.law.linear().withModuli(s.density, func(t *tensor.Tensor) { moduli = t.Float64s() })
	for c, loadCase := range p.Cases {
		r := CaseResult{Name: loadCase.Name, Compliance: compliance[c], Stress: stress[c], VonMises: vonMises[c]}
		r.derive(p.Material, moduli)
		if modes != 0 {
			buckling, err := s.Buckling(modes)
			if err != nil {
				return nil, err
			}
			r.Buckling = buckling.Modes(0, c)
		}
		a.Cases = append(a.Cases, r)
	}
	if options.Physics != FDM {
		modulus := s.Modulus()
		defer tensor.Release(modulus)
		load := byCase(s.Load())
		for c, u := range byCase(s.Displacement()) {
			a.Cases[c].Displacement = u
			a.Cases[c].Load = load[c]
			a.Cases[c].Reaction = reactions(p, batch.bodies[0], modulus.Float64s(), u, load[c])
		}
	}
	return a, nil
}

// derive fills in what follows from the stress. The strain is ((1 + ν)·σ − ν·tr(σ)·I) / E, with each voxel's own E.
func (c *CaseResult) derive(m voxel.Material, moduli []float64) {
	c.Strain = make([]float64, len(c.Stress))
	for v, modulus := range moduli {
		stress := c.Stress[6*v:][:6]
		for i := range stress {
			strain := (1 + m.Poisson) * stress[i]
			if i < 3 {
				strain -= m.Poisson * (stress[0] + stress[1] + stress[2])
			}
			c.Strain[6*v+i] = strain / (m.Young * modulus)
		}
	}
	if m.Yield > 0 {
		for _, stress := range c.VonMises {
			c.FailureIndex = append(c.FailureIndex, stress/m.Yield)
		}
	}
}
