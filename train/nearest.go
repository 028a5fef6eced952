package train

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/internal/grid/lattice"
	"github.com/voxtop/voxtop/internal/run/spill"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/voxel"
)

// TrainingSet is what a model could have learned by heart. As a Predictor, it looks up the design of the nearest problem.
type TrainingSet struct {
	symmetries []models.Symmetry
	store      *spill.Store[float32]
	// designs is a tree of the samples that have one, and byLayout has all samples.
	designs  *portraitTree
	byLayout map[[sha256.Size]byte][]*remembered
	// Failed lists the samples that could not be read, and are left out.
	Failed []Failure
}

// remembered is one training sample.
type remembered struct {
	id       string
	shape    [3]int
	likeness likeness
	portrait portrait
	density  spill.Record[float32]
}

// trainingSetMemory is for designs. The rest of them go to a temporary file.
const trainingSetMemory = 64 << 20

// NewTrainingSet reads a dataset once. The symmetries are those of the look-up, and default to a default model's 16.
func NewTrainingSet(ctx context.Context, dataset *datasets.Dataset, symmetries []models.Symmetry) (*TrainingSet, error) {
	if len(symmetries) == 0 {
		symmetries = planeSymmetries(true)
	}
	s := &TrainingSet{symmetries: symmetries, store: spill.New[float32](trainingSetMemory, ""), byLayout: map[[sha256.Size]byte][]*remembered{}}
	var solved []*remembered
	var mutex sync.Mutex
	err := stream.Job{
		Fail: func(id string, err error) { s.Failed = append(s.Failed, Failure{id, err}) },
		Work: func(_ context.Context, _ tensor.Device, designs []voxel.Design) error {
			sample, err := s.remember(designs[0])
			mutex.Lock()
			defer mutex.Unlock()
			s.byLayout[sample.likeness.layout] = append(s.byLayout[sample.likeness.layout], sample)
			if designs[0].Density != nil {
				solved = append(solved, sample)
			}
			return stream.Stop(err)
		},
	}.Run(ctx, dataset)
	if err != nil {
		s.Close()
		return nil, err
	}
	slices.SortFunc(s.Failed, func(a, b Failure) int { return datasets.CompareIDs(a.ID, b.ID) })
	s.designs = newPortraitTree(solved)
	return s, nil
}

func planeSymmetries(negate bool) []models.Symmetry {
	// Only an unknown group is an error.
	symmetries, _ := models.PlaneGroup.Elements(negate)
	return symmetries
}

func (s *TrainingSet) remember(d voxel.Design) (sample *remembered, err error) {
	p := d.Problem
	sample = &remembered{id: p.Name, shape: p.Grid.Shape, likeness: likenessOf(p), portrait: portraitOf(p)}
	density := make([]float32, len(d.Density))
	for v, value := range d.Density {
		density[v] = float32(value)
	}
	sample.density, err = s.store.Put(density)
	return sample, err
}

// turned returns a problem under a symmetry, unless that would tilt a plane problem out of its plane.
func turned(p *voxel.Problem, symmetry models.Symmetry) (image *voxel.Problem, ok bool) {
	if p.IsPlane() && (symmetry.Axes[2] != 2 || symmetry.Flip[2]) {
		return nil, false
	}
	return symmetry.Apply(voxel.Design{Problem: p}).Problem, true
}

// Twin returns the first id of a training problem with the same design space, supports, loaded nodes and directions, under one of
// the plane's 8 symmetries or of the set's own, and either sign of the load.
func (s *TrainingSet) Twin(p *voxel.Problem) (id string, found bool) {
	turns := planeSymmetries(false)
	for _, symmetry := range s.symmetries {
		if !symmetry.Negate && !slices.Contains(turns, symmetry) {
			turns = append(turns, symmetry)
		}
	}
	var ids []string
	for _, symmetry := range turns {
		image, ok := turned(p, symmetry)
		if !ok {
			continue
		}
		own := likenessOf(image)
		for _, sample := range s.byLayout[own.layout] {
			if own.hasLoadsOf(sample.likeness) {
				ids = append(ids, sample.id)
			}
		}
	}
	if len(ids) == 0 {
		return "", false
	}
	return slices.MinFunc(ids, datasets.CompareIDs), true
}

