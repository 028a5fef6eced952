package learned

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/voxtop/voxtop/internal/draw/chart"
	"github.com/voxtop/voxtop/internal/format/sheet"
	"github.com/voxtop/voxtop/internal/format/weights"
	"github.com/voxtop/voxtop/internal/store"
	"github.com/voxtop/voxtop/internal/store/atomicfile"
	"github.com/voxtop/voxtop/models"
	"github.com/voxtop/voxtop/tensor"
	"github.com/voxtop/voxtop/train"
)

// stateKey is in the checkpoint's metadata.
const stateKey = "voxtop_optimizer_training"

// state is all that a checkpoint holds besides arrays.
type state struct {
	Settings  string     `json:"settings"`
	History   []Progress `json:"history"`
	Line      tally      `json:"line"`
	Problems  int        `json:"problems"`
	AdamSteps int        `json:"adam_steps"`
	// TypicalNorm is a running geometric mean of the problems' gradients.
	TypicalNorm float64 `json:"typical_norm"`
	// Elapsed and Prepared are the seconds spent in all, and before the first step.
	Elapsed  float64 `json:"elapsed"`
	Prepared float64 `json:"prepared"`
}

// A tally sums the outcomes since the history's last line.
type tally struct {
	Count     int     `json:"count"`
	Predicted float64 `json:"predicted"`
	Refined   float64 `json:"refined"`
}

func (t *trainer) startAdam() {
	t.adam = tensor.Adam{Orthogonal: true, WeightDecay: 0.03, Beta2: 0.99, Steps: t.AdamSteps}
	t.model.eachParameter(func(_ string, value *tensor.Tensor) { t.adam.Variables = append(t.adam.Variables, value) })
}

// resume takes the digest of the problems.
func (t *trainer) resume(digest []byte) error {
	t.Settings = store.Hash(fmt.Appendln(nil, t.Epochs, int64(t.MaxTime), t.BatchSize, t.Rate, t.Seed, t.BFloat16), digest)
	t.startAdam()
	if t.Folder == "" {
		return nil
	}
	atomicfile.Sweep(t.Folder)
	if err := os.MkdirAll(t.Folder, 0o755); err != nil {
		return err
	}
	checkpoint := filepath.Join(t.Folder, train.CheckpointName)
	if !atomicfile.Exists(checkpoint) {
		return atomicfile.Vacant(filepath.Join(t.Folder, models.FileName), false)
	}
	return store.TrainingCheckpoint.Resume(checkpoint, t.restore)
}

func (t *trainer) restore(data []byte) error {
	f, err := weights.Parse(data)
	if err != nil {
		return err
	}
	if f.Metadata[weights.OptimizerKey] == "" {
		return fmt.Errorf("%w: it trains a U-Net", train.ErrOtherRun)
	}
	if t.model, err = modelOf(f); err != nil {
		return err
	}
	var saved state
	if json.Unmarshal([]byte(f.Metadata[stateKey]), &saved) != nil || saved.Problems < 0 {
		return store.TrainingCheckpoint.ErrForeign()
	}
	if saved.Settings != t.Settings {
		return train.ErrOtherRun
	}
	t.state = saved
	t.started = time.Now().Add(-time.Duration(saved.Elapsed * float64(time.Second)))
	t.startAdam()
	for i, moment := range t.adam.Moments() {
		if err := restore(f, weights.MomentName(i), moment); err != nil {
			return err
		}
	}
	return nil
}

// save writes the checkpoint first, since a model without one would stand in the way of a rerun.
func (t *trainer) save() error {
	defer func() { t.saved = time.Now() }()
	if t.Folder == "" {
		return nil
	}
	f, err := t.model.file()
	if err != nil {
		return err
	}
	for i, moment := range t.adam.Moments() {
		f.Put(weights.MomentName(i), moment.Float64s(), moment.Shape(), false)
	}
	t.AdamSteps = t.adam.Steps
	t.Elapsed = t.elapsed()
	text, err := json.Marshal(t.state)
	if err != nil {
		return err
	}
	f.Metadata[stateKey] = string(text)
	if err := f.Write(filepath.Join(t.Folder, train.CheckpointName)); err != nil {
		return err
	}
	return cmp.Or(t.model.Save(filepath.Join(t.Folder, models.FileName)), t.writeHistory())
}

func (t *trainer) writeHistory() error {
	if len(t.History) == 0 {
		return nil
	}
	rows := [][]any{{"problems", "seconds", "predicted", "refined"}}
	predicted := chart.Line{Name: "predicted"}
	refined := chart.Line{Name: "refined"}
	for _, line := range t.History {
		rows = append(rows, []any{line.Problems, line.Seconds, line.Predicted, line.Refined})
		predicted.Add(float64(line.Problems), line.Predicted)
		refined.Add(float64(line.Problems), line.Refined)
	}
	panel := chart.Panel{X: "problems", Y: "compliance over an even density's", Lines: []chart.Line{predicted, refined}}
	return cmp.Or(sheet.Write(filepath.Join(t.Folder, "history.csv"), rows), chart.Write(filepath.Join(t.Folder, "history.png"), panel))
}
