// Package store is the one mechanism behind all that a run leaves for a later one: the formats and their versions, the
// identity of a run, and resuming.
//
// No file follows Go's names. Each stored value has its key written out: in a struct's json tags or, where the Go type
// has other uses, in its package's stored.go. Within a version, a key is never renamed, and a new one is left out while
// it has its zero value, so that earlier identities hold. Any other change takes a new version, a migration in the
// format's reader, and a golden file. docs/files.md describes each format.
package store

import (
	"errors"
	"fmt"
)

// Format is a kind of stored file or message.
type Format struct {
	// Name is what errors call a file of this format.
	Name string
	// Version is the one that is written. Every earlier one is read too.
	Version int
	// ErrOtherRun says that a file is whole, but of other inputs or settings. It is nil where nothing resumes.
	ErrOtherRun error
}

// Every format that voxtop stores.
var (
	Result           = Format{Name: "result", Version: 1}
	Model            = Format{Name: "model", Version: 2}
	LearnedOptimizer = Format{Name: "learned optimizer", Version: 1}
	QueueMessage     = Format{Name: "queue message", Version: 1}

	SIMPCheckpoint = Format{
		Name: "SIMP checkpoint", Version: 1,
		ErrOtherRun: errors.New("the checkpoint is of another problem or other settings"),
	}
	TrainingCheckpoint = Format{
		Name: "training checkpoint", Version: 1,
		ErrOtherRun: errors.New("the folder holds a run with other settings or data"),
	}
	OptimCheckpoint = Format{
		Name: "checkpoint of an optimizer", Version: 1,
		ErrOtherRun: errors.New("the checkpoint is of another problem or method"),
	}
	EvaluationCheckpoint = Format{Name: "checkpoint of an evaluation", Version: 1}
)

// ErrForeign is the error for a file that is not of this format at all.
func (f Format) ErrForeign() error { return fmt.Errorf("this is not a %s", f.Name) }

// Check refuses a version that this release cannot read.
func (f Format) Check(version int) error {
	switch {
	case version < 1:
		return f.ErrForeign()
	case version > f.Version:
		return fmt.Errorf("the %s has format version %d, and this voxtop reads version %d; use a newer one", f.Name, version, f.Version)
	}
	return nil
}
