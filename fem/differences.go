package fem

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/fdm"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// solveDifferences fills in the solution with DL4TO's discretisation.
func (s *Solution) solveDifferences() error {
	if s.density.NeedsGrad() || s.extra != nil {
		return errors.New("fdm physics has no gradient and takes no further forces; use fem")
	}
	b := s.batch
	// DL4TO floors the density, and then the modulus again.
	floored := s.law.moduli(tensor.Clamp(s.density, s.law.floor, math.Inf(1)))
	s.scratch = append(s.scratch, floored)
	moduli := slices.Collect(slices.Chunk(floored.Float64s(), b.bodies[0].Voxels()))
	results := make([]fdm.Result, len(b.problems)*b.cases())
	errs := make([]error, len(results))
	parallel.Each(len(results), func(i int) {
		design := i / b.cases()
		problem, err := differencesOf(b.problems[design], i%b.cases(), moduli[design])
		if err == nil {
			results[i], err = problem.Solve(s.ctx, b.settings())
		}
		if err != nil {
			errs[i] = &solver.DesignError{Design: design, Err: err}
		}
	})
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	var works, displacements, stresses []float64
	for _, r := range results {
		s.reports = append(s.reports, r.Report)
		works = append(works, r.Work)
		displacements = append(displacements, r.Displacement...)
		stresses = append(stresses, r.SolidStress...)
	}
	shape := b.bodies[0].Shape
	s.compliance = raw.Upload(b.device, works, len(b.problems), b.cases())
	s.voxelDisplacement = raw.Upload(b.device, displacements, b.fieldShape(shape, 3)...)
	s.stress = s.scaled(raw.Upload(b.device, stresses, b.fieldShape(shape, 6)...), s.law.linear().moduli(s.density))
	return nil
}

func differencesOf(p *voxel.Problem, loadCase int, moduli []float64) (fdm.Problem, error) {
	switch {
	case slices.Min(p.Grid.Shape[:]) < 2:
		return fdm.Problem{}, errors.New("fdm physics needs at least 2 voxels on each axis")
	case len(p.Supports) > 0 || !p.Cases[loadCase].OnlyForceDensities():
		return fdm.Problem{}, errors.New("fdm physics takes supports and loads on voxels only, as in SELTO")
	}
	problem := fdm.Problem{Body: Options{Element: Hex8}.bodyOf(p), Moduli: moduli, Fixed: make([]bool, 3*len(moduli)), Load: make([]float64, 3*len(moduli))}
	for axis := range 3 {
		for _, support := range p.VoxelSupports {
			if support.Axes.Has(axis) {
				problem.Fixed[3*support.Index+axis] = true
			}
		}
		for _, l := range p.Cases[loadCase].ForceDensities {
			problem.Load[3*l.Index+axis] += l.Value[axis]
		}
	}
	return problem, nil
}
