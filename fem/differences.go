package fem

import (
	"cmp"
	"errors"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/solver/fdm"
)

// solveDifferences fills in the solution with DL4TO's discretisation.
func (s *Solution) solveDifferences() error {
	b, o := s.batch, s.batch.options
	if s.density.NeedsGrad() || s.extra != nil {
		return errors.New("fdm physics has no gradient and takes no further forces; use fem")
	}
	density := s.density.Float64s()
	voxels := b.problems[0].Grid.Voxels()
	n := len(b.problems) * b.cases()
	displacements := make([][]float64, n)
	stresses := make([][]float64, n)
	works := make([]float64, n)
	errs := make([]error, n)
	s.reports = make([]backend.Report, n)
	parallel.Each(n, func(i int) {
		design := i / b.cases()
		r, err := fdm.Solve(s.ctx, b.problems[design], i%b.cases(), density[design*voxels:][:voxels], o.Penalty,
			backend.Settings{Floor: o.Floor, Tolerance: o.Tolerance, MaxIterations: o.MaxIterations})
		if err != nil {
			errs[i] = &backend.DesignError{Design: design, Err: err}
		}
		displacements[i] = r.Displacement
		stresses[i] = r.Stress
		works[i] = r.Work
		s.reports[i] = r.Report
	})
	if err := cmp.Or(errs...); err != nil {
		return err
	}
	shape := b.bodies[0].Shape
	s.compliance = raw.Upload(b.device, works, len(b.problems), b.cases())
	s.voxelDisplacement = raw.Upload(b.device, slices.Concat(displacements...), b.fieldShape(shape, 3)...)
	s.stress = raw.Upload(b.device, slices.Concat(stresses...), b.fieldShape(shape, 6)...)
	return nil
}
