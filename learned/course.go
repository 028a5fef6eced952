package learned

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/internal/run/packed"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A setting is the slope of a design's projection, and the penalty of its solve.
type setting struct{ slope, penalty float64 }

// Stored weights depend on all of these, so a change takes a new format version.
var (
	// Each of these follows a step. The sketch stays grey, since a member may be thinner than its voxels.
	sketchSettings = []setting{{5, 1.25}, {5, 1.5}, {6, 1.5}, {7, 1.75}, {8, 2}, {9, 2}, {10, 2.5}}
	// crisp is that of every design on the problem's own grid.
	crisp = setting{slope: 24, penalty: 3}
)

const (
	// openingPenalty is that of the first solve, of the budget spread evenly.
	openingPenalty = 2
	// ownRadius is SIMP's default, and sketchRadius just reaches the neighbours.
	ownRadius    = 1.5
	sketchRadius = 1.1
	// A step's logits are the network's output and the last density's channel, with these gains.
	outputGain = 2
	memoryGain = 1.5
	// trainedSteps is how many steps follow a prediction in training. Later ones repeat the last.
	trainedSteps = 3
	// A sketch has settled once a step moves less than settledShare of its material. The grey web of a long beam takes more
	// steps than most to break into members.
	settledShare = 0.06
)

// networks are those for plane problems, or for solid ones.
type networks struct {
	sketch, arrival, step *network
	builder               *models.Builder
	layout                layout
	ranges                models.Ranges
}

func newNetworks(dimensions int, l layout, seed uint64) *networks {
	b := models.NewBuilder(tensor.Device{}, tensor.Float32, seed)
	return &networks{
		sketch:  newNetwork(b.Scope("sketch"), dimensions, l.Sketch),
		arrival: newNetwork(b.Scope("arrival"), dimensions, l.Arrival),
		step:    newNetwork(b.Scope("step"), dimensions, l.Step),
		builder: b, layout: l, ranges: models.Ranges{},
	}
}

// A course takes one problem through its steps.
type course struct {
	*networks
	ctx    context.Context
	budget float64
	own    *stage
	stages []*stage
	// These are of the trials that were looked at.
	last, best *trial
	// lesson is nil unless the networks are learning.
	lesson *lesson
}

func newCourse(ctx context.Context, n *networks, start voxel.Design, budget float64) *course {
	c := &course{networks: n, ctx: ctx, budget: budget}
	c.own = c.enter(standardSpace(start), budget, ownRadius)
	return c
}

func (c *course) enter(space *packed.Space, budget, radius float64) *stage {
	c.stages = append(c.stages, newStage(space, budget, radius))
	return c.stages[len(c.stages)-1]
}

func (c *course) close() {
	for _, s := range c.stages {
		s.close()
	}
}

// sketchBudget is more than a small budget. Its members would be thinner than a coarse voxel, so the sketch would leave them out.
func (c *course) sketchBudget() float64 {
	const ample = 0.4
	lack := max(0, ample*c.own.space-c.own.room)
	return c.budget + lack/2/float64(len(c.own.free))
}

// predict sketches the design, and brings it to the problem's own grid.
func (c *course) predict() (projection, error) {
	seen, err := c.sketchOn(c.enter(c.own.Coarsened(halved(c.own.Shape)), c.sketchBudget(), sketchRadius))
	if errors.Is(err, fem.ErrNotConverged) && c.lesson == nil {
		// Two supports may have fallen on one coarse node, and left the sketch free to turn.
		seen, err = c.sketchOn(c.own)
	}
	if err != nil {
		return projection{}, err
	}
	return c.move(c.arrival, c.own, tensor.ResizeTrilinear(seen, c.own.Shape), 0, crisp), nil
}

func (c *course) sketchOn(s *stage) (seen *tensor.Tensor, err error) {
	even, err := s.solve(c.ctx, s.uniform(), openingPenalty)
	if err != nil {
		return nil, err
	}
	if c.lesson != nil {
		c.lesson.even = even.compliance * math.Pow(s.room/s.space, openingPenalty) * c.own.space / c.own.room
	}
	seen = s.observe(even)
	previous, last := even.density, len(sketchSettings)-1
	for step := range len(sketchSettings) + c.layout.LateSteps {
		step = min(step, last)
		design := c.move(c.sketch, s, seen, step, sketchSettings[step])
		if seen, err = c.try(design, sketchSettings[step]); err != nil {
			return nil, err
		}
		if step == last && s.shareMoved(previous, design.density) < settledShare {
			break
		}
		previous = design.density
	}
	return seen, nil
}

