package train

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// CheckpointName is the file that a run resumes from. It also loads as the last epoch's model.
const CheckpointName = "last.safetensors"

// ErrOtherRun says that the folder holds a run with other settings or data.
var ErrOtherRun = store.TrainingCheckpoint.ErrOtherRun

// stateKey is in the checkpoint's metadata.
const stateKey = "voxtop_training"

// state is all that a checkpoint holds besides arrays.
type state struct {
	Version  int     `json:"format_version"`
	Settings string  `json:"settings"`
	History  []Epoch `json:"history"`
	Finished bool    `json:"finished"`
	// Step counts the batches done in the current epoch, and AdamSteps those of the whole run.
	Step      int     `json:"step"`
	AdamSteps int     `json:"adam_steps"`
	LossSum   float64 `json:"loss_sum"`
	LossCount int     `json:"loss_count"`
	BestEpoch int     `json:"best_epoch"`
	BestMerit float64 `json:"best_merit"`
	Scores    []Score `json:"scores"`
	// Orthogonal says that the update is Muon.
	Orthogonal bool `json:"orthogonal,omitempty"`
	// Elapsed and Prepared are the seconds spent in all, and before the first step.
	Elapsed  float64 `json:"elapsed"`
	Prepared float64 `json:"prepared"`
}

func (t *trainer) makeFolder() error {
	if t.Folder == "" {
		return nil
	}
	atomicfile.Sweep(t.Folder)
	return os.MkdirAll(t.Folder, 0o755)
}

// save writes the best model before the checkpoint that refers to it.
func (t *trainer) save() error {
	defer func() { t.saved = time.Now() }()
	if t.Folder == "" {
		return nil
	}
	last, err := t.model.MarshalBinary()
	if err != nil {
		return err
	}
	best := last
	if t.best != nil {
		best = t.best
	}
	if err := atomicfile.WriteBytes(filepath.Join(t.Folder, models.FileName), best); err != nil {
		return err
	}
	file, err := weights.Parse(last)
	if err != nil {
		return err
	}
	for i, moment := range t.adam.Moments() {
		file.Put(weights.MomentName(i), moment.Float64s(), moment.Shape(), moment.DType() == tensor.Float64)
	}
	t.Version, t.AdamSteps, t.Elapsed = store.TrainingCheckpoint.Version, t.adam.Steps, t.elapsed()
	t.Settings = string(t.trace.Identity(t.settings))
	text, err := json.Marshal(t.state)
	file.Metadata[stateKey] = string(text)
	return cmp.Or(err, file.Write(filepath.Join(t.Folder, CheckpointName)), t.writeHistory())
}

// continuesVersion1 reports whether the folder has a run from before models scaled by sample, which the options may mean.
func (t *trainer) continuesVersion1() bool {
	return t.Folder != "" && t.Model.ScaleBy != models.BySample && !t.Model.SeveralCases &&
		models.IsVersion1(filepath.Join(t.Folder, CheckpointName))
}

// resume takes the user's own network, or nil.
func (t *trainer) resume(network models.Network) (err error) {
	if t.Folder == "" {
		return nil
	}
	if t.settings, err = t.settingsHash(); err != nil {
		return err
	}
	t.trace = t.newTrace(network)
	return store.TrainingCheckpoint.Resume(filepath.Join(t.Folder, CheckpointName), t.restore)
}

// admit repeats the first step if the checkpoint has its figures. That also leaves the loss in the state that the step
// left it in then.
func (t *trainer) admit(saved state) (err error) {
	earlier := store.Identity(saved.Settings)
	if t.ofVersion1 && t.Model.Features == nil && earlier.Settings() != t.settings {
		// The commands of that version named the default features.
		t.Model.Features = models.DefaultFeatures()
		if t.settings, err = t.settingsHash(); err != nil {
			return err
		}
	}
	if t.trace != nil && earlier.Settings() == t.settings && earlier.Steps() > 0 {
		if err := t.step(t.epochBatches()[0]); err != nil {
			return fmt.Errorf("the first step cannot be repeated: %w", err)
		}
	}
	return store.TrainingCheckpoint.Admit(saved.Version, saved.Settings, t.trace.Identity(t.settings))
}

func (t *trainer) restore(data []byte) error {
	file, err := weights.Parse(data)
	if err != nil {
		return err
	}
	if file.Metadata[weights.OptimizerKey] != "" {
		return fmt.Errorf("%w: it trains a learned optimizer", ErrOtherRun)
	}
	var saved state
	if json.Unmarshal([]byte(file.Metadata[stateKey]), &saved) != nil || saved.Step < 0 {
		return store.TrainingCheckpoint.ErrForeign()
	}
	if err := t.admit(saved); err != nil {
		return err
	}
	if t.Update != "" && t.Orthogonal != saved.Orthogonal {
		return fmt.Errorf("%w: its update is not %s", ErrOtherRun, t.Update)
	}
	t.model, err = models.Unmarshal(data, t.Parts)
	switch {
	case errors.Is(err, models.ErrOtherNetwork):
		return fmt.Errorf("%w: %w", ErrOtherRun, err)
	case err != nil:
		return err
	case t.Parts.Network != nil && !t.model.Config().CustomNetwork:
		return fmt.Errorf("%w: it has the built-in U-Net", ErrOtherRun)
	}
	t.state = saved
	t.started = time.Now().Add(-time.Duration(saved.Elapsed * float64(time.Second)))
	t.startAdam()
	for i, moment := range t.adam.Moments() {
		values, err := file.Get(weights.MomentName(i), moment.Shape())
		if err != nil {
			return err
		}
		moment.Set(values)
	}
	if t.validation != nil && t.BestEpoch > 0 {
		t.best, err = store.ReadBytes(filepath.Join(t.Folder, models.FileName), weights.MaxBytes)
	}
	return err
}
