package batch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

// mostFrames bounds an animation.
const mostFrames = 60

// SnapshotFolder is where, inside a batch's folder, intermediate designs go.
const SnapshotFolder = "snapshots"

func (r *runner) step(s simp.Step) error {
	if r.OnStep != nil {
		r.OnStep(s)
	}
	if r.Animate && (s.Iteration-1)%((s.Iterations+mostFrames-1)/mostFrames) == 0 {
		film, _ := r.films.LoadOrStore(s.Problem.Name, &export.Animation{})
		title := fmt.Sprintf("%s: iteration %d, compliance %.5g", s.Problem.Name, s.Iteration, s.Compliance)
		film.(*export.Animation).Add(voxel.Design{Problem: s.Problem, Density: s.Density()}, title)
	}
	if r.Snapshots == 0 || s.Iteration%r.Snapshots != 0 {
		return nil
	}
	p := *s.Problem
	p.Name = fmt.Sprint(p.Name, "_", s.Iteration)
	return datasets.WriteResult(r.snapshotPath(s.Problem.Name, s.Iteration), datasets.Result{Design: voxel.Design{Problem: &p, Density: s.Density()}})
}

func (r *runner) snapshotPath(id string, iteration int) string {
	return filepath.Join(r.Folder, SnapshotFolder, datasets.FileName(fmt.Sprint(id, "_", iteration))+".npz")
}

// clearSnapshots keeps a task that starts anew from mixing its snapshots with those of a result that it replaces.
func (r *runner) clearSnapshots(id string, earlierIterations int) error {
	if r.Snapshots == 0 || atomicfile.Exists(r.path(id, checkpointSuffix)) {
		return nil
	}
	for iteration := 1; iteration <= earlierIterations; iteration++ {
		if err := os.Remove(r.snapshotPath(id, iteration)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
