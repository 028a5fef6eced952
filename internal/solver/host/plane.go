package host

import (
	"context"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/cpu"
	"github.com/voxtop/voxtop/internal/device/simd"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/plane"
)

// planeEngine solves plane bodies with two unknowns per node.
//
// Those are the mean of the slab's two layers. A load that differs between the layers also shears one against the other.
// By the slab's symmetry the two motions do no work on each other, so their displacements and energies simply add.
type planeEngine struct {
	*engine[plane.Field, plane.Load]
	solvers    []*plane.Solver
	structures []*solver.Structure
	settings   solver.Settings
	// shear solves for the difference of the layers, as a solid. It is nil unless the last solve or its adjoint had one.
	// It starts from zero, and so has no state to store.
	shear solver.Engine
}

func newPlaneEngine(structures []*solver.Structure, settings solver.Settings) solver.RowEngine {
	e := &planeEngine{solvers: make([]*plane.Solver, len(structures)), structures: structures, settings: settings}
	e.engine = newEngine(structures, func(i int) method[plane.Field, plane.Load] {
		e.solvers[i] = plane.New(structures[i], settings)
		return e.solvers[i]
	})
	return e
}

func newBuffer(n int) backend.Buffer { return cpu.Backend{}.Alloc(backend.Float64, n) }

// addTo adds to sum what write puts in a buffer of its size.
func addTo(sum backend.Buffer, write func(part backend.Buffer)) {
	part := newBuffer(sum.Len())
	write(part)
	simd.Add(values(sum), values(sum), values(part))
}

func (e *planeEngine) layersDiffer(loads backend.Buffer) bool {
	for load := range slices.Chunk(values(loads), e.nodal) {
		if plane.LayersDiffer(load) {
			return true
		}
	}
	return false
}

func withoutMean(loads backend.Buffer) backend.Buffer {
	rest := newBuffer(loads.Len())
	copy(values(rest), values(loads))
	plane.RemoveMean(values(rest))
	return rest
}

func (e *planeEngine) startShear() {
	unloaded := make([]*solver.Structure, len(e.structures))
	moduli := newBuffer(len(e.structures) * e.voxels)
	for i, s := range e.structures {
		unloaded[i] = &solver.Structure{Body: s.Body, Fixed: s.Fixed, Loads: make([][]solver.Entry, e.cases), Absent: s.Absent}
		e.solvers[i].Moduli(e.perVoxel(moduli, i))
	}
	e.shear = newSolidEngine(unloaded, e.settings)
	e.shear.Assemble(moduli)
}

func (e *planeEngine) Solve(ctx context.Context, extra backend.Buffer) ([]solver.Report, error) {
	e.shear = nil
	reports, err := e.engine.Solve(ctx, extra)
	if err != nil || extra == nil || !e.layersDiffer(extra) {
		return reports, err
	}
	e.startShear()
	more, err := e.shear.Solve(ctx, withoutMean(extra))
	for i, r := range more {
		reports[i].Iterations += r.Iterations
		reports[i].Residual = max(reports[i].Residual, r.Residual)
		reports[i].Work += r.Work
	}
	return reports, err
}

func (e *planeEngine) SetRough(rough float64) {
	e.settings.Rough = rough
	e.engine.SetRough(rough)
}

func (e *planeEngine) Solution(u backend.Buffer) {
	e.engine.Solution(u)
	if e.shear != nil {
		addTo(u, e.shear.Solution)
	}
}

func (e *planeEngine) WorkGradient(gradient backend.Buffer, slope solver.Slope, weights []float64) {
	e.engine.WorkGradient(gradient, slope, weights)
	if e.shear != nil {
		addTo(gradient, func(part backend.Buffer) { e.shear.WorkGradient(part, slope, weights) })
	}
}

func (e *planeEngine) EnergyRows(weights []float64, take func(j, k int, energies []float64)) {
	if e.shear == nil {
		e.engine.EnergyRows(weights, take)
		return
	}
	ones, sheared := newBuffer(e.voxels), newBuffer(e.voxels)
	copy(values(ones), slices.Repeat([]float64{1}, e.voxels))
	e.shear.WorkGradient(sheared, solver.Slope{Scale: -1, Field: ones}, weights)
	axes, steps := e.Axes(), [2]int{e.structures[0].Shape[1], 1}
	e.engine.EnergyRows(weights, func(j, k int, energies []float64) {
		for i := range energies {
			energies[i] += values(sheared)[i*steps[axes[0]]+j*steps[axes[1]]]
		}
		take(j, k, energies)
	})
}

func (e *planeEngine) Adjoint(ctx context.Context, gradient, dload backend.Buffer, slope solver.Slope, du backend.Buffer) error {
	err := e.engine.Adjoint(ctx, gradient, dload, slope, du)
	// An adjoint's shear adds to the gradient only if the solution has one too.
	if err != nil || e.shear == nil && dload == nil || !e.layersDiffer(du) {
		return err
	}
	if e.shear == nil {
		e.startShear()
	}
	adjoint := newBuffer(du.Len())
	addTo(gradient, func(part backend.Buffer) { err = e.shear.Adjoint(ctx, part, adjoint, slope, withoutMean(du)) })
	if dload != nil {
		simd.Add(values(dload), values(dload), values(adjoint))
	}
	return err
}

// planeStateMark starts the state, so that one of a slab is never taken for it. No solve gives this displacement.
const planeStateMark = -0x2d1p1000

func (e *planeEngine) State() []float64 {
	return append([]float64{planeStateMark}, e.engine.State()...)
}

func (e *planeEngine) SetState(state []float64) bool {
	return len(state) > 0 && state[0] == planeStateMark && e.engine.SetState(state[1:])
}

func (e *planeEngine) Close() { *e = planeEngine{engine: &engine[plane.Field, plane.Load]{}} }
