package train

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/run/spill"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// An example is a prepared sample. Its roles, label and features are in the store, in that order.
type example struct {
	problem  voxel.Problem
	labelled bool
	// budget is the one that the model gives the problem.
	budget float64
	record spill.Record[float32]
	digest [sha256.Size]byte
}

// corpus is a dataset whose features have been computed once.
type corpus struct {
	examples []*example
	store    *spill.Store[float32]
	ranges   models.Ranges
}

const (
	encodeBytesPerVoxel = 800
	calibrationSamples  = 32
)

// calibrationProblems draws samples by id, so that the order of an archive does not matter.
func calibrationProblems(dataset *datasets.Dataset) ([]*voxel.Problem, error) {
	var problems []*voxel.Problem
	failure := errors.New("the dataset is empty")
	for sample := range dataset.Subset(calibrationSamples, 0).All() {
		design, err := sample.Load()
		if err != nil {
			failure = err
			continue
		}
		problems = append(problems, design.Problem)
	}
	if problems == nil {
		return nil, failure
	}
	slices.SortFunc(problems, func(a, b *voxel.Problem) int { return datasets.CompareIDs(a.Name, b.Name) })
	return problems, nil
}

// typicalProblem is one of the commonest shape, which keeps one odd sample from deciding the model's layout.
func typicalProblem(problems []*voxel.Problem) *voxel.Problem {
	typical := problems[0]
	counts := map[[3]int]int{}
	for _, p := range problems {
		counts[p.Grid.Shape]++
		if counts[p.Grid.Shape] > counts[typical.Grid.Shape] {
			typical = p
		}
	}
	return typical
}

func (t *trainer) prepare(dataset *datasets.Dataset) (*corpus, error) {
	c := &corpus{store: t.store, ranges: models.Ranges{}}
	var mutex sync.Mutex
	ctx, cancel := context.WithCancelCause(t.ctx)
	defer cancel(nil)
	report := func(id string, err error) {
		mutex.Lock()
		defer mutex.Unlock()
		if t.OnSample != nil {
			err = t.OnSample(id, err)
		}
		if err != nil {
			cancel(fmt.Errorf("sample %s: %w", id, err))
		}
	}
	err := stream.Job{
		BytesPerVoxel: encodeBytesPerVoxel, Fail: report,
		Work: func(ctx context.Context, _ tensor.Device, designs []voxel.Design) error {
			e, traits, err := t.encode(ctx, designs[0])
			if err == nil {
				mutex.Lock()
				c.examples = append(c.examples, e)
				c.ranges.Add(traits)
				mutex.Unlock()
				report(e.problem.Name, nil)
			}
			return err
		},
	}.Run(ctx, dataset)
	if err == nil && c.examples == nil {
		err = errors.New("no sample of the dataset can be used")
	}
	slices.SortFunc(c.examples, func(a, b *example) int { return datasets.CompareIDs(a.problem.Name, b.problem.Name) })
	return c, err
}

// ErrUnsolved is the error of a sample that a loss with labels cannot learn from.
var ErrUnsolved = errors.New("the sample has no design, and the loss needs one")

func (t *trainer) encode(ctx context.Context, d voxel.Design) (*example, models.Traits, error) {
	if d.Density == nil && t.Loss.Info().NeedsTruth {
		return nil, nil, ErrUnsolved
	}
	input, err := t.model.Encode(ctx, d.Problem)
	if err != nil {
		return nil, nil, err
	}
	voxels := len(d.Problem.Roles)
	values := make([]float32, 2*voxels, 2*voxels+len(input.Values))
	for i, role := range d.Problem.Roles {
		values[i] = float32(role)
	}
	for i, v := range d.Density {
		values[voxels+i] = float32(v)
	}
	e := &example{problem: *d.Problem, labelled: d.Density != nil, budget: input.Budget, digest: d.Digest()}
	e.problem.Roles = nil
	e.record, err = t.store.Put(append(values, input.Values...))
	return e, input.Traits, stream.Stop(err)
}

// load returns the problems, features and labels of examples. The labels are nil unless all have one.
func (c *corpus) load(examples []*example) (problems []*voxel.Problem, inputs []models.Input, labels []float32, err error) {
	for _, e := range examples {
		values, err := c.store.Get(e.record)
		if err != nil {
			return nil, nil, nil, err
		}
		p, voxels := e.problem, e.problem.Grid.Voxels()
		p.Roles = make([]voxel.Role, voxels)
		for i := range p.Roles {
			p.Roles[i] = voxel.Role(values[i])
		}
		problems = append(problems, &p)
		inputs = append(inputs, models.Input{Shape: p.Grid.Shape, Values: values[2*voxels:], Budget: e.budget, Roles: p.Roles})
		labels = append(labels, values[voxels:2*voxels]...)
	}
	if slices.ContainsFunc(examples, func(e *example) bool { return !e.labelled }) {
		labels = nil
	}
	return problems, inputs, labels, nil
}

// A form is what the problems of a batch must share: the grid's shape, and then the number of load cases.
type form [4]int

func (e *example) form() form {
	shape := e.problem.Grid.Shape
	return form{shape[0], shape[1], shape[2], len(e.problem.Cases)}
}

// batches groups the examples by form, into batches of nearly equal size. A nil random leaves them in order.
func (c *corpus) batches(size int, random *rand.Rand) [][]*example {
	examples := slices.Clone(c.examples)
	if random != nil {
		random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
	}
	byForm := map[form][]*example{}
	for _, e := range examples {
		byForm[e.form()] = append(byForm[e.form()], e)
	}
	var batches [][]*example
	for _, key := range slices.SortedFunc(maps.Keys(byForm), func(a, b form) int { return slices.Compare(a[:], b[:]) }) {
		group := byForm[key]
		n := int(math.Ceil(float64(len(group)) / float64(size)))
		for i := range n {
			batches = append(batches, group[len(group)*i/n:len(group)*(i+1)/n])
		}
	}
	if random != nil {
		random.Shuffle(len(batches), func(i, j int) { batches[i], batches[j] = batches[j], batches[i] })
	}
	return batches
}

// SolidWeight is the dataset's ratio of void to solid among the free voxels. As the SolidWeight of a cross-entropy,
// it makes both classes count the same.
func SolidWeight(dataset *datasets.Dataset) (float64, error) {
	var solid, free float64
	for sample := range dataset.All() {
		design, err := sample.Load()
		if err != nil {
			continue // Train reports it
		}
		for i, v := range design.Density {
			if design.Problem.Roles[i] == voxel.Free {
				solid, free = solid+v, free+1
			}
		}
	}
	if solid == 0 || solid == free {
		return 0, errors.New("class weights need designs with both solid and void among their free voxels")
	}
	return (free - solid) / solid, nil
}
