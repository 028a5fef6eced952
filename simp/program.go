package simp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// slack is how far beyond a limit a result may be, as a share of it.
const slack = part.LimitSlack

// program steps one design with a method of package optim.
type program struct {
	*run
	*optim.Run
	problem optim.Problem
	limits  []limit
	// x holds the variables that designs was built from. Those of a line search's trial are the program's to release.
	x       *tensor.Tensor
	at      []float64
	designs *criteria.Designs
	isTrial bool
	// best is the best feasible point at full sharpness, and bestObjective its objective, or noBest.
	best          *tensor.Tensor
	bestObjective float64
	// corrections has what each limit's smooth measure is multiplied by to give its exact value: the adaptive scaling
	// of Le, Norato, Bruns, Ha and Tortorelli (2010), Struct. Multidiscip. Optim. 41, 605.
	corrections []float64
	// Each of these may be nil.
	guard       *guard
	calibration *calibration
	// stressUsage is the largest share of its limit that a stress had when it was last judged.
	stressUsage float64
}

// noBest is finite, so that a checkpoint can hold it.
const noBest = math.MaxFloat64

func newProgram(r *run, x *tensor.Tensor) (p *program, err error) {
	p = &program{run: r, x: tensor.Variable(x), best: tensor.Variable(x), bestObjective: noBest}
	variables := optim.Variable{Name: "x", Lower: []float64{0}, Upper: make([]float64, x.Len()), Value: x.Float64s()}
	for i, role := range r.results[0].Problem.Roles {
		if role == voxel.Free {
			variables.Upper[i] = 1
		}
	}
	if p.limits, err = r.limits(); err != nil {
		return p, err
	}
	p.calibration = p.newCalibration()
	p.problem.Objective = p.function("objective", measureOf(r.loss), unscaled)
	for i, l := range p.limits {
		p.corrections = append(p.corrections, 1)
		corrected := p.function(fmt.Sprint(i), l.measure, func(value float64) (float64, float64) {
			excess, slope := l.excess(p.corrections[i] * value)
			return excess - p.limits[i].room, p.corrections[i] * slope
		})
		p.problem.Constraints = append(p.problem.Constraints, optim.Constraint{Function: corrected})
	}
	if r.sparesUnderStress(r.results[0].Problem) && !r.unguarded {
		p.guard = &guard{}
		p.problem.Constraints = append(p.problem.Constraints, optim.Constraint{Function: p.function("guard", measureOf(p.guard), unscaled)})
	}
	if p.problem.Space, err = optim.NewSpace(variables); err != nil {
		return p, err
	}
	// The run decides when to stop, so the method never does.
	p.Run, err = optim.NewRun(&p.problem, optim.Options{Method: optim.Method(r.Method), MaxIterations: math.MaxInt32, Tolerance: 1e-12})
	return p, err
}

func unscaled(value float64) (scaled, slope float64) { return value, 1 }

func (p *program) function(name string, m measure, scale func(float64) (value, slope float64)) optim.Function {
	return optim.Function{
		Name: name,
		Value: func(x []float64) ([]float64, error) {
			t, err := m.value(p.designsAt(x), p.x)
			if err != nil {
				return nil, err
			}
			value, _ := scale(t.Item())
			return []float64{value}, nil
		},
		Jacobian: func(x []float64) ([][]float64, error) {
			t, err := m.value(p.designsAt(x), p.x)
			if err != nil {
				return nil, err
			}
			_, slope := scale(t.Item())
			scaled := tensor.Scale(t, slope)
			defer scaled.Free()
			g, err := gradient(scaled, p.x)
			if err != nil {
				return nil, err
			}
			defer g.Free()
			p.mirrors.even(g)
			return [][]float64{g.Float64s()}, nil
		},
	}
}

func (p *program) moveTo(x []float64) *tensor.Tensor {
	if p.isTrial {
		p.designs.Release()
	}
	p.x.Set(x)
	p.at, p.isTrial = slices.Clone(x), false
	return p.physical(p.x)
}

func (p *program) designsAt(x []float64) *criteria.Designs {
	if !slices.Equal(x, p.at) {
		p.designs = criteria.NewDesigns(p.ctx, p.batch, p.moveTo(x), criteria.Options{})
		p.isTrial = true
	}
	return p.designs
}

