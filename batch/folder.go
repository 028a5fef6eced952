package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/voxtop/voxtop/datasets"
	"github.com/voxtop/voxtop/export"
	"github.com/voxtop/voxtop/internal/run/stream"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/part"
	"github.com/voxtop/voxtop/simp"
	"github.com/voxtop/voxtop/voxel"
)

const checkpointSuffix = ".checkpoint"

func (r *runner) path(id, suffix string) string {
	return filepath.Join(r.Folder, datasets.FileName(id)+suffix)
}

func otherSettings(path string) error { return blame.In(path, 0, ErrOtherRun) }

func checkInput(p *voxel.Problem, options simp.Options) error {
	return blame.In(p.Name, 0, cmp.Or(options.Validate(), options.Check(p)))
}

// finished returns the outcome of an earlier run of the same task, if there is one.
func (r *runner) finished(ctx context.Context, t task) (*Outcome, error) {
	path := r.path(t.start.Problem.Name, ".npz")
	earlier, err := datasets.ReadResult(path)
	same := false
	if err == nil && earlier.Density != nil && earlier.History != nil {
		if same, err = t.isRunOf(ctx, earlier.Record); err != nil {
			return nil, err
		}
	}
	switch {
	case same:
		if err := complete(ctx, &earlier, t); err != nil {
			return nil, err
		}
		outcome, err := r.tidy(ctx, earlier, true)
		return &outcome, stream.Stop(err)
	case errors.Is(err, fs.ErrNotExist) || r.Overwrite:
		return nil, r.clearSnapshots(t.start.Problem.Name, len(earlier.History))
	case err != nil:
		return nil, fmt.Errorf("%w; the file %w", err, atomicfile.ErrExists)
	}
	return nil, otherSettings(path)
}

func (t task) isRunOf(ctx context.Context, earlier datasets.Record) (bool, error) {
	if same, err := t.options.Matches(ctx, t.start, earlier.Settings); same || err != nil {
		return same, err
	}
	return t.options.Resembles(ctx, t.start, simp.EarlierRun{Cold: earlier.ColdSettings, History: earlier.History, Finished: true})
}

// coldFingerprint is for datasets.Record.ColdSettings.
func (t task) coldFingerprint() string {
	if t.start.Density == nil {
		return ""
	}
	return t.options.Fingerprint(voxel.Design{Problem: t.start.Problem})
}

// complete gives an earlier result the exact shapes and the verdict that its file lacks or, since a shape has moved within its
// voxels, has wrong. The file stays as it is.
func complete(ctx context.Context, earlier *datasets.Result, t task) error {
	p := t.start.Problem
	if earlier.SameGeometry(p) && (earlier.Part != nil || !t.options.Verify) {
		return nil
	}
	earlier.Problem = p
	if earlier.Part != nil {
		stale := earlier.Part.Warnings()
		earlier.Warnings = slices.DeleteFunc(earlier.Warnings, func(warning string) bool { return slices.Contains(stale, warning) })
		earlier.Part = nil
	}
	if !t.options.Verify {
		return nil
	}
	verdict, err := simp.Verify(ctx, earlier.Design, t.options.Constraints, part.AnalyzeOptions{Device: t.options.Device})
	if err != nil {
		earlier.Warnings = append(earlier.Warnings, "the part could not be checked: "+err.Error())
		return ctx.Err()
	}
	if len(t.options.Constraints) > 0 && !verdict.OK {
		earlier.Warnings = append(earlier.Warnings, "it was finished earlier, without holding its limits for this part; for that, run it into another folder")
	}
	earlier.Part = verdict
	earlier.Warnings = append(earlier.Warnings, verdict.Warnings()...)
	return nil
}

func (r *runner) store(ctx context.Context, result datasets.Result) (Outcome, error) {
	if err := datasets.WriteResult(r.path(result.Problem.Name, ".npz"), result); err != nil {
		return Outcome{}, err
	}
	return r.tidy(ctx, result, false)
}

// tidy does what follows the writing of a result. For one that is skipped, it makes up what a kill cut short. A file
// that the design cannot give is a warning; one that cannot be written is an error.
func (r *runner) tidy(ctx context.Context, result datasets.Result, skipped bool) (Outcome, error) {
	id := result.Problem.Name
	outcome := Outcome{ID: id, Skipped: skipped, VolumeFraction: result.VolumeFraction(), Record: result.Record}
	if err := os.Remove(r.path(id, checkpointSuffix)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return outcome, err
	}
	files := r.companions(ctx, result)
	for _, suffix := range slices.Sorted(maps.Keys(files)) {
		path := r.path(id, suffix)
		// A file from before the result is stale, or someone else's.
		stale := !skipped || isOlder(path, r.path(id, ".npz"))
		exists := atomicfile.Exists(path)
		if exists && slices.ContainsFunc(r.Inputs, func(input string) bool { return atomicfile.Same(input, path) }) {
			outcome.Warnings = append(outcome.Warnings, path+" is an input, and is left as it is; export to another folder")
		} else if exists && (!stale || !r.Overwrite) {
			if stale {
				outcome.Warnings = append(outcome.Warnings, path+staleNote)
			}
		} else if err := atomicfile.Write(path, files[suffix]); errors.Is(err, atomicfile.ErrWrite) || ctx.Err() != nil && err != nil {
			return outcome, err
		} else if err != nil {
			outcome.Warnings = append(outcome.Warnings, fmt.Sprintf("no %s: %v", suffix, err))
		}
	}
	if skipped && (r.Animate && !atomicfile.Exists(r.path(id, ".gif")) || r.Snapshots > 0 && r.Snapshots <= len(result.History) && !atomicfile.Exists(r.snapshotPath(id, r.Snapshots))) {
		outcome.Warnings = append(outcome.Warnings, "it was finished earlier, without this animation or these snapshots; for them, run it into another folder")
	}
	for _, format := range export.Formats() {
		if path := r.path(id, "."+format); !skipped && r.Overwrite && files["."+format] == nil && atomicfile.Exists(path) {
			outcome.Warnings = append(outcome.Warnings, path+staleNote)
		}
	}
	return outcome, nil
}

const staleNote = " is older than the result, and is left as it is"

func isOlder(path, than string) bool {
	first, err := os.Stat(path)
	second, secondErr := os.Stat(than)
	return err == nil && secondErr == nil && first.ModTime().Before(second.ModTime())
}
