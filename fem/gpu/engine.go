package gpu

import (
	"context"
	"errors"
	"slices"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/solver"
	"github.com/voxtop/voxtop/internal/solver/hex"
)

// engine solves a whole batch with each launch. Its kernels are those of elasticity.
type engine struct {
	*device
	settings                solver.Settings
	designs, cases, systems int
	levels                  []*level
	fine                    *level
	// stiffness is each design's unit; displacements are stored times it.
	stiffness []float64
	owned     []*buffer

	modulus, loads, load, u, adjoint, direction *buffer
	lastInverse, partials, states               *buffer
}

func (e *engine) own(b *buffer) *buffer {
	e.owned = append(e.owned, b)
	return b
}

func (e *engine) SetRough(rough float64) { e.settings.Rough = rough }

func (e *engine) Close() {
	e.free(e.owned...)
	e.owned = nil
}

func (e *engine) newField() *buffer {
	b := e.own(e.alloc(backend.Float64, 3*e.fine.nodes()*e.systems))
	e.Fill(b, 0)
	return b
}

func (d *device) NewEngine(structures []*solver.Structure, settings solver.Settings) solver.Engine {
	if _, elastic := structures[0].Material.(hex.Elastic); !elastic {
		panic(backend.Fault{Err: errors.New("a card solves elasticity only")})
	}
	e := &engine{device: d, settings: settings, designs: len(structures), cases: len(structures[0].Loads)}
	e.systems = e.designs * e.cases
	built := false
	defer func() {
		if !built {
			e.Close()
		}
	}()
	var bodies []solver.Body
	for _, s := range structures {
		bodies = append(bodies, s.Body)
	}
	e.buildLevels(bodies)
	e.fine = e.levels[0]
	e.loads, e.load, e.u = e.newField(), e.newField(), e.newField()
	e.modulus, e.direction = e.own(e.alloc(backend.Float64, e.fine.moments.n)), e.own(e.alloc(backend.Float32, e.u.n))
	last := 3 * e.levels[len(e.levels)-1].nodes()
	e.lastInverse = e.own(e.alloc(backend.Float64, e.designs*last*last))
	e.partials = e.own(e.alloc(backend.Float64, 3*e.systems*max(e.fine.tiles, e.perSystem(e.fine)[0])))
	e.states = e.own(upload(d, make([]state, e.systems)))
	e.uploadStructures(structures)
	built = true
	return e
}

func (e *engine) uploadStructures(structures []*solver.Structure) {
	nodes := e.fine.nodes()
	movable := make([]float32, e.fine.movable.n)
	loads := make([]float64, e.loads.n)
	for i, s := range structures {
		for k := range 3 * nodes {
			movable[3*nodes*i+k] = float32(1 - s.Fixed[k%nodes]>>(k/nodes)&1)
		}
		for c, forces := range s.Loads {
			for _, f := range forces {
				loads[(3*(i*e.cases+c)+f.Index%3)*nodes+f.Index/3] = f.Value
			}
		}
	}
	write(e.device, e.fine.movable, movable)
	write(e.device, e.loads, loads)
	for i, l := range e.levels[1:] {
		e.launch("restrictField", e.perDesign(3*l.nodes()), l.movable, e.levels[i].movable, e.ofDesigns(l), indexOf(e.levels[i].Cells), l.halved())
	}
}

// perSystem gives each thread a few values of a field, so that a block's sum is worth its barriers.
func (e *engine) perSystem(l *level) grid { return grid{blocksFor(l.nodes() * 3 / 4), e.systems, 1} }

func (e *engine) perDesign(n int) grid { return grid{blocksFor(n), e.designs, 1} }

func (e *engine) ofDesigns(l *level) levelArgument {
	return levelArgument{l.moments.pointer(), l.springs.pointer(), l.inverse.pointer(), l.elasticity.pointer(), 0, indexOf(l.Cells), 1}
}