// HasDesigns reports whether there is anything to look up.
func (s *TrainingSet) HasDesigns() bool { return s.designs != nil }

// Predict returns the design of the training problem that is nearest under any of the symmetries. It is resampled if no problem
// has the same grid.
func (s *TrainingSet) Predict(_ context.Context, p *voxel.Problem) (voxel.Design, error) {
	best := match{distance: math.Inf(1)}
	var bestImage *voxel.Problem
	var back models.Symmetry
	for _, symmetry := range s.symmetries {
		image, ok := turned(p, symmetry)
		if !ok {
			continue
		}
		if nearer := s.designs.nearest(portraitOf(image), best); nearer != best {
			best, bestImage, back = nearer, image, symmetry.Inverse()
		}
	}
	if best.sample == nil {
		return voxel.Design{}, errors.New("the training set has no design to look up")
	}
	density, err := s.store.Get(best.sample.density)
	if err != nil {
		return voxel.Design{}, err
	}
	found := voxel.Design{Problem: bestImage, Density: resampled(density, best.sample.shape, bestImage.Grid.Shape)}
	d := voxel.Design{Problem: p, Density: back.Apply(found).Density}
	d.Enforce()
	return d, nil
}

// resampled gives each voxel of another grid the density under its centre.
func resampled(density []float32, from, to [3]int) []float64 {
	result := make([]float64, lattice.Volume(to))
	for v := range result {
		at := lattice.Position(to, v)
		for axis := range at {
			at[axis] = (2*at[axis] + 1) * from[axis] / (2 * to[axis])
		}
		result[v] = float64(density[lattice.Index(from, at)])
	}
	return result
}

// Close removes the temporary file.
func (s *TrainingSet) Close() { s.store.Close() }

// A portraitTree is a k-d tree. Its sample is the median by one number of the portraits, and the others lie below and above that.
type portraitTree struct {
	sample       *remembered
	number       int
	below, above *portraitTree
}

// newPortraitTree splits by the number that varies most. It reorders the samples, and is nil for none.
func newPortraitTree(samples []*remembered) *portraitTree {
	if len(samples) == 0 {
		return nil
	}
	t := &portraitTree{}
	widest := 0.0
	for number := range samples[0].portrait {
		least, most := math.Inf(1), math.Inf(-1)
		for _, sample := range samples {
			least = min(least, sample.portrait[number])
			most = max(most, sample.portrait[number])
		}
		if most-least > widest {
			t.number, widest = number, most-least
		}
	}
	slices.SortFunc(samples, func(a, b *remembered) int { return cmp.Compare(a.portrait[t.number], b.portrait[t.number]) })
	middle := len(samples) / 2
	t.sample = samples[middle]
	t.below = newPortraitTree(samples[:middle])
	t.above = newPortraitTree(samples[middle+1:])
	return t
}

// A match is a sample, and the distance of its portrait from the one that is sought.
type match struct {
	sample   *remembered
	distance float64
}

// nearest improves on a match if it can. Of equally near samples the first id wins, whatever the order in which they were read.
func (t *portraitTree) nearest(sought portrait, best match) match {
	if t == nil {
		return best
	}
	distance := sought.distance(t.sample.portrait)
	if distance < best.distance || distance == best.distance && best.sample != nil && datasets.CompareIDs(t.sample.id, best.sample.id) < 0 {
		best = match{sample: t.sample, distance: distance}
	}
	gap := sought[t.number] - t.sample.portrait[t.number]
	near, far := t.below, t.above
	if gap > 0 {
		near, far = far, near
	}
	best = near.nearest(sought, best)
	if gap*gap <= best.distance {
		best = far.nearest(sought, best)
	}
	return best
}
