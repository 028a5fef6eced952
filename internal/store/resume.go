package store

import (
	"errors"
	"fmt"

	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
)

// maxCheckpointBytes is more than the checkpoint of any problem that fits in memory.
const maxCheckpointBytes = 1 << 36

// Resume hands the checkpoint at path to restore, and does nothing if there is none. Its errors name the file, and say
// how to get past one that is damaged.
func (f Format) Resume(path string, restore func(data []byte) error) error {
	if !atomicfile.Exists(path) {
		return nil
	}
	data, err := ReadBytes(path, maxCheckpointBytes)
	if err == nil {
		err = blame.In(path, 0, restore(data))
	}
	if err == nil || errors.Is(err, f.ErrOtherRun) {
		return err
	}
	return fmt.Errorf("%w; to start anew, remove that file", err)
}

// Admit says whether a run may go on from a checkpoint of the given version and identity.
func (f Format) Admit(version int, stored string, run Identity) error {
	if err := f.Check(version); err != nil {
		return err
	}
	if !run.Matches(stored) {
		return f.ErrOtherRun
	}
	return nil
}