func (e *engine) ofSystems(l *level) levelArgument {
	a := e.ofDesigns(l)
	a.states, a.cases = e.states.pointer(), int32(e.cases)
	return a
}

// Assemble builds the same hierarchy as package multigrid, which explains it.
func (e *engine) Assemble(moduli backend.Buffer) {
	e.launch("moduli", over(moduli.Len()), e.modulus, e.fine.moments, moduli, moduli.Len())
	springs := e.fine.work
	e.launch("supportSprings", e.perDesign(3*e.fine.nodes()), springs, e.fine.movable, e.ofDesigns(e.fine), e.fine.entries32, float64(hex.SpringFactor))
	for i, l := range e.levels {
		if i > 0 {
			finer := e.levels[i-1]
			e.launch("averageMoments", e.perDesign(lattice.Volume(l.Cells)), l.moments, finer.moments, l.childWeights,
				indexOf(l.Cells), indexOf(finer.Cells), l.halved(), int(finer.entries32.moments))
			e.launch("restrictField", e.perDesign(3*l.nodes()), l.springs, springs, e.ofDesigns(l), indexOf(finer.Cells), l.halved())
			springs = l.springs
		}
		if i < len(e.levels)-1 {
			e.launch("invertRowSums", e.perDesign(l.nodes()), l.inverse, l.movable, e.ofDesigns(l), l.entries32)
		} else {
			e.launch("invertLast", e.perDesign(1), e.lastInverse, l.movable, e.ofDesigns(l), l.entries64)
		}
	}
}

func (e *engine) Solve(ctx context.Context, extra backend.Buffer) ([]solver.Report, error) {
	return e.solve(ctx, e.u, e.loads, extra)
}

func (e *engine) export(out backend.Buffer, u *buffer) {
	stiffness := upload(e.device, e.stiffness)
	defer e.free(stiffness)
	e.launch("exportField", e.perSystem(e.fine), out, u, stiffness, e.ofSystems(e.fine))
}

func (e *engine) Solution(u backend.Buffer) { e.export(u, e.u) }

func (e *engine) sensitivity(gradient backend.Buffer, slope solver.Slope, v *buffer, weights []float64) {
	weights = slices.Clone(weights)
	for i := range weights {
		weights[i] *= -slope.Scale / e.stiffness[i/e.cases]
	}
	resident := upload(e.device, weights)
	defer e.free(resident)
	e.launch("sensitivity", e.perDesign(lattice.Volume(e.fine.Cells)), gradient, slope.Field, e.u, v, resident, e.ofSystems(e.fine))
}

func (e *engine) WorkGradient(gradient backend.Buffer, slope solver.Slope, weights []float64) {
	e.sensitivity(gradient, slope, e.u, weights)
}

func (e *engine) Adjoint(ctx context.Context, gradient, dload backend.Buffer, slope solver.Slope, du backend.Buffer) error {
	if e.adjoint == nil {
		e.adjoint = e.newField()
	}
	if _, err := e.solve(ctx, e.adjoint, nil, du); err != nil {
		return err
	}
	e.sensitivity(gradient, slope, e.adjoint, slices.Repeat([]float64{1}, e.systems))
	if dload != nil {
		e.export(dload, e.adjoint)
	}
	return nil
}

func (e *engine) State() (state []float64) {
	for _, b := range []*buffer{e.u, e.adjoint} {
		if b != nil {
			state = append(state, make([]float64, b.n)...)
			read(e.device, state[len(state)-b.n:], b)
		}
	}
	return state
}

func (e *engine) SetState(state []float64) bool {
	if len(state) != e.u.n && len(state) != 2*e.u.n {
		return false
	}
	write(e.device, e.u, state[:e.u.n])
	if len(state) > e.u.n {
		e.adjoint = e.newField()
		write(e.device, e.adjoint, state[e.u.n:])
	}
	return true
}
