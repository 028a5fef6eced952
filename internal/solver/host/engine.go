// Package host is the processor's physics: solver.Physics on the buffers of package cpu.
package host

import (
	"cmp"
	"context"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/multigrid"
	"github.com/voxtop/voxtop/internal/solver/plane"
)

// Physics is the processor's.
type Physics struct{}

var _ solver.Physics = Physics{}

func values(b backend.Buffer) []float64 { return cpu.Values[float64](b) }

// A method solves for one design. It keeps solutions, F, and right sides, L, in a layout of its own.
type method[F ~[]float64, L any] interface {
	NewField() F
	NewLoad(entries []solver.Entry) *L
	DenseLoad(values []float64, base *L) *L
	Export(values []float64, u F)

	Axes() [3]int
	Assemble(moduli []float64)
	AssembleRows(fill func(j, k int, moduli []float64))
	SetRough(rough float64)
	Solve(ctx context.Context, u F, load *L) (solver.Report, error)
	EnergyRows(solutions []F, weights []float64, take func(j, k int, energies []float64))
	AddSensitivity(gradient []float64, u, v F, weight, scale float64, slopes []float64)
}

// engine gives each design its own solver, and spreads the designs over the threads.
type engine[F ~[]float64, L any] struct {
	designs              []*design[F, L]
	cases, voxels, nodal int
}

type design[F ~[]float64, L any] struct {
	method[F, L]
	loads []*L
	// u has a field per load case, and so has adjoint once it has been needed.
	u, adjoint []F
}

// NewEngine allocates the solvers.
func (Physics) NewEngine(structures []*solver.Structure, settings solver.Settings) solver.Engine {
	if slices.ContainsFunc(structures, func(s *solver.Structure) bool { return !plane.Fits(s) }) {
		return newSolidEngine(structures, settings)
	}
	return newPlaneEngine(structures, settings)
}

func newSolidEngine(structures []*solver.Structure, settings solver.Settings) solver.RowEngine {
	return newEngine(structures, func(i int) method[multigrid.Field, multigrid.Load] {
		return multigrid.New(structures[i].Body, structures[i].Fixed, structures[i].Absent, settings)
	})
}

func newEngine[F ~[]float64, L any](structures []*solver.Structure, newMethod func(design int) method[F, L]) *engine[F, L] {
	first := structures[0]
	e := &engine[F, L]{cases: len(first.Loads), voxels: first.Voxels(), nodal: first.NodalSize()}
	e.designs = make([]*design[F, L], len(structures))
	parallel.Each(len(structures), func(i int) {
		d := &design[F, L]{method: newMethod(i)}
		for _, entries := range structures[i].Loads {
			d.loads = append(d.loads, d.NewLoad(entries))
			d.u = append(d.u, d.NewField())
		}
		e.designs[i] = d
	})
	return e
}

func (d *design[F, L]) allocateAdjoints() {
	for len(d.adjoint) < len(d.u) {
		d.adjoint = append(d.adjoint, d.NewField())
	}
}

func (e *engine[F, L]) each(f func(i int, d *design[F, L]) error) error {
	errs := make([]error, len(e.designs))
	parallel.Each(len(e.designs), func(i int) {
		if err := f(i, e.designs[i]); err != nil {
			errs[i] = &solver.DesignError{Design: i, Err: err}
		}
	})
	return cmp.Or(errs...)
}

func (e *engine[F, L]) perVoxel(b backend.Buffer, design int) []float64 {
	return values(b)[design*e.voxels:][:e.voxels]
}

func (e *engine[F, L]) perNode(b backend.Buffer, design, loadCase int) []float64 {
	return values(b)[(design*e.cases+loadCase)*e.nodal:][:e.nodal]
}

func (e *engine[F, L]) Assemble(moduli backend.Buffer) {
	parallel.Each(len(e.designs), func(i int) { e.designs[i].Assemble(e.perVoxel(moduli, i)) })
}

func (e *engine[F, L]) Solve(ctx context.Context, extra backend.Buffer) ([]solver.Report, error) {
	reports := make([]solver.Report, len(e.designs)*e.cases)
	return reports, e.each(func(i int, d *design[F, L]) error {
		for c, load := range d.loads {
			if extra != nil {
				load = d.DenseLoad(e.perNode(extra, i, c), load)
			}
			report, err := d.Solve(ctx, d.u[c], load)
			reports[i*e.cases+c] = report
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (e *engine[F, L]) SetRough(rough float64) {
	for _, d := range e.designs {
		d.SetRough(rough)
	}
}

func (e *engine[F, L]) Axes() [3]int { return e.designs[0].Axes() }

func (e *engine[F, L]) AssembleRows(fill func(j, k int, moduli []float64)) {
	e.designs[0].AssembleRows(fill)
}

func (e *engine[F, L]) EnergyRows(weights []float64, take func(j, k int, energies []float64)) {
	e.designs[0].EnergyRows(e.designs[0].u, weights, take)
}

func (e *engine[F, L]) Solution(u backend.Buffer) {
	parallel.Each(len(e.designs), func(i int) {
		for c, field := range e.designs[i].u {
			e.designs[i].Export(e.perNode(u, i, c), field)
		}
	})
}

func (e *engine[F, L]) WorkGradient(gradient backend.Buffer, slope solver.Slope, weights []float64) {
	parallel.Each(len(e.designs), func(i int) {
		d, sum := e.designs[i], e.perVoxel(gradient, i)
		clear(sum)
		for c, u := range d.u {
			d.AddSensitivity(sum, u, u, weights[i*e.cases+c], slope.Scale, e.perVoxel(slope.Field, i))
		}
	})
}

func (e *engine[F, L]) Adjoint(ctx context.Context, gradient, dload backend.Buffer, slope solver.Slope, du backend.Buffer) error {
	return e.each(func(i int, d *design[F, L]) error {
		sum := e.perVoxel(gradient, i)
		clear(sum)
		d.allocateAdjoints()
		for c, u := range d.u {
			if _, err := d.Solve(ctx, d.adjoint[c], d.DenseLoad(e.perNode(du, i, c), nil)); err != nil {
				return err
			}
			d.AddSensitivity(sum, u, d.adjoint[c], 1, slope.Scale, e.perVoxel(slope.Field, i))
			if dload != nil {
				d.Export(e.perNode(dload, i, c), d.adjoint[c])
			}
		}
		return nil
	})
}

func (e *engine[F, L]) State() []float64 {
	var fields []F
	for _, d := range e.designs {
		fields = slices.Concat(fields, d.u, d.adjoint)
	}
	return slices.Concat(fields...)
}

func (e *engine[F, L]) SetState(state []float64) bool {
	size := len(e.designs) * e.cases * len(e.designs[0].u[0])
	withAdjoints := len(state) == 2*size
	if len(state) != size && !withAdjoints {
		return false
	}
	for _, d := range e.designs {
		d.adjoint = nil
		if withAdjoints {
			d.allocateAdjoints()
		}
		for _, field := range slices.Concat(d.u, d.adjoint) {
			state = state[copy(field, state):]
		}
	}
	return true
}

func (e *engine[F, L]) Close() { e.designs = nil }
