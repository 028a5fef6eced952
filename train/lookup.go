package train

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/vec"
	"github.com/voxtop/voxtop/internal/run/spill"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// Stored is a Predictor that looks designs up by id.
type Stored struct {
	store      *spill.Store[float64]
	designs    map[string]storedDesign
	otherLoads sync.Map
}

type storedDesign struct {
	shape  [3]int
	load   loadSummary
	record spill.Record[float64]
	err    error
}

// storedMemory is small, since reading a density back costs little beside judging it.
const storedMemory = 4 << 20

// NewStored reads a dataset's designs into a temporary file, because two archives need not be in the same order.
func NewStored(ctx context.Context, dataset *datasets.Dataset) (*Stored, error) {
	s := &Stored{store: spill.New[float64](storedMemory, ""), designs: map[string]storedDesign{}}
	var mutex sync.Mutex
	put := func(id string, d storedDesign) {
		mutex.Lock()
		defer mutex.Unlock()
		s.designs[id] = d
	}
	err := stream.Job{
		Fail: func(id string, err error) { put(id, storedDesign{err: err}) },
		Work: func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
			d := designs[0]
			if d.Density == nil {
				return errors.New("the entry with this id among the designs has no density")
			}
			record, err := s.store.Put(d.Density)
			put(d.Problem.Name, storedDesign{shape: d.Problem.Grid.Shape, load: summarise(d.Problem), record: record})
			return stream.Stop(err)
		},
	}.Run(ctx, dataset)
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Predict returns the design whose id is the problem's name.
func (s *Stored) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	stored, found := s.designs[p.Name]
	switch {
	case !found:
		return voxel.Design{}, errors.New("the designs have none with this id")
	case stored.err != nil:
		return voxel.Design{}, stored.err
	case stored.shape != p.Grid.Shape:
		return voxel.Design{}, fmt.Errorf("the design has shape %v, but the problem has %v", stored.shape, p.Grid.Shape)
	}
	if !stored.load.near(summarise(p)) {
		s.otherLoads.Store(p.Name, true)
	}
	density, err := s.store.Get(stored.record)
	if err != nil {
		return voxel.Design{}, err
	}
	d := voxel.Design{Problem: p, Density: slices.Clone(density)}
	d.Enforce()
	return d, nil
}

// OtherLoads counts the designs that Predict has returned for other loads than they were stored with. That may be
// meant, but more often the ids of two datasets merely coincide.
func (s *Stored) OtherLoads() (count int) {
	for range s.otherLoads.Range {
		count++
	}
	return count
}

// loadSummary tells loads apart, but not a load from its rounded copy in another file.
type loadSummary struct {
	resultant, centre vec.V
	total             float64
}

func summarise(p *voxel.Problem) (s loadSummary) {
	for c := range p.Cases {
		for _, f := range p.NodalForces(c) {
			size, at := vec.Norm(f.Value), p.Grid.NodeAt(f.Index)
			s.total += size
			for axis := range 3 {
				s.resultant[axis] += f.Value[axis]
				s.centre[axis] += size * float64(at[axis])
			}
		}
	}
	return s
}

func (s loadSummary) near(other loadSummary) bool {
	return vec.Norm(vec.Sub(s.resultant, other.resultant)) <= 1e-3*s.total && vec.Norm(vec.Sub(s.centre, other.centre)) <= 0.5*s.total
}

// Close removes the temporary file.
func (s *Stored) Close() { s.store.Close() }
