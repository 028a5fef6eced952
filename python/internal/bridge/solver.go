package bridge

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/voxtop/voxtop/fem"
	"github.com/voxtop/voxtop/internal/device/parallel"
	"github.com/voxtop/voxtop/internal/device/raw"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// A solver keeps the last solutions of some problems of one grid, which its next solves start from. It keeps no graph: a
// gradient solves again, at next to no cost if the density is the last one. So backward passes may come in any order.
type solver struct {
	mutex sync.Mutex
	// options has no penalty, and a tolerance only if the user gave one.
	options fem.Options
	// groups are the problems that can share a batch.
	groups  []*group
	designs int
	voxels  int
}

type group struct {
	batch *fem.Batch
	// members are the places of the batch's problems among the solver's.
	members []int
}

var (
	solvers    sync.Map
	lastSolver atomic.Int64
)

type solverArguments struct {
	Problems []*parcel
	Options  fem.Options
	Device   string
}

func openSolver(c *call, a solverArguments) (any, error) {
	device, err := c.openDevice(a.Device)
	if err != nil {
		return nil, err
	}
	problems, errs := make([]*voxel.Problem, len(a.Problems)), make([]error, len(a.Problems))
	elements := make([]fem.Element, len(a.Problems))
	parallel.Each(len(problems), func(i int) {
		p, own, err := a.Problems[i].unpack()
		problems[i], elements[i], errs[i] = p, cmp.Or(a.Options.Element, own.Solver.Element), err
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	if err := layerAppetite.check(problems...); err != nil {
		return nil, err
	}
	s := &solver{options: a.Options, designs: len(problems), voxels: problems[0].Grid.Voxels()}
	for i, p := range problems {
		place := slices.IndexFunc(s.groups, func(g *group) bool {
			return fem.Compatible(p, problems[g.members[0]]) && elements[i] == elements[g.members[0]]
		})
		if place < 0 {
			place = len(s.groups)
			s.groups = append(s.groups, &group{})
		}
		s.groups[place].members = append(s.groups[place].members, i)
	}
	for _, g := range s.groups {
		var members []*voxel.Problem
		for _, i := range g.members {
			members = append(members, problems[i])
		}
		options := a.Options
		options.Element = elements[g.members[0]]
		if g.batch, err = fem.NewBatch(device, members, options); err != nil {
			return nil, err
		}
	}
	id := lastSolver.Add(1)
	solvers.Store(id, s)
	return id, nil
}

func closeSolver(_ *call, a struct{ Solver int64 }) (any, error) {
	if value, found := solvers.LoadAndDelete(a.Solver); found {
		s := value.(*solver)
		s.mutex.Lock()
		defer s.mutex.Unlock()
		for _, g := range s.groups {
			g.batch.Close()
		}
	}
	return nil, nil
}

// A pass is one use of a solver.
type pass struct {
	Solver  int64
	Density *array
	Penalty float64
	// IsDouble says that Python's density is float64.
	IsDouble bool `json:"is_double"`
}

const (
	// singleTolerance leaves a compliance about as exact as float32 can hold it.
	singleTolerance = 1e-5
	// mostExactVoxels is the largest grid on which people check gradients by differences.
	mostExactVoxels = 4096
)

// exactTolerances are tried in turn, since rounding may keep a slender design from the first. The last is package fem's default.
var exactTolerances = []float64{1e-13, 1e-11, 1e-9, 0}

// eachGroup calls work for each group, with its share of the density as a variable.
func (c *call) eachGroup(p pass, work func(g *group, density *tensor.Tensor) error) error {
	value, found := solvers.Load(p.Solver)
	if !found {
		return errors.New("the solver is closed")
	}
	s := value.(*solver)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	values := c.read(p.Density)
	if err := checkDensity(values, s); err != nil {
		return err
	}
	for _, g := range s.groups {
		constant := g.gather(values, s.designs, g.batch.Shape()...)
		density := tensor.Variable(constant)
		constant.Free()
		err := s.attempt(g, p, func() error { return work(g, density) })
		density.Free()
		if err != nil {
			return err
		}
	}
	return nil
}

// checkDensity leaves room for the steps of finite differences.
func checkDensity(values []float64, s *solver) error {
	const slack = 1e-2
	if len(values) != s.designs*s.voxels {
		return fmt.Errorf("the density has %d values, but %d designs of %d voxels need %d", len(values), s.designs, s.voxels, s.designs*s.voxels)
	}
	for i, value := range values {
		if !(value >= -slack && value <= 1+slack) {
			return fmt.Errorf("design %d has a density of %v; it must be between 0 and 1", i/s.voxels, value)
		}
	}
	return nil
}

// attempt picks the tolerance. A small float64 design is solved from zero and as exactly as can be, so that its result is a
// smooth function of the density alone, as a check of gradients assumes.
func (s *solver) attempt(g *group, p pass, work func() error) (err error) {
	tolerances, isExact := []float64{s.options.Tolerance}, false
	switch {
	case s.options.Tolerance != 0:
	case !p.IsDouble:
		tolerances[0] = singleTolerance
	case s.voxels <= mostExactVoxels:
		tolerances, isExact = exactTolerances, true
	}
	for _, tolerance := range tolerances {
		if isExact {
			g.batch.Close()
		}
		options := s.options
		options.Penalty, options.Tolerance, options.Element = p.Penalty, tolerance, g.batch.Options().Element
		if err := g.batch.SetOptions(options); err != nil {
			return err
		}
		if err = work(); !errors.Is(err, fem.ErrNotConverged) {
			return err
		}
	}
	return err
}

// gather takes the group's rows of an array that has one for each of so many designs.
func (g *group) gather(values []float64, designs int, shape ...int) *tensor.Tensor {
	if len(g.members) < designs {
		size := len(values) / designs
		var rows []float64
		for _, i := range g.members {
			rows = append(rows, values[i*size:][:size]...)
		}
		values = rows
	}
	return tensor.NewOn(g.batch.Device(), values, shape...)
}

// scatter puts a tensor into the group's rows of such an array, which it makes if it is nil.
func (g *group) scatter(whole []float64, designs int, rows *tensor.Tensor) []float64 {
	size := rows.Len() / len(g.members)
	if whole == nil {
		whole = make([]float64, designs*size)
	}
	if len(g.members) == designs {
		raw.On(rows.Device()).Download(whole, raw.Buffer(rows))
		return whole
	}
	values := rows.Float64s()
	for row, i := range g.members {
		copy(whole[i*size:][:size], values[row*size:])
	}
	return whole
}
