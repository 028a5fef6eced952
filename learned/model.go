package learned

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/voxtop/voxtop/internal/device/backend"
	"github.com/voxtop/voxtop/internal/device/machine"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/run/binarise"
	"github.com/voxtop/voxtop/internal/solver/setup"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// Model is a learned optimizer for plane problems, for solid ones, or for both. It is a train.Refiner, and may be used concurrently.
type Model struct {
	// networks is by the number of dimensions.
	networks map[int]*networks
	warn     func(*voxel.Problem, models.Warning)
}

// OnWarning sets a function that Predict calls, perhaps concurrently, where a problem is unlike those of the training.
func (m *Model) OnWarning(warn func(p *voxel.Problem, w models.Warning)) { m.warn = warn }

func dimensionsOf(p *voxel.Problem) int {
	if p.IsPlane() {
		return 2
	}
	return 3
}

// PredictionSolves is what a usual sketch costs, in solves of the problem's own grid, rounded up.
func (m *Model) PredictionSolves(p *voxel.Problem) int {
	// Of the late steps, a generated problem takes one or two.
	const usualLateSteps = 2
	return int(math.Ceil(float64(1+len(sketchSettings)+usualLateSteps) / math.Exp2(float64(dimensionsOf(p)))))
}

// Predict returns a problem's design, from 8 to 18 solves at half the resolution and none on its own grid. The design is nearly
// binary, and meets the budget both as it is and binarised. Without a budget, it fills 30% of the free voxels.
func (m *Model) Predict(ctx context.Context, p *voxel.Problem) (d voxel.Design, err error) {
	defer backend.Recover(&err)
	start := voxel.Design{Problem: p}
	n, budget, err := m.admit(start)
	if err != nil {
		return d, err
	}
	if m.warn != nil {
		for _, w := range warningsOf(n, p, budget) {
			m.warn(p, w)
		}
	}
	switch {
	case p.Share(voxel.Free) == 0:
		return voxel.SolidDesign(p), nil
	case !setup.HasFixedLoads(p):
		d, _, err = simp.Refine(ctx, start, simp.RefineOptions{Solves: plainSolves, Volume: budget})
		return d, err
	}
	c := newCourse(ctx, n, start, budget)
	defer c.close()
	predicted, err := c.predict()
	if err != nil {
		return d, err
	}
	grey, binary, err := finish(p, predicted.density, budget)
	if err != nil {
		return d, err
	}
	agree(grey, binary)
	return grey, nil
}

// Refine spends so many solves on steps, and returns the design binary and within its budget: the problem's, or else
// the start's own volume. The start is best one of Predict's, but may be any design.
func (m *Model) Refine(ctx context.Context, start voxel.Design, solves int) (d voxel.Design, err error) {
	defer backend.Recover(&err)
	if solves < 1 || solves > simp.MaxIterations {
		return d, fmt.Errorf("the solves are %d; they must be between 1 and %d", solves, simp.MaxIterations)
	}
	if err := start.Validate(); err != nil {
		return d, err
	}
	n, budget, err := m.admit(start)
	switch {
	case err != nil:
		return d, err
	case start.Problem.Share(voxel.Free) == 0:
		return voxel.SolidDesign(start.Problem), nil
	case !setup.HasFixedLoads(start.Problem):
		d, _, err = simp.Refine(ctx, start, simp.RefineOptions{Solves: solves, Volume: budget})
		return d, err
	}
	c := newCourse(ctx, n, start, budget)
	defer c.close()
	return c.improve(start, solves)
}

// plainSolves is what a problem gets of plain SIMP where the networks cannot take it.
const plainSolves = 20

// bytesPerVoxel bounds the memory of a step, most of which is a network's channels.
const bytesPerVoxel = 1500

func checkProblem(p *voxel.Problem) error {
	if err := p.Validate(); err != nil {
		return err
	}
	if most := machine.Memory() / bytesPerVoxel; most > 0 && int64(len(p.Roles)) > most {
		return fmt.Errorf("the grid has %d voxels, and this machine's memory holds a learned optimizer's step for %d; run SIMP without a model",
			len(p.Roles), most)
	}
	if p.Coupled {
		return errors.New("a learned optimizer needs a problem with loads of its own")
	}
	return nil
}

// budgetFor refuses a budget that the solid voxels alone exceed.
func budgetFor(start voxel.Design) (float64, error) {
	options := simp.Options{Volume: simp.BudgetFor(start)}
	if err := options.Validate(); err != nil {
		return 0, err
	}
	budgeted, err := options.Budgeted(start.Problem)
	if err != nil {
		return 0, err
	}
	return budgeted.Budget, nil
}

func (m *Model) admit(start voxel.Design) (n *networks, budget float64, err error) {
	if err := checkProblem(start.Problem); err != nil {
		return nil, 0, err
	}
	dimensions := dimensionsOf(start.Problem)
	n = m.networks[dimensions]
	if n == nil {
		return nil, 0, fmt.Errorf("the problem is %d-D, and the model was trained on none such", dimensions)
	}
	budget, err = budgetFor(start)
	return n, budget, err
}

func warningsOf(n *networks, p *voxel.Problem, budget float64) []models.Warning {
	if !setup.HasFixedLoads(p) {
		text := fmt.Sprintf("the model knows no gravity, spin or prescribed displacement, so the design is from %d solves of plain SIMP", plainSolves)
		return []models.Warning{{Trait: "body_loads", Text: text}}
	}
	if p.Budget > budget*(1+1e-9) {
		text := fmt.Sprintf("a budget of %g is more than the whole design space, which has %.6g, so the design is solid", p.Budget, budget)
		return []models.Warning{{Trait: "ample_budget", Text: text}}
	}
	return n.ranges.Warnings(models.TraitsOf(p), budget)
}

func finish(p *voxel.Problem, density []float64, budget float64) (grey, binary voxel.Design, err error) {
	if !vec.Finite(density...) {
		return grey, binary, errors.New("the model predicts NaN")
	}
	grey = voxel.Design{Problem: p, Density: density}
	grey.Enforce()
	return grey, binarise.Uncut(grey, budget), nil
}

// agree changes a grey design as little as it takes to binarise to the given one, and to have its volume.
func agree(grey, binary voxel.Design) {
	// farthest keeps a density clear of 0.5.
	const farthest = 0.49
	distance := func(v int) float64 { return min(math.Abs(grey.Density[v]-binary.Density[v]), farthest) }
	// What the filled voxels lack must equal what the empty ones have.
	var lack, excess float64
	for v, filled := range binary.Density {
		lack += filled * distance(v)
		excess += (1 - filled) * distance(v)
	}
	for v, filled := range binary.Density {
		switch {
		case lack == 0 || excess == 0:
			grey.Density[v] = filled
		case filled == 1:
			grey.Density[v] = 1 - distance(v)*min(1, excess/lack)
		default:
			grey.Density[v] = distance(v) * min(1, lack/excess)
		}
	}
}
