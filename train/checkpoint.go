package train

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/voxtop/voxtop/criteria"
	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/internal/store/blame"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
)

// CheckpointName is the file that a run resumes from. It also loads as the last epoch's model.
const CheckpointName = "last.safetensors"

// ErrOtherRun says that the folder holds a run with other settings or data.
var ErrOtherRun = errors.New("the folder holds a run with other settings or data")

const (
	stateKey     = "voxtop_training"
	stateVersion = 1
)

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

func (t *trainer) fingerprint() (string, error) {
	hash := sha256.New()
	err := json.NewEncoder(hash).Encode([]any{t.Options, criteria.Format(t.Loss), t.Parts.DType})
	for _, c := range []*corpus{t.training, t.validation} {
		for i := 0; c != nil && i < len(c.examples); i++ {
			hash.Write(c.examples[i].digest[:])
		}
		hash.Write([]byte{0})
	}
	return hex.EncodeToString(hash.Sum(nil)), err
}

func momentName(i int) string { return fmt.Sprint("adam.", i) }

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
		file.Put(momentName(i), moment.Float64s(), moment.Shape(), moment.DType() == tensor.Float64)
	}
	t.Version, t.AdamSteps, t.Elapsed = stateVersion, t.adam.Steps, t.elapsed()
	text, err := json.Marshal(t.state)
	file.Metadata[stateKey] = string(text)
	return cmp.Or(err, file.Write(filepath.Join(t.Folder, CheckpointName)), t.writeHistory())
}

func (t *trainer) resume() (err error) {
	path := filepath.Join(t.Folder, CheckpointName)
	if t.Settings, err = t.fingerprint(); err != nil || t.Folder == "" || !atomicfile.Exists(path) {
		return err
	}
	if err = blame.In(path, 0, t.restore(path)); err != nil && !errors.Is(err, ErrOtherRun) {
		return fmt.Errorf("%w; to start anew, remove %s", err, path)
	}
	return err
}

func (t *trainer) restore(path string) error {
	file, err := weights.Read(path)
	if err != nil {
		return err
	}
	var saved state
	switch err := json.Unmarshal([]byte(file.Metadata[stateKey]), &saved); {
	case err != nil || saved.Step < 0:
		return errors.New("this is not a training checkpoint")
	case saved.Version != stateVersion:
		return fmt.Errorf("the checkpoint has format version %d, and this voxtop reads version %d", saved.Version, stateVersion)
	case saved.Settings != t.Settings:
		return ErrOtherRun
	}
	if t.model, err = models.Load(path, t.Parts); err != nil {
		return err
	}
	t.state = saved
	t.started = time.Now().Add(-time.Duration(saved.Elapsed * float64(time.Second)))
	t.adam = tensor.Adam{Variables: t.model.Variables(), Steps: saved.AdamSteps}
	for i, moment := range t.adam.Moments() {
		values, err := file.Get(momentName(i), moment.Shape())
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
