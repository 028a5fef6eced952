// Package simp optimizes designs by solid isotropic material with penalisation.
//
// Variables pass through a filter and a smoothed Heaviside projection, which is sharpened as the run goes on, and
// become the density. The criteria of that density are differentiated on the tensor graph, and a method takes the
// step. The defaults give crisp designs of least compliance, whatever the units.
package simp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/optim"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Method names an optimizer.
type Method string

// The values of Method.
const (
	// OC is optimality criteria: the fastest for compliance under a volume budget.
	OC Method = "oc"
	// Adam takes any differentiable objective.
	Adam Method = "adam"
	// Network is Adam on the weights of a small U-Net whose output is the variables: a deep image prior.
	Network Method = "network"
	// MMA, GCMMA, InteriorPoint and TrustRegion are those of package optim. They take any objective and constraints.
	MMA           = Method(optim.MMA)
	GCMMA         = Method(optim.GCMMA)
	InteriorPoint = Method(optim.InteriorPoint)
	TrustRegion   = Method(optim.TrustRegion)
)

// Methods lists the optimizers.
func Methods() []Method { return []Method{OC, Adam, Network, MMA, GCMMA, InteriorPoint, TrustRegion} }

// constrainedMethods are those that step with package optim.
var constrainedMethods = []Method{MMA, GCMMA, InteriorPoint, TrustRegion}

func (m Method) takesConstraints() bool { return slices.Contains(constrainedMethods, m) }

// Options configures a run.
type Options struct {
	// A field that decides the result needs its entry in settings.go, which gives it a key, a flag and a stored form.

	// Method defaults to MMA with Constraints, else to Adam with an Objective, else to MMA with WorstCase, a Transform,
	// gravity or spin, and else to OC.
	Method Method
	// Objective defaults to the compliance.
	Objective criteria.Criterion
	// Constraints hold in the result to within 0.5% of their limits, or the run ends with ErrInfeasible.
	Constraints []Constraint
	// WorstCase makes the default objective the worst weighted load case, smoothed, and not their sum.
	WorstCase bool
	// Volume is the budget, as a share of the whole grid. The default is the solid voxels and 30% of the free ones;
	// with an Objective, and a method other than OC, it is no budget.
	Volume float64
	// VolumeOfSpace is the budget as a share of all that is not void, and Mass is the budget in the units of the
	// material's density. At most one of the three may be set.
	VolumeOfSpace, Mass float64
	// RecordedBudget takes each problem's own Budget as the Volume, where none of the three is set.
	RecordedBudget bool
	// Iterations is the most that are run. The default is 60 for OC, 240 with Constraints, and 120 otherwise. Without it and
	// Change, OC on the processor sets its own pace: it sketches a large layout on a coarser grid, sharpens the design as fast
	// as that follows, and ends when the compliance has settled.
	Iterations int
	// Change ends the run once no variable moves further in a step at full sharpness. The default is 0.01.
	Change *float64
	// Move is the furthest that a step moves a variable (default 0.2, and 0.1 with Constraints), or Adam's learning
	// rate (default 0.1, and 0.01 for Network).
	Move float64
	// Filter smooths the variables.
	Filter Filter
	// MinSize, unless 0, is the least thickness of a member in voxels, by the robust formulation. It sets the filter's
	// radius, and needs OC or MMA. It holds at borders and void too, but not right at a load, a small support or a solid
	// region. It suits sizes well below the part's.
	MinSize float64
	// Transform, unless nil, is a step of your own after the filter.
	Transform Transform
	// NoProjection leaves the filtered variables as the density, with grey borders.
	NoProjection bool
	// Sharpness is the projection's β at the end; it starts at StartSharpness. The defaults are 32 and 1. A run
	// at its own pace may go on from the default to 64, if binarising would take it over its budget.
	Sharpness, StartSharpness float64
	// Solver has the defaults of package fem, but for a penalty of 3 and a tolerance of 1e-5. A tolerance that is given
	// holds for every solve; otherwise OC and MMA solve roughly, but for the first design and any that they may return. Without
	// projection the default tolerance is 1e-9 for as long as that can be met: such runs creep along plateaus where
	// the solver's error would pick the local optimum, and people compare them with codes that solve directly.
	Solver fem.Options
	// Verify ends the run with the check of its part, after crumbs are removed. Limits on stress, compliance, deflection and
	// buckling are then made to hold for that part too, which may add iterations: up to 60, or half as many.
	Verify bool
	// Seed draws the weights and the input of a Network.
	Seed uint64

	// notes are the problem file's warnings, and sources the files that it names.
	notes, sources []string
	tracing        tracing
	// keepsToGraph is for checks, of gradients and of package packed.
	keepsToGraph bool

	Device tensor.Device
	// OnStep is called for each design after each solve. An error ends the run.
	OnStep func(Step) error
	// Checkpoint, unless empty, is a file in which a run of one problem saves itself: every CheckpointEvery (default a
	// minute) and when it is cancelled. A run with the same problem and options resumes from it, and ends with the
	// same bits. The caller removes the file once the result is safe. To tell code of your own from another version of
	// it, a run first repeats three iterations. That restores what the code keeps from them, but no later state.
	Checkpoint      string
	CheckpointEvery time.Duration
}