// refine takes a step from a design on the problem's own grid that was just solved, and another after each further solve.
func (c *course) refine(seen *tensor.Tensor, steps int) (design projection, err error) {
	for step := range steps {
		if step > 0 {
			if seen, err = c.try(design, crisp); err != nil {
				return design, err
			}
		}
		design = c.move(c.step, c.own, seen, min(step, trainedSteps-1), crisp)
	}
	return design, nil
}

// move has a network take a step from what it has seen. Unless it is learning, that frees the observation.
func (c *course) move(n *network, s *stage, seen *tensor.Tensor, step int, to setting) projection {
	var training *models.Training
	if c.lesson != nil {
		training = &c.lesson.training
	}
	clock := tensor.Broadcast(raw.Upload(tensor.Device{}, []float32{2 / float32(1+step)}, 1), s.gridOf(1)...)
	output := n.forward(tensor.Concat(-1, s.description, seen, clock), training)
	memory := tensor.Slice(seen, -1, densityChannel, densityChannel+1)
	logits := tensor.Reshape(tensor.Add(tensor.Scale(output, outputGain), tensor.Scale(memory, memoryGain)), s.Shape[:]...)
	filtered := s.filter.apply(tensor.Sigmoid(logits))
	if c.lesson == nil {
		defer tensor.Release(filtered)
		return s.project(filtered, to.slope)
	}
	// Saturated variables would pass no gradient.
	priceOfLogits := 5e-4
	if s != c.own {
		// A bolder sketch gains in its next solve, but drops long members for good before they have shown their worth.
		priceOfLogits = 4e-3
	}
	c.lesson.terms = append(c.lesson.terms, tensor.Scale(tensor.Mean(tensor.Mul(logits, logits)), priceOfLogits))
	if s == c.own {
		filtered = shaken(filtered, training.Random)
	}
	return s.project(filtered, c.lesson.soften(to.slope))
}

// shaken adds noise to filtered variables. A network thus learns not to rely on voxels near the threshold, which binarising may drop.
func shaken(filtered *tensor.Tensor, random *rand.Rand) *tensor.Tensor {
	const amplitude = 0.035
	noise := raw.Compute(tensor.Device{}, func(values []float32) {
		for v := range values {
			values[v] = amplitude * (2*random.Float32() - 1)
		}
	}, filtered.Shape()...)
	return tensor.Add(filtered, noise)
}

// look solves a density outside any lesson, and notes its trial for safest.
func (c *course) look(s *stage, density []float64, at setting) (*tensor.Tensor, error) {
	t, err := s.solve(c.ctx, density, at.penalty)
	if err != nil {
		return nil, err
	}
	c.last = t
	if c.best == nil || t.compliance < c.best.compliance {
		c.best = t
	}
	return s.observe(t), nil
}

// try solves a network's design, and adds its compliance to the lesson.
func (c *course) try(design projection, at setting) (*tensor.Tensor, error) {
	if c.lesson == nil {
		return c.look(design.stage, design.density, at)
	}
	t, err := c.grade(design, at)
	if err != nil {
		return nil, err
	}
	// The whole gradient would credit a step with changes that the next one undoes once it sees their strains.
	const foresight = 0.3
	return design.linked(design.observe(t), foresight), nil
}

func (c *course) grade(design projection, at setting) (*trial, error) {
	t, err := design.solve(c.ctx, design.density, at.penalty)
	if err != nil {
		return nil, err
	}
	// A sketch counts for less, since it is only a way to the design.
	weight := 0.3
	if design.stage == c.own {
		weight = 1
		c.lesson.compliances = append(c.lesson.compliances, t.compliance)
	}
	// A higher price would also take away the sketch's thin diagonal members.
	const priceOfHinges = 0.2
	c.lesson.terms = append(c.lesson.terms, tensor.Scale(design.logCompliance(t), weight), tensor.Scale(design.hinges(), weight*priceOfHinges))
	return t, nil
}