func (p *program) density() *tensor.Tensor {
	if p.iteration == p.last() && p.bestObjective < noBest {
		if c := p.calibration; c != nil && c.bestSharpness > 0 {
			p.Sharpness = c.bestSharpness
		}
		return p.moveTo(p.best.Float64s())
	}
	return p.moveTo(p.X())
}

// judge returns an error if the design breaks a limit, and rescales the aggregates.
func (p *program) judge(designs *criteria.Designs) (broken, err error) {
	returned, release, err := p.returned(designs)
	if err != nil {
		return nil, err
	}
	defer release()
	p.stressUsage = 0
	for i, l := range p.limits {
		smooth, err := l.value(designs, p.x)
		exact := smooth
		if err == nil && l.exact != nil {
			exact, err = returned.Evaluate(l.exact)
		}
		if err != nil {
			return nil, err
		}
		p.results[0].trace.Note(p.iteration, exact.Item())
		if math.IsNaN(exact.Item()) {
			return nil, fmt.Errorf("%s has no value; %s", l.name, stressAdvice)
		}
		tightened, err := p.calibration.tightened(i, l, exact.Item(), returned)
		if err != nil {
			return nil, err
		}
		if _, _, isStress := stressUnit(l.criterion, p.results[0].Problem); isStress && l.sign > 0 {
			p.stressUsage = max(p.stressUsage, tightened/l.bound)
		}
		// Damping keeps the optimizer from chasing a peak that hops from voxel to voxel.
		if ratio := p.boundedByErosion(l, tightened/smooth.Item()); ratio > 0 {
			p.corrections[i] += max(0.5, 1/float64(p.iteration)) * (ratio - p.corrections[i])
		}
		excess, _ := l.excess(exact.Item())
		p.limits[i].isBroken = !(excess <= slack)
		if p.limits[i].isBroken {
			broken = fmt.Errorf("%w: %s ends at %.5g, against a limit of %.5g; %s", ErrInfeasible, l.name, exact.Item(), l.bound, p.advice())
		}
	}
	return broken, nil
}

func (p *program) advice() string {
	if !p.hasBudget() && p.budgets[0] > 0 {
		return fmt.Sprintf("raise the volume from its default of %.3g, give an objective such as mass, or ease the limit", p.budgets[0])
	}
	return "ease the limit, or allow more iterations"
}

func (p *program) update(designs *criteria.Designs, objective, _ *tensor.Tensor) ([]float64, error) {
	var err error
	excess := noBest
	if p.checkIsDue() {
		if excess, err = p.calibrate(designs); err != nil {
			return nil, err
		}
	}
	broken, err := p.judge(designs)
	if err == nil && p.guard != nil {
		err = p.guard.set(designs, p.stressUsage)
	}
	if err = cmp.Or(err, p.makeRoom(designs)); err != nil {
		return nil, err
	}
	sharpness, before := p.sharpness(p.iteration), p.at
	if broken == nil {
		p.keepIfBest(min(excess, noBest), objective.Item())
	}
	if p.checkIsDue() {
		p.extendIfNeeded(excess)
	}
	// No value is carried over, as a run that resumes from a checkpoint has none either.
	p.designs, p.problem.History = designs, optim.History{}
	p.SetMove(p.move(p.iteration))
	status, err := p.Step()
	if status != optim.Running || sharpness != p.sharpness(p.iteration+1) {
		p.Refresh()
	}
	change := 0.0
	for i, v := range p.X() {
		change = max(change, math.Abs(v-before[i]))
	}
	// A short step of a line search, or one held back by the move limit, is no sign of the end.
	awaitsCheck := p.calibration != nil && excess > 0
	if broken != nil || awaitsCheck || p.Method != MMA && status == optim.Running || change > 0.9*p.move(p.iteration) {
		change = math.Inf(1)
	}
	return []float64{change}, err
}

func (p *program) variables() *tensor.Tensor { return p.x }

func (p *program) tensors() []*tensor.Tensor { return []*tensor.Tensor{p.best} }

func (p *program) numbers() []float64 { return append([]float64{p.bestObjective}, p.corrections...) }

func (p *program) setNumbers(values []float64) {
	p.bestObjective = values[0]
	copy(p.corrections, values[1:])
}

func (p *program) close() {
	if p.isTrial {
		p.designs.Release()
	}
	p.x.Free()
	p.best.Free()
	if p.calibration != nil {
		p.calibration.local.Free()
	}
}
