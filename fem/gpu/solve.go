package gpu

import (
	"context"
	"math"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/solver"
)

// state is State in element.cuh. Its beta and step stay on the card.
type state struct {
	norm, target, scale, projected, _, _, active, iterations float64
	// These are sums in C. After a true residual they are r·r, u·r and f·u, with r over the load's norm.
	square, excess, work float64
}

// The stages of advanceScalars in cg.cu.
const (
	storeSums           = iota // only keeps the sums, for the host
	afterPreconditioner        // finds β from r·z
	afterProduct               // finds the step from p·Kp
	afterStep                  // counts the iteration, and stops a system that has met its target
)

// pollEvery is how many iterations are queued between looks at the states. Finished systems cost only their launches.
const pollEvery = 4

// A run is one solve of every system. The host decides on restarts; the card does all else.
type run struct {
	*engine
	solution *buffer
	host     []state
	reports  []solver.Report
}

func (r *run) scalars(blocks, sums, stage int) {
	r.launch("advanceScalars", grid{r.systems, 1, 1}, r.states, r.partials, blocks, sums, stage)
}

func (e *engine) solve(ctx context.Context, u, base *buffer, extra backend.Buffer) ([]solver.Report, error) {
	r := &run{engine: e, solution: u, host: make([]state, e.systems), reports: make([]solver.Report, e.systems)}
	r.launch("gatherLoad", r.perSystem(r.fine), r.load, r.partials, base, extra, r.fine.movable, r.ofSystems(r.fine))
	r.scalars(r.perSystem(r.fine)[0], 1, storeSums)
	read(r.device, r.host, r.states)
	for i, s := range r.host {
		r.host[i] = state{norm: math.Sqrt(s.square), scale: float64(flag(s.square != 0))}
	}
	r.measure()
	rescaled := false
	for i, s := range r.host {
		if scale := solver.StartScale(s.work, s.excess*s.norm); scale != 1 {
			r.host[i].scale, rescaled = scale, true
		}
	}
	if rescaled {
		r.measure()
	}
	for stalls := make([]int, r.systems); ; {
		if more, err := r.restart(stalls); err != nil || !more {
			return r.reports, err
		}
		if err := r.iterate(ctx); err != nil {
			return nil, err
		}
		before := slices.Clone(r.reports)
		r.measure()
		for i, report := range r.reports {
			stalls[i] += int(flag(solver.Stalled(before[i], report)))
		}
	}
}

func (r *run) applyScales() {
	write(r.device, r.states, r.host)
	r.launch("rescale", r.perSystem(r.fine), r.solution, r.ofSystems(r.fine))
}

// measure scales each solution as its state asks, and finds the true residuals.
func (r *run) measure() {
	l := r.fine
	r.applyScales()
	r.launch("trueResidual", grid{l.tiles, r.systems, 1}, l.b, r.partials, r.solution, r.load, r.modulus, l.movable, r.ofSystems(l), l.tiling)
	r.scalars(l.tiles, 3, storeSums)
	read(r.device, r.host, r.states)
	for i, s := range r.host {
		r.host[i].scale = 1
		r.reports[i] = solver.Report{Iterations: int(s.iterations), Residual: math.Sqrt(s.square), Work: (s.work + s.excess*s.norm) / r.stiffness[i/r.cases]}
	}
}

// restart wakes the systems that miss the tolerance, and reports whether there are any.
func (r *run) restart(stalls []int) (more bool, err error) {
	settings := r.settings.ByResidual()
	for i, report := range r.reports {
		s := &r.host[i]
		s.active = 0
		if settings.Met(report, stalls[i]) {
			continue
		}
		switch {
		case report.Iterations == 0 && !vec.Finite(report.Residual):
			s.scale = 0
			err = &solver.DesignError{Design: i / r.cases, Err: solver.ErrNotFinite}
		case settings.Exhausted(report, stalls[i]):
			s.scale = 0
			err = &solver.DesignError{Design: i / r.cases, Err: solver.NotConverged(report, settings.Tolerance)}
		default:
			s.active = 1
			s.projected = 0
			s.target = settings.Target(report)
			more = true
		}
	}
	if err != nil {
		r.applyScales()
	}
	return more, err
}

// iterate runs conjugate gradients until every system has stopped, or one has used up its iterations.
func (r *run) iterate(ctx context.Context) error {
	write(r.device, r.states, r.host)
	for ctx.Err() == nil {
		steps := 0
		for _, s := range r.host {
			if s.active != 0 {
				steps = pollEvery
			}
		}
		for _, s := range r.host {
			if s.active != 0 {
				steps = min(steps, r.settings.MaxIterations-int(s.iterations))
			}
		}
		if steps <= 0 {
			break
		}
		for range steps {
			r.step()
		}
		read(r.device, r.host, r.states)
	}
	return ctx.Err()
}

func (r *run) step() {
	l, a, g := r.fine, r.ofSystems(r.fine), r.perSystem(r.fine)
	r.cycle(0)
	r.launch("dotFields", g, r.partials, l.x, l.b, a)
	r.scalars(g[0], 1, afterPreconditioner)
	r.launch("redirect", g, r.direction, l.x, a)
	r.launch("multiplyDirection", grid{l.tiles, r.systems, 1}, l.work, r.partials, r.direction, r.modulus, a, l.tiling)
	r.scalars(l.tiles, 1, afterProduct)
	r.launch("advance", g, r.solution, l.b, r.partials, r.direction, l.work, l.movable, a)
	r.scalars(g[0], 1, afterStep)
}

// cycle takes level i's b to its x.
func (e *engine) cycle(i int) {
	l, a := e.levels[i], e.ofSystems(e.levels[i])
	if i == len(e.levels)-1 {
		e.launch("solveLast", grid{1, e.systems, 1}, l.x, l.b, e.lastInverse, a)
		return
	}
	kernel := "relaxCoarse"
	if l == e.fine {
		kernel = "relaxFine"
	}
	// A weight of 0 leaves the residual in work.
	relax := func(weight float32) {
		e.launch(kernel, grid{l.tiles, e.systems, 1}, l.work, l.x, l.b, a, l.tiling, float64(weight))
		if weight != 0 {
			l.x, l.work = l.work, l.x
		}
	}
	e.launch("relaxFromZero", e.perSystem(l), l.x, l.b, a, float64(l.weights[0]))
	for _, weight := range l.weights[1:] {
		relax(weight)
	}
	relax(0)
	coarse := e.levels[i+1]
	e.launch("restrictField", e.perSystem(coarse), coarse.b, l.work, e.ofSystems(coarse), indexOf(l.Cells), coarse.halved())
	e.cycle(i + 1)
	e.launch("prolong", e.perSystem(l), l.x, coarse.x, a, indexOf(coarse.Cells), coarse.halved())
	for _, weight := range slices.Backward(l.weights) {
		relax(weight)
	}
}
