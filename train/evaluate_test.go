package train_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/datasets"
	kit "github.com/voxtop/voxtop/internal/testing/testkit"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
	"github.com/voxtop/voxtop/voxel"
)

// damaged has six designs, of which every other one has lost the material around a slice.
func damaged() *datasets.Dataset {
	var designs []voxel.Design
	for sample := range plates().Subset(6, 0).All() {
		d := kit.Must(sample.Load()).Binary()
		if len(designs)%2 == 0 {
			for i := range d.Density {
				if d.Problem.Grid.VoxelAt(i)[0] == 1 {
					d.Density[i] = 0
				}
			}
			d.Enforce()
		}
		designs = append(designs, d)
	}
	return datasets.FromDesigns(designs...)
}

func TestAnInterruptedEvaluationGoesOnAndNoticesChanges(t *testing.T) {
	var judged atomic.Int32
	counted := criteria.Func(criteria.Info{Name: "infinite"}, func(d *criteria.Designs) (*tensor.Tensor, error) {
		judged.Add(1)
		return tensor.Scale(tensor.Sum(d.Density(), 1, 2, 3), math.Inf(1)), nil
	})
	dataset := damaged()
	path := filepath.Join(t.TempDir(), "checkpoint")
	options := train.EvaluateOptions{Repair: true, Criteria: []criteria.Criterion{counted, criteria.MaxStress{}, criteria.Fail{}}}
	// run returns all that an evaluation gave, the designs included.
	run := func(dataset *datasets.Dataset, options train.EvaluateOptions) (*train.Evaluation, string) {
		designs, mutex := map[string][]float64{}, sync.Mutex{}
		options.OnDesign = func(d voxel.Design, raw, _ train.Row) error {
			mutex.Lock()
			defer mutex.Unlock()
			designs[raw.ID] = d.Density
			return nil
		}
		judged.Store(0)
		e := kit.Must(train.Evaluate(t.Context(), dataset, options))
		return e, fmt.Sprint(e.Table, *e.Repaired, e.Failed, designs)
	}
	whole, want := run(dataset, options)
	kit.AllNear(t, "fail percentages", []float64{whole.FailPercent(), whole.Repaired.FailPercent()}, []float64{50, 0}, 0)
	kit.Contains(t, want, "NaN", "+Inf")

	options.Checkpoint = path
	interrupted, done := options, 0
	interrupted.OnSample = func(string, error) error {
		done++
		if done == 3 {
			return context.Canceled
		}
		return nil
	}
	kit.WithThreads(1, func() {
		_, err := train.Evaluate(t.Context(), dataset, interrupted)
		kit.Fails(t, err, "canceled")
	})
	// A kill in the middle of the third line.
	kit.OK(t, os.Truncate(path, kit.Must(os.Stat(path)).Size()-9))
	for _, skipped := range []int{2, 6} {
		if e, got := run(dataset, options); e.Skipped != skipped || got != want {
			t.Fatalf("%d skipped, want %d\n%s\n%s", e.Skipped, skipped, got, want)
		}
	}
	// The first is judged to tell whether the criterion is still the same.
	kit.Near(t, "designs judged in the last run", float64(judged.Load()), 1, 0)

	continuous, strict, fewer := options, options, options
	continuous.Continuous = true
	strict.Solver.Tolerance = 1e-8
	fewer.Criteria = options.Criteria[1:]
	for _, changed := range []train.EvaluateOptions{continuous, strict, fewer} {
		e, _ := run(dataset, changed)
		kit.Near(t, "skipped under other options", float64(e.Skipped), 0, 0)
	}
	e, _ := run(plates().Subset(6, 0), options)
	kit.AllNear(t, "other designs of the same names", []float64{float64(e.Skipped), e.FailPercent()}, []float64{0, 0}, 0)
}

func TestAnotherFileIsNotTakenForACheckpoint(t *testing.T) {
	for text, want := range map[string]string{
		"id,iou\n": "not a checkpoint", "": "not a checkpoint", `{"voxtop":"evaluation","format_version":2}`: "format version 2",
	} {
		path := kit.WriteFile(t, t.TempDir(), "file", text)
		_, err := train.Evaluate(t.Context(), datasets.FromDesigns(), train.EvaluateOptions{Checkpoint: path})
		kit.Fails(t, err, path, want)
		if string(kit.Must(os.ReadFile(path))) != text {
			t.Fatal("the file has changed")
		}
	}
}