// MaxIterations is the most iterations that can be asked for.
const MaxIterations = 1_000_000

// Validate checks all that does not depend on the problem.
func (o Options) Validate() error {
	switch {
	case o.Method != "" && !slices.Contains(Methods(), o.Method):
		return fmt.Errorf("the method is %q; the choices are %v", o.Method, Methods())
	case o.Iterations < 0 || o.Iterations > MaxIterations:
		return fmt.Errorf("the iterations are %d; they must be between 1 and %d", o.Iterations, MaxIterations)
	case o.Change != nil && !(*o.Change >= 0):
		return fmt.Errorf("the change is %v; it must not be negative", *o.Change)
	case !(o.Move >= 0 && o.Move <= 1):
		return fmt.Errorf("the move is %v; it must be above 0 and at most 1", o.Move)
	case !(min(o.Sharpness, o.StartSharpness) >= 0 && max(o.Sharpness, o.StartSharpness) <= 512):
		return errors.New("the sharpness must be above 0 and at most 512")
	case o.Solver.Physics == fem.FDM:
		return errors.New("fdm physics has no gradient, so it cannot be optimized")
	}
	for _, c := range o.Constraints {
		if err := c.validate(); err != nil {
			return err
		}
	}
	return cmp.Or(o.validateBudget(), checkCriterion(o.Objective), o.Filter.validate(), o.Solver.Validate(), o.validateCombination())
}

func (o Options) validateCombination() error {
	method := o.withDefaults().Method
	switch {
	case len(o.Constraints) > 0 && !method.takesConstraints():
		return fmt.Errorf("the method %s takes no constraints; use one of %v", method, constrainedMethods)
	case o.Filter.Kind == SensitivityFilter && method != OC:
		return errors.New("the sensitivity filter gives no true gradient, so it works with the method oc alone")
	case o.WorstCase && o.Objective != nil:
		return errors.New("the worst case applies to the default objective only; write compliance_joule(cases=smooth_worst) in yours")
	case o.MinSize == 0:
		return nil
	case !(o.MinSize >= 2 && o.MinSize <= maxRadius):
		return fmt.Errorf("the minimum size is %v; it is in voxels, from 2 to %d", o.MinSize, maxRadius)
	case o.NoProjection || cmp.Or(o.Filter.Kind, DensityFilter) != DensityFilter || cmp.Or(o.Filter.Radius, o.MinSize) != o.MinSize:
		return errors.New("a minimum size needs the projection, and sets the density filter and its radius itself")
	case method != OC && method != MMA:
		return errors.New("a minimum size needs the method oc or mma")
	}
	return nil
}

// Warnings lists settings that are allowed but probably not meant.
func (o Options) Warnings() []string {
	if f := o.Filter; f.Kind != NoFilter && f.Radius > 0 && len(f.taps([3]int{2, 2, 2})) == 1 {
		return append(slices.Clone(o.notes), fmt.Sprintf("a filter radius of %g voxels reaches no neighbour, so nothing is filtered", f.Radius))
	}
	return o.notes
}

// WarningsFor lists the options that a problem keeps from holding in full. A result's Warnings include them.
func (o Options) WarningsFor(p *voxel.Problem) []string {
	return slices.Concat(o.budgetWarnings(p), o.Filter.tieWarnings(p), o.roomWarnings(p))
}

// Sources lists the meshes, decks and arrays that ReadProblem read along with these options.
func (o Options) Sources() []string { return slices.Clone(o.sources) }

// Check reports whether the options can be met on a problem.
func (o Options) Check(p *voxel.Problem) error {
	_, err := o.withDefaults().budget(p)
	err = cmp.Or(err, o.checkMemory(p, machine.Memory()), criteria.Check(o.Objective, p))
	for _, c := range o.Constraints {
		err = cmp.Or(err, c.check(p))
	}
	return err
}
