package cpu

import (
	"cmp"
	"context"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver/multigrid"
)

// engine gives each design its own multigrid solver, and spreads the designs over the threads.
type engine struct {
	designs              []*design
	cases, voxels, nodal int
}

type design struct {
	*multigrid.Solver
	loads      []*multigrid.Load
	u, adjoint []multigrid.Field
}

// NewEngine allocates the solvers.
func (Backend) NewEngine(structures []*backend.Structure, settings backend.Settings) backend.Engine {
	shape := structures[0].Shape
	e := &engine{
		designs: make([]*design, len(structures)), cases: len(structures[0].Loads),
		voxels: lattice.Volume(shape), nodal: 3 * lattice.Volume(lattice.Nodes(shape)),
	}
	parallel.Each(len(structures), func(i int) {
		d := &design{Solver: multigrid.New(structures[i].Body, structures[i].Fixed, settings)}
		for _, forces := range structures[i].Loads {
			d.loads, d.u = append(d.loads, d.NewLoad(forces)), append(d.u, d.NewField())
		}
		e.designs[i] = d
	})
	return e
}

func (e *engine) each(f func(i int, d *design) error) error {
	errs := make([]error, len(e.designs))
	parallel.Each(len(e.designs), func(i int) {
		if err := f(i, e.designs[i]); err != nil {
			errs[i] = &backend.DesignError{Design: i, Err: err}
		}
	})
	return cmp.Or(errs...)
}

func (e *engine) perVoxel(b backend.Buffer, i int) []float64 {
	return Values[float64](b)[i*e.voxels:][:e.voxels]
}

func (e *engine) perNode(b backend.Buffer, i, c int) []float64 {
	return Values[float64](b)[(i*e.cases+c)*e.nodal:][:e.nodal]
}

func (e *engine) Assemble(density backend.Buffer, penalty float64) {
	parallel.Each(len(e.designs), func(i int) { e.designs[i].Assemble(e.perVoxel(density, i), penalty) })
}

func (e *engine) Solve(ctx context.Context, extra backend.Buffer) ([]backend.Report, error) {
	reports := make([]backend.Report, len(e.designs)*e.cases)
	return reports, e.each(func(i int, d *design) (err error) {
		for c, load := range d.loads {
			if extra != nil {
				load = d.DenseLoad(e.perNode(extra, i, c), load)
			}
			if reports[i*e.cases+c], err = d.Solve(ctx, d.u[c], load); err != nil {
				break
			}
		}
		return err
	})
}

func (e *engine) Displacement(u backend.Buffer) {
	parallel.Each(len(e.designs), func(i int) {
		for c, field := range e.designs[i].u {
			e.designs[i].Export(e.perNode(u, i, c), field)
		}
	})
}

func (e *engine) WorkGradient(ddensity, density backend.Buffer, weights []float64) {
	parallel.Each(len(e.designs), func(i int) {
		clear(e.perVoxel(ddensity, i))
		for c, u := range e.designs[i].u {
			e.designs[i].AddSensitivity(e.perVoxel(ddensity, i), e.perVoxel(density, i), u, u, weights[i*e.cases+c])
		}
	})
}

func (e *engine) Adjoint(ctx context.Context, ddensity, dload, density, du backend.Buffer) error {
	return e.each(func(i int, d *design) error {
		clear(e.perVoxel(ddensity, i))
		for c, u := range d.u {
			if len(d.adjoint) == c {
				d.adjoint = append(d.adjoint, d.NewField())
			}
			if _, err := d.Solve(ctx, d.adjoint[c], d.DenseLoad(e.perNode(du, i, c), nil)); err != nil {
				return err
			}
			d.AddSensitivity(e.perVoxel(ddensity, i), e.perVoxel(density, i), u, d.adjoint[c], 1)
			if dload != nil {
				d.Export(e.perNode(dload, i, c), d.adjoint[c])
			}
		}
		return nil
	})
}

func (e *engine) State() (state []float64) {
	for _, d := range e.designs {
		for _, field := range slices.Concat(d.u, d.adjoint) {
			state = append(state, field...)
		}
	}
	return state
}

func (e *engine) SetState(state []float64) bool {
	size := len(e.designs) * e.cases * len(e.designs[0].u[0])
	if len(state) != size && len(state) != 2*size {
		return false
	}
	withAdjoints := len(state) > size
	for _, d := range e.designs {
		for d.adjoint = nil; withAdjoints && len(d.adjoint) < e.cases; {
			d.adjoint = append(d.adjoint, d.NewField())
		}
		for _, field := range slices.Concat(d.u, d.adjoint) {
			state = state[copy(field, state):]
		}
	}
	return true
}

func (e *engine) Close() { e.designs = nil }
